#pragma once

#include "ofdm/receive/demodulator.h"
#include "ofdm/receive/format_2/captured_burst.h"
#include "ofdm/receive/phase_ramp.h"

namespace gr::zrm::format_2 {

/// Demodulates the symbols of a captured burst, and takes out DC, CFO and SFO.
///
/// The spare part of the cyclic prefix is averaged with the samples that it repeats, which lowers
/// the noise (Muschallik, "Improving an OFDM reception using an adaptive Nyquist windowing", 1996).
/// With one path and the default waveform that gains 0.4 dB.
class ZRM_API burst_demodulator
{
public:
    explicit burst_demodulator(const waveform& shape);

    /// Where a symbol's window begins.
    int64_t window(const burst_lock& lock, const symbol_timing& timing, int symbol) const;
    /// The share of the noise that is left after the prefix is averaged in.
    double noise_share(const symbol_timing& timing) const;

    void tune(const burst_lock& lock) { d_demodulator.tune(lock); }
    /// One symbol, less its own mean. That costs about a subcarrier.
    void demodulate_one(const captured_burst& burst, int symbol, gr_complex* subcarriers);
    /// Every symbol, less the mean of all.
    void demodulate_all(const captured_burst& burst,
                        const symbol_timing& timing,
                        std::vector<gr_complex>& subcarriers);

private:
    /// Fills d_window, with zeros where the samples end.
    void load_window(const captured_burst& burst, int64_t first, int spare_prefix, gr_complex dc);
    void transform(gr_complex* subcarriers);

    const int d_fft_len, d_symbol_len;
    demodulator d_demodulator;
    phase_ramp d_ramp;
    std::vector<gr_complex> d_window, d_rotations, d_steps;
};

} // namespace gr::zrm::format_2
