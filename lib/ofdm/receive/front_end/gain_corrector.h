#pragma once

#include "ofdm/receive/front_end/level_monitor.h"
#include "ofdm/receive/front_end/spectrum_comparison.h"
#include "ofdm/receive/sample_history.h"

#include <optional>

namespace gr::zrm {

/// What changed a stream's power.
struct level_change {
    enum class cause {
        gain_step, ///< which is now undone
        impulse,
        obscured, ///< a step in only a part of what the stream holds
        other,    ///< a burst's edge, a fade, a signal that was keyed, or chance
    };

    cause why;
    int64_t alarm;    ///< the first sample that was held back
    int64_t position; ///< of a step
};

/// Undoes abrupt steps of gain, in place, and tells them from what else changes a stream's power.
///
/// Samples are released block by block. When the level monitor raises an alarm, two symbols are
/// held back, so that both sides of the change can be compared.
class ZRM_API gain_corrector
{
public:
    /// An impulse on the weak side of a step hides from the excisor behind the strong side. With
    /// `blanks_strays` it is zeroed here, which is safe once the neighbours are gone.
    gain_corrector(const band_plan& plan, bool blanks_strays);

    /// How many samples before released() must be kept. Fewer after it are held.
    int reach() const { return 2 * d_hold; }
    /// Samples are released in blocks of this many.
    int block_len() const { return d_monitor.block_len(); }
    void restart(int64_t position);

    /// Releases samples until it passes `limit`, needs more of them, or has a change to report.
    std::optional<level_change> advance(sample_history& samples, int64_t limit);
    int64_t released() const { return d_released; }

    /// While the excisor holds released samples back, the last few of them may still be corrected.
    void allow_revision(bool allowed) { d_may_revise = allowed; }
    float gain() const { return d_gain; }
    /// The stream's DC offset, or 0 if that is too small to tell from the error of its estimate.
    gr_complex dc() const;
    /// Multiplies the stream by a further gain, from sample `first` on.
    void rescale(sample_history& samples, int64_t first, float gain);
    /// The spectrum just after the last change that was reported.
    periodogram& spectrum() { return d_spectrum; }

private:
    /// A stretch of samples on one side of a change.
    struct side {
        int64_t first;
        gr_complex dc;
        /// Of the blocks' energies. The mean leaves impulses out.
        float first_block, last_block, upper_quartile, mean;
    };

    /// How far an examination moves on: half a symbol, which bounds the work on any stream.
    int skip() const { return d_hold / 4 / d_monitor.block_len() * d_monitor.block_len(); }
    void apply_gain(sample_history& samples, int64_t end);
    level_change examine(sample_history& samples);
    void handle_step(sample_history& samples,
                     const side& before,
                     const side& after,
                     level_change& change);
    side measure_side(const sample_history& samples, int64_t first);
    bool holds_impulse(const sample_history& samples, const side& before, const side& after) const;
    int64_t locate_change(const sample_history& samples,
                          int64_t first,
                          int64_t end,
                          const side& before,
                          const side& after);
    bool undo_overshoot(sample_history& samples, const side& before, const side& after);
    bool undo_excursion(sample_history& samples, const side& before);
    bool is_abrupt(const sample_history& samples,
                   int64_t position,
                   const side& before,
                   const side& after) const;
    bool follows_rise(const sample_history& samples, int64_t position, const side& before) const;

    const bool d_blanks_strays;
    const int d_hold;
    level_monitor d_monitor;
    periodogram d_spectrum;
    spectrum_comparison d_comparison;
    std::vector<float> d_energies, d_evidence;
    int64_t d_released = 0, d_scaled = 0;
    bool d_is_holding = false, d_may_revise = false;
    float d_gain = 1;
};

} // namespace gr::zrm
