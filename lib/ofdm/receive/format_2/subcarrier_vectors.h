#pragma once

// Linear algebra on a symbol's subcarriers. The loops are always inlined, so that each copy of a
// ZRM_VECTORISED function has its own.

#include "dsp/lanes.h"

#include <volk/volk.h>

#include <vector>

namespace gr::zrm::format_2 {

/// Σ a·conj(b).
inline gr_complex inner_product_of(const gr_complex* a, const gr_complex* b, int length)
{
    gr_complex sum;
    volk_32fc_x2_conjugate_dot_prod_32fc(&sum, a, b, length);
    return sum;
}

[[gnu::always_inline]] inline void
subtract_multiple(gr_complex* from, gr_complex factor, const gr_complex* vector, int length)
{
    for (int i = 0; i < length; ++i)
        from[i] -= factor * vector[i];
}

/// VOLK's kernel for this would leave the calling thread flushing denormal floats to zero.
[[gnu::always_inline]] inline void
scale_subcarriers(const gr_complex* subcarriers, const std::vector<float>& scales, gr_complex* out)
{
    for (size_t i = 0; i < scales.size(); i += simd::samples_per_vector) {
        const float* of = &scales[i];
        const simd::lanes factors{of[0], of[0], of[1], of[1], of[2], of[2], of[3], of[3]};
        simd::store(simd::load(subcarriers + i) * factors, out + i);
    }
}

} // namespace gr::zrm::format_2
