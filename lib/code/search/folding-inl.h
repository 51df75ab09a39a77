// Folding carriers along a path. Compiled once for each instruction set, hence the odd guard.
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

/// Negates the lanes in which `flags` has `bit`.
HWY_INLINE floats negate_where(ints flags, ints bit, floats value)
{
    return hn::IfThenElse(hn::RebindMask(df, hn::Ne(hn::And(flags, bit), all(0))), hn::Neg(value),
                          value);
}

/// Q is the alphabet's size, or 0 for any larger than 8.
///
/// Carriers are ordered by position in their block, then by block. The variable to fold next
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
        for (int turn = 0; turn < max_q; ++turn) {
            d_cos[turn] = plan.code.roots[turn].real();
            d_sin[turn] = plan.code.roots[turn].imag();
        }
    }

    /// Bounds one block folded on variable `start`, for each neighbour's slot and each coefficient.
    void score(const float* block, int variables, int start, int slots, int shift, float* scores)
    {
        const int turns = d_q >> shift;
        if (variables == 0)
            return score_constants(block, shift, scores);
        // A half turn more swaps sums and differences, and so does the neighbour being 1.
        for (int turn = 0; turn < (turns + 1) / 2; ++turn) {
            const floats sums = sum_pairs(block, variables, start, turn << shift);
            floats swapped[max_variables];
            const floats differences = sum_by_bit(variables - 1, swapped);
            if (slots == 0)
                swapped[0] = hn::Zero(df);
            for (int slot = 0; slot < std::max(slots, 1); ++slot) {
                float* out = scores + (slot * turns + turn) * row;
                store(hn::Sub(sums, swapped[slot]), out);
                if (turns > 1)
                    store(hn::Add(hn::Sub(sums, differences), swapped[slot]),
                          out + turns / 2 * row);
            }
        }
    }

    /// Moves each lane's variable `slot` to the top of `variables`, in `count` positions.
    void raise(float* carriers, int variables, int count, ints slot) const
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

    /// Undoes `turn` on `count` positions of one block, and a half turn where a position has
    /// the bit `neighbour`.
    void unturn(float* block, int count, ints turn, ints neighbour) const
    {
        turn = hn::And(turn, all(d_q - 1));
        const floats cos = look_up(d_cos.data(), turn), sin = look_up(d_sin.data(), turn);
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

    /// The part that the next coefficient turns: with no variable left, everything.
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

    /// A carrier's correlation with the nearest symbol.
    HWY_INLINE floats best_symbol(floats re, floats im) const
    {
        const floats a = hn::Abs(re), b = hn::Abs(im), high = hn::Max(a, b);
        if constexpr (Q == 4)
            return high;
        if constexpr (Q == 8)
            return hn::Max(high, hn::Mul(hn::Add(a, b), all(static_cast<float>(M_SQRT1_2))));
        const floats low = hn::Min(a, b);
        floats best = high;
        for (int turn = 1; turn <= d_q / 8; ++turn)
            best =
                hn::Max(best, hn::MulAdd(low, all(d_sin[turn]), hn::Mul(high, all(d_cos[turn]))));
        return best;
    }

    /// The bound if each pair is added. Leaves what each would lose by being subtracted.
    HWY_INLINE floats sum_pairs(const float* block, int variables, int start, int turn)
    {
        const int distance = d_position << start, pairs = 1 << (variables - 1), stride = d_position;
        const floats cos = all(d_cos[turn]), sin = all(d_sin[turn]);
        // A quarter turn needs no multiplying: it swaps the parts and negates one.
        const int re_at = distance + (Q == 4 ? turn * row : 0);
        const int im_at = distance + (Q == 4 ? (1 - turn) * row : row);
        const floats im_sign = all(turn ? -0.0f : 0.0f);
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
        for (int turn = 0; turn < d_q; turn += 1 << shift, scores += row) {
            floats score = hn::Mul(load(sum), all(d_cos[turn]));
            if constexpr (Q != 2)
                score = hn::MulAdd(load(sum + row), all(d_sin[turn]), score);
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
