#pragma once

// Short vectors, for loops over a few dozen samples. Those are too short for a call into VOLK to
// pay, and GCC vectorises complex arithmetic on its own badly or not at all.
//
// Everything here is always inlined, so that each copy of a ZRM_VECTORISED function has its own.

#include <gnuradio/gr_complex.h>

#include <cstring>

namespace gr::zrm::simd {

/// Eight floats, or the parts of four samples. Clang lowers the alignment only in a typedef.
typedef float lanes __attribute__((vector_size(32), aligned(4), may_alias));
static_assert(alignof(lanes) == alignof(float), "a vector must load from any sample");
/// Every waveform has a multiple of this many subcarriers.
constexpr int samples_per_vector = sizeof(lanes) / sizeof(gr_complex);

[[gnu::always_inline]] inline lanes load(const gr_complex* samples)
{
    return *reinterpret_cast<const lanes*>(samples);
}

[[gnu::always_inline]] inline void store(lanes parts, gr_complex* samples)
{
    *reinterpret_cast<lanes*>(samples) = parts;
}

[[gnu::always_inline]] inline lanes repeated(gr_complex sample)
{
    // As one double, the sample takes a single broadcast.
    using doubles = double __attribute__((vector_size(sizeof(lanes))));
    double both;
    std::memcpy(&both, &sample, sizeof both);
    return reinterpret_cast<lanes>(doubles{both, both, both, both});
}

/// Four reals, each twice, to scale four samples by.
[[gnu::always_inline]] inline lanes for_both_parts(const float* of)
{
    return lanes{of[0], of[0], of[1], of[1], of[2], of[2], of[3], of[3]};
}

/// Picks lanes by number: 0 to 7 from `a`, and 8 to 15 from `b`.
template <int... lane>
[[gnu::always_inline]] inline lanes shuffled(lanes a, lanes b)
{
#ifdef __clang__
    return __builtin_shufflevector(a, b, lane...);
#else
    return __builtin_shuffle(a, b, decltype(a > b){lane...});
#endif
}

[[gnu::always_inline]] inline lanes larger(lanes a, lanes b) { return a > b ? a : b; }

/// a·b, or a·conj(b) for a `sign` of -1.
template <int sign = 1>
[[gnu::always_inline]] inline lanes product(lanes a, lanes b)
{
    const lanes signs = lanes{-1, 1, -1, 1, -1, 1, -1, 1} * static_cast<float>(sign);
    return a * shuffled<0, 0, 2, 2, 4, 4, 6, 6>(b, b) +
           shuffled<1, 0, 3, 2, 5, 4, 7, 6>(a, a) *
               (shuffled<1, 1, 3, 3, 5, 5, 7, 7>(b, b) * signs);
}

[[gnu::always_inline]] inline lanes conjugate_product(lanes a, lanes b)
{
    return product<-1>(a, b);
}

[[gnu::always_inline]] inline gr_complex sum_of_samples(lanes parts)
{
    parts += shuffled<4, 5, 6, 7, 0, 1, 2, 3>(parts, parts);
    parts += shuffled<2, 3, 0, 1, 6, 7, 4, 5>(parts, parts);
    return {parts[0], parts[1]};
}

[[gnu::always_inline]] inline float sum_of_lanes(lanes parts)
{
    const gr_complex sum = sum_of_samples(parts);
    return sum.real() + sum.imag();
}

} // namespace gr::zrm::simd
