#pragma once

#include "ofdm/receive/channel/delay_transform.h"
#include "ofdm/receive/channel/demodulator.h"

namespace gr::zrm {

/// Captures a burst as it arrives, and follows its sampling frequency offset (SFO) to know where
/// it ends.
///
/// It is a non-coherent delay-locked loop: each known symbol's power delay profile is correlated
/// with the sum of those before it, so neither phase noise nor fading matters. A least-squares line
/// through the delays gives the drift.
class ZRM_API timing_tracker
{
public:
    explicit timing_tracker(const waveform& shape);

    void start(const burst_format& format, const burst_lock& lock);
    /// Takes the stream's samples before `horizon`. True once the last expected symbol is in.
    bool follow(const sample_history& stream, int64_t horizon);
    /// Whether it has all that a burst on time would have, though it may be waiting for more.
    bool is_whole() const { return d_end.has_value(); }
    captured_burst& burst() { return d_burst; }

    /// Takes a known symbol's gains, from a window that followed drift().
    void update(int symbol, const gr_complex* gains);

    double drift() const { return d_drift; }
    /// Puts the windows as late as the strong paths allow, which leaves the most spare prefix.
    symbol_timing timing_with_spare_prefix() const;

private:
    /// How far the latest profile lies from the sum, in samples, and the variance of that.
    std::pair<double, double> measure() const;

    bool may_be_late() const;

    const waveform d_shape;
    const int d_guard, d_symbol_len;
    captured_burst d_burst;
    demodulator d_demodulator;
    std::vector<gr_complex> d_gains;
    int d_tracked = -1;           ///< the last symbol that it has measured
    int d_expected = 0;           ///< how many symbols the burst had at the last call
    std::optional<int64_t> d_end; ///< the sample to wait for, once the last symbol is due
    delay_transform d_transform;
    std::vector<float> d_latest, d_sum;
    /// The profiles in the sum, and the sums of their symbols and of their windows' drifts.
    double d_count = 0, d_symbols = 0, d_windows = 0;
    /// The normal equation of the line: drift = moment / information.
    double d_moment = 0, d_information = 0, d_drift = 0;
};

} // namespace gr::zrm
