// Folds subcarriers along a path. Highway compiles this file once for each instruction set, and
// the include guard is the toggling kind that this needs.
#if defined(ZRM_FOLDING_INL_H) == defined(HWY_TARGET_TOGGLE)
#ifdef ZRM_FOLDING_INL_H
#undef ZRM_FOLDING_INL_H
#else
#define ZRM_FOLDING_INL_H
#endif

#include "code/search/kernels.h"

#include <hwy/highway.h>

HWY_BEFORE_NAMESPACE();
namespace gr::zrm::HWY_NAMESPACE {

namespace hn = hwy::HWY_NAMESPACE;
using float_tag = hn::CappedTag<float, max_lanes>;
using floats = hn::Vec<float_tag>;
using ints = hn::Vec<hn::RebindToSigned<float_tag>>;
constexpr float_tag df;
constexpr hn::RebindToSigned<float_tag> di;
constexpr int row = static_cast<int>(hn::MaxLanes(df));

HWY_INLINE floats load(const float* from) { return hn::Load(df, from); }
HWY_INLINE void store(floats value, float* to) { hn::Store(value, df, to); }
HWY_INLINE floats all(float value) { return hn::Set(df, value); }
HWY_INLINE ints all(int value) { return hn::Set(di, value); }

#if HWY_TARGET != HWY_SCALAR
/// Separating even lanes from odd ones, log2(row) times over, transposes a square matrix.
HWY_INLINE void transpose(floats* square)
{
    for (int round = 1; round < row; round *= 2) {
        floats separated[row];
        for (int i = 0; i < row / 2; ++i) {
            separated[i] = hn::ConcatEven(df, square[2 * i + 1], square[2 * i]);
            separated[row / 2 + i] = hn::ConcatOdd(df, square[2 * i + 1], square[2 * i]);
        }
        for (int i = 0; i < row; ++i)
            square[i] = separated[i];
    }
}
#endif

/// Negates the lanes in which `flags` has `bit`.
HWY_INLINE floats negate_where(ints flags, ints bit, floats value)
{
    return hn::IfThenElse(hn::RebindMask(df, hn::Ne(hn::And(flags, bit), all(0))), hn::Neg(value),
                          value);
}

/// Q is the alphabet's size, or 0 for any larger than 8.
///
/// Subcarriers are ordered by position in their block, then by block. The variable to fold next
/// is the position's top bit, and the others keep their order below it.
template <int Q>
class folding
{
public:
    static constexpr int parts = Q == 2 ? 1 : 2;
    static constexpr int carrier = parts * row;

    explicit folding(const search_plan& plan)
        : d_q(plan.code.q),
          d_position(plan.side_by_side * carrier),
          d_cos(max_q),
          d_sin(max_q),
          d_differences(plan.code.block_length / 2 * row)
    {
        for (int phase = 0; phase < max_q; ++phase) {
            d_cos[phase] = plan.code.roots[phase].real();
            d_sin[phase] = plan.code.roots[phase].imag();
        }
    }

    /// Bounds one block folded on variable `start`, for each neighbour's slot and each coefficient.
    void score(const float* block, int variables, int start, int slots, int shift, float* scores)
    {
        const int phases = d_q >> shift;
        if (variables == 0)
            return score_constants(block, shift, scores);
        // A rotation by π swaps sums and differences, so one pass scores two coefficients. The edge
        // to a neighbour is such a rotation wherever that variable is 1, so all edges share the
        // pass.
        for (int phase = 0; phase < (phases + 1) / 2; ++phase) {
            const floats sums = sum_pairs(block, variables, start, phase << shift);
            floats swapped[max_variables];
            const floats differences = sum_by_bit(variables - 1, swapped);
            if (slots == 0)
                swapped[0] = hn::Zero(df);
            for (int slot = 0; slot < std::max(slots, 1); ++slot) {
                float* out = scores + (slot * phases + phase) * row;
                store(hn::Sub(sums, swapped[slot]), out);
                if (phases > 1)
                    store(hn::Add(hn::Sub(sums, differences), swapped[slot]),
                          out + phases / 2 * row);
            }
        }
    }

    /// Moves each lane's variable `slot` to the top of `variables`, in `count` positions.
    void move_to_top(float* carriers, int variables, int count, ints slot) const
    {
        float* const end = carriers + count * d_position;
        for (int variable = 0; variable + 1 < variables; ++variable) {
            const auto swap = hn::RebindMask(df, hn::Lt(slot, all(variable + 1)));
            const int distance = d_position << variable;
            for (float* group = carriers + distance; group < end; group += 4 * distance)
                for (float* low = group; low < group + distance; low += row) {
                    const floats a = load(low), b = load(low + distance);
                    store(hn::IfThenElse(swap, b, a), low);
                    store(hn::IfThenElse(swap, a, b), low + distance);
                }
        }
    }

    /// Rotates `count` positions of one block back by `phase`, in steps of 2π/q, and by a further π
    /// where a position has the bit `neighbour`.
    void derotate(float* block, int count, ints phase, ints neighbour) const
    {
        phase = hn::And(phase, all(d_q - 1));
        const floats cos = look_up(d_cos.data(), phase), sin = look_up(d_sin.data(), phase);
        for (int position = 0; position < count; ++position, block += d_position) {
            const floats re = load(block);
            if constexpr (Q == 2) {
                store(negate_where(all(position), neighbour, hn::Mul(re, cos)), block);
            } else {
                const floats im = load(block + row);
                const floats new_re = hn::MulAdd(im, sin, hn::Mul(re, cos));
                const floats new_im = hn::NegMulAdd(re, sin, hn::Mul(im, cos));
                store(negate_where(all(position), neighbour, new_re), block);
                store(negate_where(all(position), neighbour, new_im), block + row);
            }
        }
    }

    void add_halves(float* carriers, int variables) const
    {
        float* const upper = upper_half(carriers, variables);
        for (int i = 0; i < upper - carriers; i += row)
            store(hn::Add(load(carriers + i), load(upper + i)), carriers + i);
    }

    /// The half that the next coefficient rotates. With no variable left, that is everything.
    float* upper_half(float* carriers, int variables) const
    {
        return carriers + (1 << variables) / 2 * d_position;
    }

private:
    floats look_up(const float* table, ints index) const
    {
        return d_q <= row ? hn::TableLookupLanes(load(table), hn::IndicesFromVec(df, index))
                          : hn::GatherIndex(df, table, index);
    }

    /// A subcarrier's correlation with the nearest symbol.
    HWY_INLINE floats best_symbol(floats re, floats im) const
    {
        const floats a = hn::Abs(re), b = hn::Abs(im), high = hn::Max(a, b);
        if constexpr (Q == 4)
            return high;
        if constexpr (Q == 8)
            return hn::Max(high, hn::Mul(hn::Add(a, b), all(static_cast<float>(M_SQRT1_2))));
        const floats low = hn::Min(a, b);
        floats best = high;
        for (int phase = 1; phase <= d_q / 8; ++phase)
            best =
                hn::Max(best, hn::MulAdd(low, all(d_sin[phase]), hn::Mul(high, all(d_cos[phase]))));
        return best;
    }

    /// Returns the bound if every pair of subcarriers is added, and stores what each pair would
    /// lose by being subtracted instead.
    HWY_INLINE floats sum_pairs(const float* block, int variables, int start, int phase)
    {
        const int distance = d_position << start, pairs = 1 << (variables - 1), stride = d_position;
        const floats cos = all(d_cos[phase]), sin = all(d_sin[phase]);
        // A rotation by π/2 needs no multiplication: it swaps the parts and negates one.
        const int re_at = distance + (Q == 4 ? phase * row : 0);
        const int im_at = distance + (Q == 4 ? (1 - phase) * row : row);
        const floats im_sign = all(phase ? -0.0f : 0.0f);
        float* const differences = d_differences.data();
        floats total = hn::Zero(df);
        for (int pair = 0; pair < pairs; ++pair) {
            const float* low = block + (pair + (pair >> start << start)) * stride;
            const floats re0 = load(low);
            floats re1 = load(low + re_at), added, subtracted;
            if constexpr (Q == 2) {
                added = hn::Abs(hn::Add(re0, re1));
                subtracted = hn::Abs(hn::Sub(re0, re1));
            } else {
                const floats im0 = load(low + row), im = load(low + im_at);
                floats im1 = hn::Xor(im, im_sign);
                if constexpr (Q != 4) {
                    im1 = hn::NegMulAdd(re1, sin, hn::Mul(im, cos));
                    re1 = hn::MulAdd(im, sin, hn::Mul(re1, cos));
                }
                added = best_symbol(hn::Add(re0, re1), hn::Add(im0, im1));
                subtracted = best_symbol(hn::Sub(re0, re1), hn::Sub(im0, im1));
            }
            total = hn::Add(total, added);
            store(hn::Sub(added, subtracted), differences + pair * row);
        }
        return total;
    }

    /// Sums the differences whose index has each bit, and returns the sum of all.
    HWY_INLINE floats sum_by_bit(int bits, floats* with_bit)
    {
        float* const values = d_differences.data();
        for (int bit = bits - 1; bit >= 0; --bit) {
            const int half = row << bit;
            floats total = hn::Zero(df);
            for (int i = 0; i < half; i += row) {
                const floats upper = load(values + half + i);
                total = hn::Add(total, upper);
                store(hn::Add(load(values + i), upper), values + i);
            }
            with_bit[bit] = total;
        }
        return load(values);
    }

    void score_constants(const float* sum, int shift, float* scores) const
    {
        for (int phase = 0; phase < d_q; phase += 1 << shift, scores += row) {
            floats score = hn::Mul(load(sum), all(d_cos[phase]));
            if constexpr (Q != 2)
                score = hn::MulAdd(load(sum + row), all(d_sin[phase]), score);
            store(score, scores);
        }
    }

    const int d_q;
    const int d_position; ///< floats from one position to the next
    aligned_array<float> d_cos, d_sin, d_differences;
};

} // namespace gr::zrm::HWY_NAMESPACE
HWY_AFTER_NAMESPACE();

#endif
