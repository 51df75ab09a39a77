#pragma once

#include "ofdm/receive/format_2/delay_transform.h"

namespace gr::zrm::format_2 {

/// Where a burst's FFT windows lie, against the synchroniser's first one.
struct symbol_timing {
    double drift = 0; ///< samples in each symbol, from the SFO
    int shift = 0;
    /// So many samples before each window repeat its end, free of the neighbouring symbols.
    int spare_prefix = 0;
};

/// Estimates the sampling frequency offset (SFO) from the known symbols, as they arrive.
///
/// It is a non-coherent delay-locked loop: each symbol's power delay profile is correlated with the
/// sum of those before it, so neither phase noise nor fading matters. A least-squares line through
/// the delays gives the drift.
class ZRM_API timing_tracker
{
public:
    explicit timing_tracker(const waveform& shape);

    void restart();
    /// Takes a known symbol's gains, from a window that followed drift().
    void update(int symbol, const gr_complex* gains);

    double drift() const { return d_drift; }
    /// Puts the windows as late as the strong paths allow, which leaves the most spare prefix.
    symbol_timing timing_with_spare_prefix() const;

private:
    /// How far the latest profile lies from the sum, in samples, and the variance of that.
    std::pair<double, double> measure() const;

    const int d_guard, d_symbol_len;
    delay_transform d_transform;
    std::vector<float> d_latest, d_sum;
    /// The profiles in the sum, and the sums of their symbols and of their windows' drifts.
    double d_count = 0, d_symbols = 0, d_windows = 0;
    /// The normal equation of the line: drift = moment / information.
    double d_moment = 0, d_information = 0, d_drift = 0;
};

} // namespace gr::zrm::format_2
