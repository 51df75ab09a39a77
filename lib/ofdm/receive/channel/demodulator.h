#pragma once

#include "ofdm/receive/acquire/capture.h"
#include "ofdm/receive/channel/phase_ramp.h"

namespace gr::zrm {

/// How a symbol's carrier phase and delay differ from the lock's, and how much each grows from one
/// symbol to the next. The phase is in radians at the window's middle, and the delay in samples.
struct symbol_offset {
    double phase = 0, phase_step = 0, delay = 0, delay_step = 0;
};

/// Turns a captured burst's symbols into subcarriers, and takes out DC, CFO and SFO.
///
/// The spare part of the cyclic prefix is averaged with the samples that it repeats, which lowers
/// the noise (Muschallik, "Improving an OFDM reception using an adaptive Nyquist windowing", 1996).
/// With one path and the default waveform that gains 0.4 dB.
class ZRM_API demodulator
{
public:
    explicit demodulator(const waveform& shape);

    /// The burst must stay while it is demodulated. Until measure_dc(), each window loses its own
    /// mean, which costs about one subcarrier.
    void start(const captured_burst& burst, const symbol_timing& timing);
    /// A CFO moves the radio's DC offset onto a subcarrier, where a notch would take signal with
    /// it. So a steady offset is estimated over the whole burst.
    void measure_dc();
    gr_complex dc() const { return d_dc.value_or(0); }

    /// Where a symbol's window begins.
    int64_t window(int symbol, double delay) const;
    /// `offset` is that of the first symbol. Delays in the result count from the lock's window.
    void demodulate(int first, int count, symbol_offset offset, gr_complex* subcarriers);
    /// The share of the noise that is left after the prefix is averaged in.
    double noise_share() const { return 1 - 0.5 * d_timing.spare_prefix / d_fft_len; }

private:
    void tune(double phase_step);
    void load_window(int64_t first);

    const int d_fft_len, d_symbol_len;
    std::vector<std::pair<int, int>> d_runs; ///< of adjacent bins: the first, and how many
    forward_fft d_transform;
    phase_ramp d_ramp;
    std::vector<gr_complex> d_tone, d_padded, d_rotations, d_steps, d_means;

    const captured_burst* d_burst = nullptr;
    symbol_timing d_timing;
    std::optional<gr_complex> d_dc;
    double d_tuned_step = 0;
    gr_complex d_over_one_period;
};

} // namespace gr::zrm
