#pragma once

#include "framing/burst_format.h"
#include "ofdm/receive/sample_history.h"

namespace gr::zrm {

/// Something that repeats as a preamble does.
struct sighting {
    int64_t start;  ///< to within a quarter of a symbol or so
    float strength; ///< 1 for a preamble with no noise
    float turn;     ///< the frequency offset in radians per symbol, modulo 2π
};

/// Watches the correlation of each stretch of one symbol's length with the stretch before it.
/// Each stretch's mean is taken out, and with it any DC offset.
class detector
{
public:
    /// A step has too few samples for VOLK, or for wider vectors.
    using quad = float __attribute__((vector_size(16)));

    explicit detector(int symbol_len);

    void restart(int64_t position);
    /// Reads on until it has a sighting, or has no more samples.
    std::optional<sighting> scan(const sample_history& samples);

private:
    static constexpr int steps_per_symbol = 8, ring = 64;

    struct stretch {
        gr_complex sum, covariance;
        float variance;
    };

    int step_length() const;
    void step(const gr_complex* samples, int count);
    const stretch& stretch_before(int symbols) const;

    const int d_symbol_len;
    const float d_per_sample, d_threshold;
    int64_t d_position;
    unsigned d_step;
    std::array<quad, steps_per_symbol> d_sums; ///< of the samples, and of their lagged products
    std::array<float, steps_per_symbol> d_energies;
    std::array<stretch, ring> d_stretches;
    std::optional<sighting> d_best;
};

} // namespace gr::zrm
