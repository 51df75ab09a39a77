#pragma once

#include "dsp/lanes.h"
#include "framing/preamble.h"
#include "ofdm/receive/sample_history.h"

#include <array>

namespace gr::zrm {

/// Something that repeats as a preamble does.
struct detection {
    /// With over half of the power, less the detector's error, it is stronger than all under it.
    static constexpr float dominant = 0.45f;

    int preamble;     ///< which of the detector's
    int64_t start;    ///< to within a quarter of a symbol or so
    float strength;   ///< the signal's share of the power: 1 for a preamble with no noise
    float phase_step; ///< the CFO in radians per symbol, modulo 2π
    float power;      ///< per sample
    int symbols;      ///< of the preamble
};

/// Finds preambles by delay and correlate, as Schmidl and Cox do ("Robust frequency and timing
/// synchronization for OFDM", 1997), with a pattern of rotations as in Minn, Zeng and Bhargava
/// ("On timing offset estimation for OFDM systems", 2000).
///
/// Each window of one symbol's length is correlated with the window before it. Its mean is taken
/// out first, and with it any DC offset. All preambles share those correlations.
class ZRM_API detector
{
public:
    /// Windows start this often in each symbol, so that the best overlaps the truth by 15/16.
    static constexpr int steps = 8;

    detector(int symbol_len, const std::vector<preamble>& preambles);

    /// The most samples that pass from a preamble's start until it is reported.
    int latency(int preamble) const { return d_patterns[preamble].wait + d_symbol_len; }

    void restart(int64_t position);
    /// Reads all the whole symbols that are new.
    void scan(const sample_history& samples, std::vector<detection>& out);
    /// Those that are held in case a better match follows.
    std::vector<detection> unconfirmed() const;

private:
    /// Symbols are summed, and then matched, this many at a time.
    static constexpr int batch = 32;

    /// One lane for each step.
    using lanes = simd::lanes;

    struct sums {
        lanes real, imag, lagged_real, lagged_imag, energy;
    };
    /// Of the windows that end within one symbol.
    struct alignas(sizeof(lanes)) moments {
        lanes covariance_real, covariance_imag, variance;
        lanes largest_of_four; ///< of this variance and the three before
    };
    struct pattern {
        /// Where each covariance lies from the latest, in fours: those whose rotation steps by 1,
        /// j, -1 and -j. A preamble has as many of each.
        std::vector<std::array<ptrdiff_t, 4>> offsets;
        float threshold; ///< on the strength
        int wait;        ///< samples, from a start until none can beat it
        std::optional<detection> best;
    };

    template <int known_len>
    sums sum_steps(const gr_complex* symbol) const;
    void write_moments(const sums& latest, moments* out);
    void match(int preamble, int symbol, std::vector<detection>& out);

    const int d_symbol_len;
    /// A step is read in whole vectors, from its end back. Of the last, these parts are its own.
    lanes d_own_parts[steps];
    std::vector<pattern> d_patterns;
    int64_t d_position;
    sums d_earlier_steps, d_earlier_windows;
    /// The symbols that the longest preamble reaches back to, and then the batch.
    std::vector<moments> d_moments;
    int d_past = 0;
};

} // namespace gr::zrm
