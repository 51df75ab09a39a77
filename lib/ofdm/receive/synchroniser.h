#pragma once

#include "ofdm/receive/detector.h"

#include <gnuradio/fft/fft.h>
#include <gnuradio/zrm/waveform.h>

namespace gr::zrm {

/// Where a burst lies in time and frequency.
struct burst_lock {
    int64_t start;    ///< its first sample, by the strongest path
    int64_t window;   ///< where the first symbol's FFT begins
    double frequency; ///< radians per sample
    float gain;       ///< brings the samples to a power of about 1
};

/// Checks a sighting against the known preamble at every frequency offset that it leaves open.
class synchroniser
{
public:
    /// `max_offset` is in FFT bins.
    synchroniser(const waveform& shape, double max_offset);

    /// How far from a sighting's start the burst's may lie.
    int margin() const { return d_margin; }
    std::optional<burst_lock> lock(const sample_history& samples, const sighting& seen);

private:
    /// Adds the five symbols up. Returns the gain, or 0 if there is no signal.
    float fold(const gr_complex* start, float turn);
    /// Fills d_trial with the power of the correlation at each lag, and says how peaked it is.
    float correlate(double frequency);
    int window_among_paths(int strongest) const;
    double remaining_turn(const gr_complex* window, float gain, double turn);

    const int d_fft_len, d_cp_len, d_guard, d_symbol_len, d_margin, d_size;
    const double d_max_frequency;
    fft::fft_complex_fwd d_forward;
    fft::fft_complex_rev d_reverse;
    std::vector<gr_complex> d_known; ///< the spectrum of one symbol of unit energy
    std::vector<gr_complex> d_cleaned, d_folded;
    std::vector<float> d_trial, d_paths;
};

} // namespace gr::zrm
