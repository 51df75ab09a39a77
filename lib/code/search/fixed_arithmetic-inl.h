// Arithmetic on vectors of 16-bit subcarriers. Highway compiles this file once for each instruction
// set.
#if defined(ZRM_FIXED_ARITHMETIC_INL_H) == defined(HWY_TARGET_TOGGLE)
#ifdef ZRM_FIXED_ARITHMETIC_INL_H
#undef ZRM_FIXED_ARITHMETIC_INL_H
#else
#define ZRM_FIXED_ARITHMETIC_INL_H
#endif

#include "code/search/fixed_point.h"
#include "code/search/folding-inl.h"

// The toggling guards need every file to be included for every target, so the 16-bit kernels leave
// out their own contents where there are no vectors.
#define ZRM_TARGET_HAS_VECTORS (HWY_TARGET != HWY_SCALAR && HWY_TARGET != HWY_EMU128)

#if ZRM_TARGET_HAS_VECTORS
HWY_BEFORE_NAMESPACE();
namespace gr::zrm::HWY_NAMESPACE {

constexpr hn::Repartition<int16_t, float_tag> ds;
using shorts = hn::Vec<decltype(ds)>;
constexpr int short_lanes = 2 * row;

HWY_INLINE shorts all_shorts(int value) { return hn::Set(ds, static_cast<int16_t>(value)); }

/// One bit for each lane in which `values` is above `floor`.
HWY_INLINE uint64_t lanes_above(shorts values, shorts floor)
{
    uint8_t bytes[8] = {};
#if HWY_TARGET == HWY_AVX2
    // For 16-bit lanes Highway would use PEXT, which takes AMD's Zen 1 and 2 a hundred cycles.
    const hn::Rebind<int8_t, decltype(ds)> db;
    const auto is_above = hn::DemoteTo(db, hn::VecFromMask(ds, hn::Gt(values, floor)));
    hn::StoreMaskBits(db, hn::MaskFromVec(is_above), bytes);
#else
    hn::StoreMaskBits(ds, hn::Gt(values, floor), bytes);
#endif
    uint32_t bits = 0;
    std::memcpy(&bits, bytes, short_lanes / 8);
    return bits;
}

/// One subcarrier in each lane.
struct fixed_complex {
    // On ARM, GCC compiles an implicit constructor for another instruction set than its callers.
    HWY_INLINE fixed_complex() {}
    HWY_INLINE fixed_complex(shorts real, shorts imaginary) : re(real), im(imaginary) {}

    shorts re, im;
};

HWY_INLINE fixed_complex plus(fixed_complex a, fixed_complex b)
{
    return {hn::Add(a.re, b.re), hn::Add(a.im, b.im)};
}

HWY_INLINE fixed_complex minus(fixed_complex a, fixed_complex b)
{
    return {hn::Sub(a.re, b.re), hn::Sub(a.im, b.im)};
}

/// 1/√2, with 15 bits after the point.
constexpr int fixed_root_half = 23170;

HWY_INLINE shorts over_root_two(shorts value)
{
    return hn::MulFixedPoint15(value, all_shorts(fixed_root_half));
}

/// Rotates back by `phase` steps of 2π/Q, where the phase is under Q/2. Callers unroll their loops
/// over the phase, so that no branch is left.
template <int Q>
HWY_INLINE fixed_complex derotated(fixed_complex y, int phase)
{
    if (Q == 8 && phase % 2) {
        const shorts re = over_root_two(y.re), im = over_root_two(y.im);
        y = {hn::Add(im, re), hn::Sub(im, re)};
    }
    return phase < Q / 4 ? y : fixed_complex{y.im, hn::Neg(y.re)};
}

/// A subcarrier's correlation with the nearest symbol.
template <int Q>
HWY_INLINE shorts nearest_symbol(fixed_complex y)
{
    const shorts a = hn::Abs(y.re), b = hn::Abs(y.im), on_axis = hn::Max(a, b);
    return Q == 4 ? on_axis : hn::Max(on_axis, hn::Add(over_root_two(a), over_root_two(b)));
}

/// A subcarrier's correlation with each symbol.
template <int Q>
HWY_INLINE void correlate_symbols(fixed_complex y, shorts* metrics)
{
#pragma GCC unroll 4
    for (int phase = 0; phase < Q / 2; ++phase) {
        metrics[phase] = derotated<Q>(y, phase).re;
        metrics[phase + Q / 2] = hn::Neg(metrics[phase]);
    }
}

} // namespace gr::zrm::HWY_NAMESPACE
HWY_AFTER_NAMESPACE();
#endif

#endif
