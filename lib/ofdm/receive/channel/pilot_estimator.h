#pragma once

#include "dsp/work_budget.h"
#include "ofdm/receive/acquire/capture.h"
#include "ofdm/receive/channel/channel_summary.h"
#include "ofdm/receive/channel/delay_basis.h"
#include "ofdm/receive/channel/fading_smoother.h"
#include "ofdm/receive/resource_grid.h"

namespace gr::zrm {

/// Estimates a whole burst's channel in frequency and in time, from pilots and decided words.
///
/// It is a low-rank estimator in the manner of Edfors and others ("OFDM channel estimation by
/// singular value decomposition", 1998): a basis of paths covers frequency, and a Kalman smoother
/// follows each path in time. What is left of the CFO, and phase noise, look like fading to it.
/// A subcarrier with more noise than the others, as under a tone, is scaled down to match them.
class ZRM_API pilot_estimator
{
public:
    /// Gives a payload symbol's subcarriers as they are believed, and the chance of that.
    using beliefs = std::function<std::pair<const gr_complex*, float>(int index)>;

    explicit pilot_estimator(const waveform& shape);

    /// Writes the grid's gains and noise, from the known symbols. Both must stay for what follows.
    void estimate(const captured_burst& burst, resource_grid& grid, work_budget& budget);
    /// Does so again, from the payload's symbols too if there are any beliefs.
    void refine(const beliefs& payload, work_budget& budget);
    /// For a channel that changes too fast for the pilots. A symbol decided at a wrong phase is
    /// another codeword, and would confirm the error. So the symbols next to those that are known
    /// are decided first, and the estimate grows from both ends of each gap.
    void grow(const symbol_decider& decide, work_budget& budget);

    channel_summary summary() const { return {d_power, d_noise, d_phase_step}; }
    /// The estimate's mean square error on a subcarrier.
    float error() const;

private:
    /// Observes the known symbols, and those of the payload that are believed.
    void observe(const beliefs& payload);
    std::vector<gr_complex> snapshots() const;
    /// Fits the basis and the coefficients. Returns what is left on each subcarrier.
    std::vector<float> fit_paths();
    /// False if no subcarrier needs it.
    bool scale_down_noisy_subcarriers(const std::vector<float>& residuals);
    std::vector<gain_measurement> measurements_of(int path) const;
    double rough_phase_step() const;
    void find_phase_step();
    void smooth_paths();
    void write_grid();

    const int d_length;
    const captured_burst* d_burst = nullptr;
    resource_grid* d_grid = nullptr;
    bool d_is_growing = false;

    /// Symbols with their words divided out, in order.
    struct {
        std::vector<int> symbols;
        std::vector<float> confidences; ///< that the word is the one sent: 1 for a pilot
        std::vector<gr_complex> gains;  ///< [observation][subcarrier]
    } d_seen;
    delay_basis d_basis;
    std::vector<float> d_scales; ///< the factors on the subcarriers that make the noise white
    int d_certain = 0;           ///< observations that the noise was measured on
    float d_power = 0, d_noise = 0;
    double d_phase_step = 0;
    std::vector<gr_complex> d_measured; ///< [observation][path]
    std::vector<gr_complex> d_smoothed; ///< [symbol][path]
    std::vector<float> d_errors;        ///< for each symbol, as a power on each subcarrier
    std::vector<gr_complex> d_scaled;
};

} // namespace gr::zrm
