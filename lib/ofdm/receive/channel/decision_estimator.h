#pragma once

#include "dsp/work_budget.h"
#include "ofdm/receive/channel/channel_summary.h"
#include "ofdm/receive/channel/delay_basis.h"
#include "ofdm/receive/channel/demodulator.h"
#include "ofdm/receive/channel/kalman_tracker.h"
#include "ofdm/receive/resource_grid.h"

namespace gr::zrm {

/// Estimates the channel of a burst that has no pilots: by least squares from the preamble, and
/// then by a decision-directed recursive average, which is projected on the channel's few paths.
///
/// Each symbol also gives the phase that all subcarriers share, and the slope of phase across them
/// (Speth and others, "Optimum receiver design for OFDM-based broadband transmission, part II",
/// 2001). A Kalman filter follows each. A batch of symbols is demodulated and decided on their
/// forecast, and counts only as far as that holds.
class ZRM_API decision_estimator
{
public:
    explicit decision_estimator(const waveform& shape);

    /// Fills the grid from the preamble alone.
    void train(const captured_burst& burst, demodulator& symbols, resource_grid& grid);
    /// Fills the rest. Stops, and returns false, where a subcarrier's SNR falls under `least_snr`.
    /// `rotations` is the demapper's.
    bool follow(const captured_burst& burst,
                demodulator& symbols,
                resource_grid& grid,
                const symbol_decider& decide,
                int rotations,
                double least_snr,
                work_budget& budget);
    channel_summary summary() const
    {
        return {d_sums.power / d_symbols, d_sums.noise / d_symbols, d_phase.slope()};
    }

private:
    void write(resource_grid& grid, int first, int count) const;
    /// Takes a symbol that is `phase_lead` and `delay_lead` behind the trackers. Returns its
    /// residual.
    float update(const gr_complex* received,
                 const gr_complex* word,
                 double phase_lead,
                 double delay_lead);
    void project();
    /// The Cramér-Rao bound on one symbol's phase.
    double phase_variance() const { return d_noise / (2.0 * d_length * d_power); }

    const int d_length, d_fft_len, d_symbol_len;
    const std::vector<int> d_bins;
    delay_basis d_basis;
    std::vector<gr_complex> d_average, d_response, d_previous, d_gains;
    const std::vector<float> d_ones;
    float d_averaged = 0; ///< over how many symbols, in effect
    int d_unused = 0;     ///< symbols in the average but not yet in the response
    int d_symbols = 0;
    /// The noise is what changes from one symbol to the next. The residual also holds the error of
    /// the estimate.
    float d_power = 0, d_noise = 0, d_residual = 0;
    channel_summary d_sums;

    kalman_tracker d_phase, d_delay;
    /// Radians per sample of delay: at the band's centre of power, where the phase is tracked, and
    /// each subcarrier's from there.
    double d_centre = 0;
    std::vector<float> d_offsets;
    float d_second_moment = 0; ///< of the offsets, weighted by the channel's power
};

} // namespace gr::zrm
