// Successive-cancellation decoding of one digit of a component code, in the max-log approximation.
// Highway compiles this file once for each instruction set.
#if defined(ZRM_COMPONENT_CODE_INL_H) == defined(HWY_TARGET_TOGGLE)
#ifdef ZRM_COMPONENT_CODE_INL_H
#undef ZRM_COMPONENT_CODE_INL_H
#else
#define ZRM_COMPONENT_CODE_INL_H
#endif

#include "code/search/folding-inl.h"

HWY_BEFORE_NAMESPACE();
namespace gr::zrm::HWY_NAMESPACE {

/// A view of a tile's rows. Each symbol of a node has a table of what each value costs it, the
/// best costing nothing. The word's symbols are whole sums in Z_q, since their carries belong to
/// the digits above.
class component_code
{
public:
    component_code(const search_plan& plan, float* tile)
        : d_word(tile), d_tables(tile + plan.table_row * row), d_table_size(row << plan.digit_bits)
    {
    }

    ints symbol(int index) const { return hn::BitCast(di, load(d_word + index * row)); }

    /// Stores the scores less the best of them, which it returns.
    HWY_INLINE floats set_table(int size, int index, const floats* scores, int values) const
    {
        floats best = scores[0];
        for (int value = 1; value < values; ++value)
            best = hn::Max(best, scores[value]);
        for (int value = 0; value < values; ++value)
            store(hn::Sub(scores[value], best), table(size, index, values) + value * row);
        return best;
    }

    /// The check-node update: scores each value of v by the best u that goes with it. Where v may
    /// take only some values the bound falls, and the change is returned.
    template <int values>
    floats to_v(const component_op& work) const
    {
        const int half = work.half, count = 1 << work.v_bits, stride = values / count;
        floats cost = hn::Zero(df), scores[values];
        // The count is at least 1, but GCC 14 cannot tell, and would warn that this is unset.
        scores[0] = cost;
        for (int i = 0; i < half; ++i) {
            const float *low = table(2 * half, i, values), *high = low + half * values * row;
            for (int index = 0, v = 0; index < count; ++index, v += stride) {
                floats best = hn::Add(load(low), load(high + v * row));
                for (int u = 1; u < values; ++u)
                    best = hn::Max(best, hn::Add(load(low + u * row),
                                                 load(high + ((u + v) & (values - 1)) * row)));
                scores[index] = best;
            }
            cost = hn::Add(cost, set_table(half, i, scores, count));
        }
        return cost;
    }

    /// The variable-node update: with v decided, both halves give evidence on u.
    template <int values>
    void to_u(const component_op& work) const
    {
        const int half = work.half;
        for (int i = 0; i < half; ++i) {
            const float *low = table(2 * half, i, values), *high = low + half * values * row;
            const ints v = symbol(work.offset + half + i);
            floats scores[values], before[values];
            for (int u = 0; u < values; ++u)
                scores[u] = load(high + u * row);
            // Each lane rotates its table by its own v, a bit at a time.
            for (int bit = 1; bit < values; bit *= 2) {
                const auto moves = hn::RebindMask(df, hn::TestBit(v, all(bit << work.shift)));
                for (int u = 0; u < values; ++u)
                    before[u] = scores[u];
                for (int u = 0; u < values; ++u)
                    scores[u] = hn::IfThenElse(moves, before[(u + bit) % values], before[u]);
            }
            for (int u = 0; u < values; ++u)
                scores[u] = hn::Add(scores[u], load(low + u * row));
            set_table(half, i, scores, values);
        }
    }

    void join_uv(const component_op& work) const
    {
        for (int i = work.offset; i < work.offset + work.half; ++i)
            set_symbol(work.half + i, hn::Add(symbol(i), symbol(work.half + i)));
    }

    void score_leaf(const step& now, floats bound, float* scores) const
    {
        for (int value = 0; value < now.choices; ++value) {
            floats cost = hn::Zero(df);
            for (int i = 0; i < now.size; ++i)
                cost = hn::Add(cost, load(table(now.size, i, now.choices) + value * row));
            store(hn::Add(bound, cost), scores + value * row);
        }
    }

    void set_leaf(const step& now, ints value) const
    {
        for (int i = now.offset; i < now.offset + now.size; ++i)
            set_symbol(i, value);
    }

private:
    /// The recursion has one node of each size open at a time.
    float* table(int size, int index, int values) const
    {
        return d_tables + size * d_table_size + index * values * row;
    }

    void set_symbol(int index, ints value) const
    {
        store(hn::BitCast(df, value), d_word + index * row);
    }

    float* const d_word;
    float* const d_tables;
    const int d_table_size;
};

} // namespace gr::zrm::HWY_NAMESPACE
HWY_AFTER_NAMESPACE();

#endif
