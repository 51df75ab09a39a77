#pragma once

#include "ofdm/receive/format_1/channel_estimator.h"
#include "ofdm/receive/format_1/kalman_tracker.h"
#include "ofdm/receive/phase_ramp.h"

namespace gr::zrm::format_1 {

/// Follows the phase that all subcarriers share (CFO, phase noise), and the slope of phase across
/// them (the delay that a sampling frequency offset, SFO, builds up). Each symbol gives both by a
/// least-squares fit, as in Speth and others, "Optimum receiver design for OFDM-based broadband
/// transmission, part II" (2001), and a Kalman filter follows each.
///
/// A forecast covers a batch of symbols. Those are then taken in one at a time.
class ZRM_API phase_tracker
{
public:
    /// One symbol's common phase error (CPE) against the forecast, as rotations.
    struct common_phase {
        gr_complex measured, tracked;
    };

    explicit phase_tracker(const waveform& shape);

    /// Starts after a preamble of `symbols`, whose phase grew by `phase_step` in each.
    void start(const channel_estimator& channel, double phase_step, int symbols);
    /// To be called when the channel's response has changed.
    void set_channel(const channel_estimator& channel);

    /// Writes the rotation of each subcarrier in the next `count` symbols.
    void forecast(int count, gr_complex* rotations);
    /// How far the trackers have moved from the forecast for the next symbol, in radians.
    double forecast_error() const;
    /// Takes the next symbol, with the forecast and its decided word divided out.
    common_phase update(const gr_complex* gains, const channel_estimator& channel);
    /// Moves on by a symbol without measuring it.
    void skip();
    /// By how many samples the FFT window must now move to stay on the symbols.
    int take_window_shift();

    /// The CFO, in radians per sample.
    double frequency() const { return d_phase.slope() / d_symbol_len; }
    /// The SFO, as the delay that each sample adds.
    double clock_offset() const { return d_delay.slope() / d_symbol_len; }

private:
    double phase_lead() const;
    double delay_lead() const;
    /// The Cramér-Rao bound on one symbol's phase.
    double phase_variance(const channel_estimator& channel) const;

    const int d_fft_len, d_symbol_len;
    const std::vector<int> d_bins;
    phase_ramp d_ramp;
    kalman_tracker d_phase, d_delay;
    /// The trackers as they stood at the forecast, and how many symbols have passed since.
    kalman_tracker d_forecast_phase, d_forecast_delay;
    int d_since_forecast = 0;

    /// Radians per sample of delay: at the band's centre of power, and each subcarrier's from
    /// there.
    double d_centre = 0;
    std::vector<float> d_offsets;
    /// The offsets' second moment, weighted by the channel's power, and their root mean square.
    float d_second_moment = 0, d_rms_offset = 0;
    std::vector<gr_complex> d_steps;
};

} // namespace gr::zrm::format_1
