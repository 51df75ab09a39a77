#pragma once

// Linear algebra on a symbol's subcarriers. The loops are always inlined, so that each copy of a
// ZRM_VECTORISED function has its own.

#include "dsp/lanes.h"

#include <volk/volk.h>

#include <vector>

namespace gr::zrm {

/// Σ a·conj(b).
[[gnu::always_inline]] inline gr_complex
inner_product_of(const gr_complex* a, const gr_complex* b, int length)
{
    simd::lanes sums{};
    for (int i = 0; i < length; i += simd::samples_per_vector)
        sums += simd::conjugate_product(simd::load(a + i), simd::load(b + i));
    return simd::sum_of_samples(sums);
}

[[gnu::always_inline]] inline void
subtract_multiple(gr_complex* from, gr_complex factor, const gr_complex* vector, int length)
{
    using namespace simd;
    for (int i = 0; i < length; i += samples_per_vector)
        store(load(from + i) - product(load(vector + i), repeated(factor)), from + i);
}

/// VOLK's kernel for this would leave the calling thread flushing denormal floats to zero.
[[gnu::always_inline]] inline void
scale_subcarriers(const gr_complex* subcarriers, const std::vector<float>& scales, gr_complex* out)
{
    for (size_t i = 0; i < scales.size(); i += simd::samples_per_vector)
        simd::store(simd::load(subcarriers + i) * simd::for_both_parts(&scales[i]), out + i);
}

} // namespace gr::zrm
