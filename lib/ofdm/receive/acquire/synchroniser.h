#pragma once

#include "dsp/pooled_fft.h"
#include "ofdm/receive/acquire/detector.h"

#include <gnuradio/zrm/waveform.h>

namespace gr::zrm {

/// Where a burst lies in time and frequency.
struct burst_lock {
    int64_t start;    ///< its first sample, by the strongest path
    int64_t window;   ///< where the first symbol's FFT begins
    double frequency; ///< the CFO, in radians per sample
    float gain;       ///< brings the samples to a power of about 1
    /// The first symbol that is there: 1 if the transmitter keyed up late.
    int first_symbol = 0;
};

/// Finds a detected burst's timing and carrier frequency offset (CFO).
///
/// The detector gives the CFO only modulo the symbol rate. The preamble's symbols are averaged, and
/// a matched filter is run over that average at each CFO that is left. The best one's output is
/// the channel's power delay profile, which places the FFT window. A least-squares line through
/// the symbols' phases (Tretter, 1985) then refines the CFO.
class ZRM_API synchroniser
{
public:
    /// `max_offset` is the largest CFO to search, in FFT bins.
    synchroniser(const waveform& shape, const preamble& known, double max_offset);

    /// How far from a detection's start the burst's may lie.
    int margin() const { return d_margin; }
    std::optional<burst_lock> lock(const sample_history& samples, const detection& found);

private:
    /// Copies the preamble without DC and outliers. Returns the gain, or 0 if there is no signal.
    float clean(const gr_complex* start);
    void average_symbols(double phase_step);
    /// The detector's phase step, or the one near it under which the symbols add up best.
    double best_phase_step(const detection& found);
    /// Fills d_trial with the matched filter's power at each lag, and says how peaked it is.
    float correlate(double frequency);
    int window_among_paths(int strongest) const;
    /// Corrects the lock's CFO, and finds its first symbol.
    void refine(const gr_complex* window, burst_lock& lock);

    const preamble d_preamble;
    const int d_fft_len, d_cp_len, d_guard, d_symbol_len, d_margin, d_size;
    const double d_max_frequency;
    forward_fft d_forward;
    inverse_fft d_reverse;
    std::vector<gr_complex> d_known; ///< the spectrum of one symbol of unit energy
    std::vector<gr_complex> d_cleaned, d_average;
    std::vector<float> d_trial, d_profile;
};

} // namespace gr::zrm
