// The greedy pass in 16 bits. Highway compiles this file once for each instruction set.
#if defined(ZRM_FIXED_GREEDY_INL_H) == defined(HWY_TARGET_TOGGLE)
#ifdef ZRM_FIXED_GREEDY_INL_H
#undef ZRM_FIXED_GREEDY_INL_H
#else
#define ZRM_FIXED_GREEDY_INL_H
#endif

#include "code/search/fixed_arithmetic-inl.h"

#if ZRM_TARGET_HAS_VECTORS
HWY_BEFORE_NAMESPACE();
namespace gr::zrm::HWY_NAMESPACE {

/// The steps of `greedy` for Class II with M variables and k = 0, with every size known to the
/// compiler. class folding describes the scores and the order of the subcarriers.
template <int Q, int M>
class fixed_greedy
{
public:
    explicit fixed_greedy(const code_structure& code) : d_constant_position(code.coset_bits)
    {
        if (code.paths == 0)
            return;
        path_variables path = {0, 1, 2, 3, 4};
        do {
            const uint32_t rank = rank_of_variables(path, M);
            path_entry entry = {
                packed_field(rank, code.coset_bits), rank <= code.last_ranks[0], {}};
            for (int depth = 0; depth < M; ++depth)
                entry.positions[depth] = code.coset_bits + h * (1 + path[depth]);
            d_paths.push_back(entry);
        } while (std::next_permutation(path.begin(), path.begin() + M));
    }

    /// Reads short_lanes words of interleaved parts, and answers for the first `count`.
    void run(const int16_t* words, int count, greedy_answer* answers) const
    {
        fixed_complex y[length];
        fill(words, y);
        progress state = {hn::Zero(ds), hn::Zero(ds), all_shorts(lowest_metric)};
        fold<M>(y, state);

        shorts metrics[Q];
        correlate_symbols<Q>(y[0], metrics);
        ranking constants;
#pragma GCC unroll 8
        for (int phase = 0; phase < Q; ++phase)
            constants.offer(metrics[phase], packed_field(phase, h));

        HWY_ALIGN int16_t path[short_lanes], phases[short_lanes], constant[short_lanes],
            metric[short_lanes], rejected[short_lanes];
        hn::Store(state.path, ds, path);
        hn::Store(state.phases, ds, phases);
        hn::Store(constants.label, ds, constant);
        hn::Store(constants.best, ds, metric);
        hn::Store(hn::Max(state.best_rejected, constants.second), ds, rejected);
        for (int lane = 0; lane < count; ++lane) {
            const path_entry& entry = d_paths[path[lane]];
            uint32_t message = entry.coset_field | constant[lane] << d_constant_position;
            for (int depth = 0; depth < M; ++depth)
                message |= (phases[lane] >> h * (M - 1 - depth) & (Q - 1))
                           << entry.positions[depth];
            answers[lane] = {message, entry.in_use ? metric[lane] : int16_t{lowest_metric},
                             rejected[lane]};
        }
    }

private:
    static constexpr int length = 1 << M, h = floor_log2(Q);
    /// A label has three bits each for the packed coefficient, the slot and the start.
    static constexpr int slot_shift = 3, start_shift = 6, field_mask = 7;

    /// One order of the variables. The table is in lexicographic order.
    struct path_entry {
        uint32_t coset_field;
        bool in_use;
        uint8_t positions[M]; ///< where each step's coefficient goes in the message
    };

    struct progress {
        shorts path;   ///< the index of the path_entry, one digit for each step
        shorts phases; ///< the packed coefficients, the first step's on top
        shorts best_rejected;
    };

    /// The three best scores of a step, and the label of the best.
    struct ranking {
        HWY_INLINE ranking() {}

        HWY_INLINE void offer(shorts score, int score_label)
        {
            label = hn::IfThenElse(hn::Gt(score, best), all_shorts(score_label), label);
            third = hn::Max(third, hn::Min(second, score));
            second = hn::Max(second, hn::Min(best, score));
            best = hn::Max(best, score);
        }

        shorts best = all_shorts(lowest_metric), second = best, third = best, label = hn::Zero(ds);
    };

    /// Transposes both parts of a subcarrier as one 32-bit lane, then separates them.
    static HWY_INLINE void fill(const int16_t* words, fixed_complex* y)
    {
        const hn::RebindToUnsigned<float_tag> du;
        for (int first = 0; first < length; first += row) {
            floats even[row], odd[row];
            for (int lane = 0; lane < row; ++lane) {
                const int16_t* parts = words + 2 * (2 * lane * length + first);
                even[lane] = hn::BitCast(df, hn::Load(ds, parts));
                odd[lane] = hn::BitCast(df, hn::Load(ds, parts + 2 * length));
            }
            transpose(even);
            transpose(odd);
            for (int i = 0; i < row; ++i) {
                const auto a = hn::BitCast(du, even[i]), b = hn::BitCast(du, odd[i]);
                y[first + i] = {
                    hn::OddEven(hn::BitCast(ds, hn::ShiftLeft<16>(b)), hn::BitCast(ds, a)),
                    hn::OddEven(hn::BitCast(ds, b), hn::BitCast(ds, hn::ShiftRight<16>(a)))};
            }
        }
    }

    /// Offers every edge and coefficient for folding `variables` variables on `start`.
    template <int variables>
    static HWY_INLINE void score(const fixed_complex* y, int start, ranking& choices)
    {
        constexpr int pairs = 1 << (variables - 1), slots = std::max(variables - 1, 1);
#pragma GCC unroll 4
        for (int phase = 0; phase < Q / 2; ++phase) {
            shorts sums = hn::Zero(ds), losses[pairs];
#pragma GCC unroll 16
            for (int pair = 0; pair < pairs; ++pair) {
                const fixed_complex* low = y + pair + (pair >> start << start);
                const fixed_complex high = derotated<Q>(low[1 << start], phase);
                const shorts added = nearest_symbol<Q>(plus(*low, high));
                sums = hn::Add(sums, added);
                losses[pair] = hn::Sub(added, nearest_symbol<Q>(minus(*low, high)));
            }
            // A sum of losses may wrap around, but each score that it gives is in range.
            shorts with_bit[slots];
            with_bit[0] = hn::Zero(ds);
#pragma GCC unroll 4
            for (int bit = variables - 2; bit >= 0; --bit) {
                with_bit[bit] = hn::Zero(ds);
                // Under UBSan, GCC 14 refuses to unroll a loop with a shift in its condition.
                const int half = 1 << bit;
#pragma GCC unroll 8
                for (int i = 0; i < half; ++i) {
                    with_bit[bit] = hn::Add(with_bit[bit], losses[half + i]);
                    losses[i] = hn::Add(losses[i], losses[half + i]);
                }
            }
            const shorts differences = hn::Sub(sums, losses[0]);
#pragma GCC unroll 4
            for (int slot = 0; slot < slots; ++slot) {
                const int edge = start << start_shift | slot << slot_shift;
                choices.offer(hn::Sub(sums, with_bit[slot]), edge | packed_field(phase, h));
                choices.offer(hn::Add(differences, with_bit[slot]),
                              edge | packed_field(phase + Q / 2, h));
            }
        }
    }

    /// Moves each lane's variable `slot` to the top, and keeps the others' order.
    template <int variables>
    static HWY_INLINE void move_to_top(fixed_complex* y, shorts slot)
    {
#pragma GCC unroll 4
        for (int variable = 0; variable + 1 < variables; ++variable) {
            const auto swap = hn::Lt(slot, all_shorts(variable + 1));
            const int distance = 1 << variable;
            for (int i = 0; i < 1 << (variables - 2); ++i) {
                fixed_complex* low = y + distance + i + 3 * (i >> variable << variable);
                const fixed_complex a = low[0], b = low[distance];
                low[0] = {hn::IfThenElse(swap, b.re, a.re), hn::IfThenElse(swap, b.im, a.im)};
                low[distance] = {hn::IfThenElse(swap, a.re, b.re),
                                 hn::IfThenElse(swap, a.im, b.im)};
            }
        }
    }

    /// Takes each lane's coefficient and edge off the upper half, and adds that to the lower.
    template <int variables>
    static HWY_INLINE void add_halves(fixed_complex* y, shorts field, shorts slot)
    {
        constexpr int half = 1 << (variables - 1), one = INT16_MAX, diagonal = fixed_root_half;
        constexpr int cosines[8] = {one, diagonal, 0, -diagonal, -one, -diagonal, 0, diagonal};
        shorts cos = all_shorts(one), sin = hn::Zero(ds);
#pragma GCC unroll 8
        for (int phase = 1; phase < Q; ++phase) {
            const auto chosen = hn::Eq(field, all_shorts(packed_field(phase, h)));
            cos = hn::IfThenElse(chosen, all_shorts(cosines[phase * 8 / Q]), cos);
            sin = hn::IfThenElse(chosen, all_shorts(cosines[(phase * 8 / Q + 6) % 8]), sin);
        }
        shorts signs[half];
        signs[0] = all_shorts(1);
        for (int bit = 0; bit + 1 < variables; ++bit) {
            const shorts sign =
                hn::Or(hn::VecFromMask(ds, hn::Eq(slot, all_shorts(bit))), signs[0]);
            for (int i = 0; i < 1 << bit; ++i)
                signs[(1 << bit) + i] = hn::Mul(signs[i], sign);
        }
        for (int i = 0; i < half; ++i) {
            const shorts re = hn::Mul(y[half + i].re, signs[i]),
                         im = hn::Mul(y[half + i].im, signs[i]);
            y[i] =
                plus(y[i], {hn::Add(hn::MulFixedPoint15(re, cos), hn::MulFixedPoint15(im, sin)),
                            hn::Sub(hn::MulFixedPoint15(im, cos), hn::MulFixedPoint15(re, sin))});
        }
    }

    /// Folds away the top variable and all that follow it.
    template <int variables>
    static HWY_INLINE void fold(fixed_complex* y, progress& state)
    {
        ranking choices;
        if constexpr (variables == M) {
#pragma GCC unroll 1
            for (int start = 0; start < M; ++start)
                score<M>(y, start, choices);
            state.path = hn::ShiftRight<start_shift>(choices.label);
            move_to_top<M>(y, state.path);
            // A path can be entered from either end, so a word is lost only with both its choices.
            state.best_rejected = choices.third;
        } else {
            score<variables>(y, variables - 1, choices);
            state.best_rejected = hn::Max(state.best_rejected, choices.second);
        }
        const shorts field = hn::And(choices.label, all_shorts(field_mask));
        const shorts slot =
            hn::And(hn::ShiftRight<slot_shift>(choices.label), all_shorts(field_mask));
        state.phases = hn::Or(hn::ShiftLeft<h>(state.phases), field);
        add_halves<variables>(y, field, slot);
        if constexpr (variables > 2) {
            state.path = hn::Add(hn::Mul(state.path, all_shorts(variables - 1)), slot);
            move_to_top<variables - 1>(y, slot);
        }
        if constexpr (variables > 1)
            fold<variables - 1>(y, state);
    }

    const int d_constant_position;
    std::vector<path_entry> d_paths;
};

} // namespace gr::zrm::HWY_NAMESPACE
HWY_AFTER_NAMESPACE();
#endif

#endif
