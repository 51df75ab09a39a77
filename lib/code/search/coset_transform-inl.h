// An exhaustive list decoder in 16 bits. Highway compiles this file once for each instruction set.
#if defined(ZRM_COSET_TRANSFORM_INL_H) == defined(HWY_TARGET_TOGGLE)
#ifdef ZRM_COSET_TRANSFORM_INL_H
#undef ZRM_COSET_TRANSFORM_INL_H
#else
#define ZRM_COSET_TRANSFORM_INL_H
#endif

#include "code/search/fixed_arithmetic-inl.h"
#include "code/words.h"

#if ZRM_TARGET_HAS_VECTORS
HWY_BEFORE_NAMESPACE();
namespace gr::zrm::HWY_NAMESPACE {

/// The best of the messages that it is offered. They are cut down to the list's length only now
/// and then, and each cut gives a floor that later messages must pass.
class best_messages
{
public:
    /// At most `burst` messages may be added between two calls of is_overfull().
    best_messages(int most_places, int burst)
        : d_metrics(slack * most_places + burst + short_lanes, unset),
          d_messages(slack * most_places + burst, unset)
    {
    }

    HWY_INLINE void clear() { d_count = 0; }
    HWY_INLINE int count() const { return d_count; }
    HWY_INLINE bool is_overfull(int places) const { return d_count > slack * places; }
    exact_list list(int best_unlisted) const
    {
        return {d_messages.data(), d_metrics.data(), d_count, best_unlisted};
    }

    /// Adds metrics[i] with message_of(i), for `count` indices i in `chosen`.
    template <class MessageOf>
    HWY_INLINE void
    add(const uint16_t* chosen, int count, const int16_t* metrics, MessageOf message_of)
    {
        int16_t* const new_metrics = &d_metrics[d_count];
        uint32_t* const new_messages = &d_messages[d_count];
        for (int i = 0; i < count; ++i) {
            new_metrics[i] = metrics[chosen[i]];
            new_messages[i] = message_of(chosen[i]);
        }
        d_count += count;
    }

    /// Keeps the best `places`, whose metrics are from `low` to `high`. Returns a level that
    /// separates them from the rest.
    int keep_best(int places, int low, int high)
    {
        hn::StoreU(all_shorts(lowest_metric), ds, &d_metrics[d_count]);
        int above_high = 0;
        while (low < high && above_high < places) {
            const int middle = (low + high) >> 1, above = count_above(middle);
            low = above > places ? middle + 1 : low;
            high = above > places ? high : middle;
            above_high = above > places ? above_high : above;
        }
        keep_above(high, places - above_high);
        return high;
    }

    /// Keeps the messages above `level`, and the first `ties` of those at it.
    void keep_above(int level, int ties)
    {
        int kept = 0;
        for (int i = 0, count = d_count; i < count; ++i) {
            const int16_t metric = d_metrics[i];
            d_metrics[kept] = metric;
            d_messages[kept] = d_messages[i];
            ties -= metric == level;
            kept += metric + (ties >= 0) > level;
        }
        d_count = kept;
    }

private:
    /// The buffer holds this many lists, so that a well-guessed floor needs only one cut.
    static constexpr int slack = 3;

    HWY_INLINE int count_above(int level) const
    {
        size_t above = 0;
        for (int i = 0; i < d_count; i += short_lanes)
            above += hn::CountTrue(ds, hn::Gt(hn::Load(ds, &d_metrics[i]), all_shorts(level)));
        return static_cast<int>(above);
    }

    aligned_array<int16_t> d_metrics;
    aligned_array<uint32_t> d_messages;
    int d_count = 0;
};

/// Takes one coset off the word in each lane, and correlates what is left with every affine
/// function by the q-ary fast Hadamard transform (Grant and van Nee). The transform runs depth
/// first, and leaves a branch as soon as no lane's bound is above the floor.
///
/// The last stage is left out. Two subcarriers remain there, which may take any two symbols, so
/// their bound is the exact metric of the best of Q² words. The few such leaves that pass the floor
/// are queued, and are later expanded into words with one leaf in each lane.
template <int Q, int M>
class coset_transform
{
public:
    coset_transform(const code_structure& code, int most_places)
        : d_cosets(code.paths ? code.last_ranks[0] + 1 : 1),
          d_signs((d_cosets + short_lanes - 1) / short_lanes * short_lanes * length),
          d_leaf_fields((d_cosets + short_lanes) * Q),
          d_found(most_places, Q * Q * short_lanes)
    {
        for (int variable = 0; variable < M; ++variable)
            for (int phase = 0; phase < Q; ++phase)
                d_fields[variable][phase] = packed_field(phase, h)
                                            << (code.coset_bits + h * (1 + variable));
        for (int coset = 0; coset < d_cosets; ++coset) {
            message content;
            std::fill_n(content.coefficients, length, 0);
            content.ranks[0] = coset;
            uint8_t word[length];
            write_word(code, content, word);
            const int lane = coset % short_lanes;
            for (int i = 0; i < length; ++i)
                d_signs[(coset - lane) * length + i * short_lanes + lane] = word[i] ? -1 : 1;
            for (int phase = 0; phase < Q; ++phase)
                d_leaf_fields[(coset - lane) * Q + phase * short_lanes + lane] =
                    packed_field(coset, code.coset_bits) | d_fields[1][phase];
        }
        // A leaf's first symbol is the constant, and the step to its second is x0's coefficient.
        for (int first = 0; first < Q; ++first)
            for (int second = 0; second < Q; ++second)
                d_symbol_fields[first * Q + second] = packed_field(first, h) << code.coset_bits |
                                                      d_fields[0][(second - first + Q) % Q];
    }

    /// `deviation` is the standard deviation of the word's metrics.
    exact_list list(const int16_t* word, float deviation, int floor, int margin, int places)
    {
        d_floor = d_lowest_kept = floor;
        d_best = lowest_metric;
        d_margin = margin;
        d_places = places;
        for (int variables = 3; variables <= M; ++variables)
            d_pruning_floors[variables] = static_cast<int>(deviation * unrelated_bounds[variables]);
        d_found.clear();
        for (int first = 0; first < d_cosets; first += short_lanes) {
            const int16_t* signs = &d_signs[first * length];
            fixed_complex y[length];
            for (int i = 0; i < length; ++i) {
                const shorts sign = hn::Load(ds, signs + i * short_lanes);
                y[i] = {hn::Mul(all_shorts(word[2 * i]), sign),
                        hn::Mul(all_shorts(word[2 * i + 1]), sign)};
            }
            d_lane_fields = &d_leaf_fields[first * Q];
            d_lanes_in_use = (uint64_t{1} << std::min(short_lanes, d_cosets - first)) - 1;
            descend<M>(y, 0);
        }
        expand_queue();

        // The floor may have risen since the first messages were found.
        if (d_best - margin > d_lowest_kept)
            d_found.keep_above(d_best - margin, 0);
        if (d_found.count() > places)
            cut_list();
        return d_found.list(d_floor);
    }

private:
    static constexpr int length = 1 << M, h = floor_log2(Q);
    /// The vectors whose lanes fit in one 64-bit mask.
    static constexpr int group = std::min(Q, 64 / short_lanes);
    /// Leaves wait until they fill several vectors. The rest of the queue takes one more node's.
    static constexpr int queue_limit = 128, queue_size = queue_limit + (Q + 1) * short_lanes;
    /// What the best lane's bound is by chance, in standard deviations, by the variables that a
    /// node has. A floor under that prunes too little to pay for the bounds. For n subcarriers the
    /// bound is about 1.13·√n ± 0.6, and the best of a vector's lanes adds about 1.
    static constexpr float unrelated_bounds[] = {0, 0, 0, 3.3f, 4.2f, 5.5f};

    static HWY_INLINE int largest_lane(shorts values)
    {
        const ints pairs = hn::BitCast(di, values);
        const ints larger =
            hn::Max(hn::ShiftRight<16>(pairs), hn::ShiftRight<16>(hn::ShiftLeft<16>(pairs)));
        return hn::GetLane(hn::MaxOfLanes(di, larger));
    }

    /// Calls use(phase, i, subcarrier) for each subcarrier of each of a node's children.
    template <int half, class Use>
    static HWY_INLINE void fold(const fixed_complex* y, Use use)
    {
#pragma GCC unroll 4
        for (int i = 0; i < half; ++i) {
            const fixed_complex low = y[i], high = y[half + i];
#pragma GCC unroll 4
            for (int phase = 0; phase < Q / 2; ++phase) {
                const fixed_complex rotated = derotated<Q>(high, phase);
                use(phase, i, plus(low, rotated));
                use(phase + Q / 2, i, minus(low, rotated));
            }
        }
    }

    /// Tries each coefficient of the top variable. `fields` holds the coefficients so far.
    template <int variables>
    HWY_NOINLINE void descend(const fixed_complex* y, uint32_t fields)
    {
        constexpr int half = 1 << (variables - 1);
        fixed_complex children[Q][half];
        unsigned passing = 0;
        if (d_floor < d_pruning_floors[variables]) {
            fold<half>(y, [&](int phase, int i, fixed_complex sum)
                              HWY_ATTR { children[phase][i] = sum; });
            passing = (1 << Q) - 1;
        } else {
            shorts bounds[Q];
            for (shorts& bound : bounds)
                bound = hn::Zero(ds);
            fold<half>(y, [&](int phase, int i, fixed_complex sum) HWY_ATTR {
                children[phase][i] = sum;
                bounds[phase] = hn::Add(bounds[phase], nearest_symbol<Q>(sum));
            });
#pragma GCC unroll 8
            for (int phase = 0; phase < Q; ++phase)
                passing |= unsigned{!hn::AllFalse(ds, hn::Gt(bounds[phase], all_shorts(d_floor)))}
                           << phase;
        }
        for (; passing != 0; passing &= passing - 1) {
            const int phase = __builtin_ctz(passing);
            if constexpr (variables > 3)
                descend<variables - 1>(children[phase], fields | d_fields[variables - 1][phase]);
            else
                queue_leaves(children[phase], fields | d_fields[variables - 1][phase]);
        }
    }

    /// Queues those children of a node of four subcarriers that are above the floor.
    HWY_INLINE void queue_leaves(const fixed_complex* y, uint32_t fields)
    {
        HWY_ALIGN int16_t parts[4][Q * short_lanes];
        shorts bounds[Q];
        for (shorts& bound : bounds)
            bound = hn::Zero(ds);
        fold<2>(y, [&](int phase, int i, fixed_complex sum) HWY_ATTR {
            hn::Store(sum.re, ds, parts[2 * i] + phase * short_lanes);
            hn::Store(sum.im, ds, parts[2 * i + 1] + phase * short_lanes);
            bounds[phase] = hn::Add(bounds[phase], nearest_symbol<Q>(sum));
        });
        const shorts floor = all_shorts(d_floor);
        const uint32_t* const lane_fields = d_lane_fields;
        size_t queued = d_queued;
#pragma GCC unroll 4
        for (int first = 0; first < Q; first += group) {
            uint64_t passing = 0;
#pragma GCC unroll 8
            for (int i = 0; i < group; ++i)
                passing |= (lanes_above(bounds[first + i], floor) & d_lanes_in_use)
                           << i * short_lanes;
            for (; passing != 0; passing &= passing - 1, ++queued) {
                const size_t leaf =
                    first * short_lanes + hwy::Num0BitsBelowLS1Bit_Nonzero64(passing);
                for (int part = 0; part < 4; ++part)
                    d_queue[part][queued] = parts[part][leaf];
                d_queued_fields[queued] = fields | lane_fields[leaf];
            }
        }
        d_queued = queued;
        if (queued >= queue_limit)
            expand_queue();
    }

    HWY_NOINLINE void expand_queue()
    {
        for (size_t first = 0; first < d_queued; first += short_lanes) {
            const auto part = [&](int i) HWY_ATTR { return hn::LoadU(ds, d_queue[i] + first); };
            const fixed_complex a = {part(0), part(1)}, b = {part(2), part(3)};
            shorts low[Q], high[Q];
            correlate_symbols<Q>(a, low);
            correlate_symbols<Q>(b, high);
            const auto filled = hn::FirstN(ds, std::min<size_t>(short_lanes, d_queued - first));
            const shorts bounds = hn::Add(nearest_symbol<Q>(a), nearest_symbol<Q>(b));
            d_best = std::max(
                d_best, largest_lane(hn::IfThenElse(filled, bounds, all_shorts(lowest_metric))));
            d_floor = std::max(d_floor, d_best - d_margin);
            // Nothing passes the floor of an empty lane.
            const shorts floor = hn::IfThenElse(filled, all_shorts(d_floor), all_shorts(INT16_MAX));

            HWY_ALIGN int16_t metrics[Q * Q * short_lanes];
            uint16_t passing[Q * Q * short_lanes];
            int count = 0;
#pragma GCC unroll 8
            for (int pair = 0; pair < Q * Q; pair += group) {
                uint64_t lanes = 0;
#pragma GCC unroll 8
                for (int i = 0; i < group; ++i) {
                    const shorts metric = hn::Add(low[pair / Q], high[pair % Q + i]);
                    hn::Store(metric, ds, metrics + (pair + i) * short_lanes);
                    lanes |= lanes_above(metric, floor) << i * short_lanes;
                }
                for (; lanes != 0; lanes &= lanes - 1)
                    passing[count++] = pair * short_lanes + __builtin_ctzll(lanes);
            }
            d_found.add(passing, count, metrics, [&](size_t word) {
                return d_queued_fields[first + word % short_lanes] |
                       d_symbol_fields[word / short_lanes];
            });
            if (d_found.is_overfull(d_places))
                cut_list();
        }
        d_queued = 0;
    }

    void cut_list()
    {
        d_lowest_kept = d_found.keep_best(d_places, d_lowest_kept, d_best);
        d_floor = std::max(d_floor, d_lowest_kept);
    }

    const int d_cosets;
    aligned_array<int16_t> d_signs; ///< [vector of cosets][subcarrier][lane]; 0 in unused lanes
    // What each part of a word adds to its packed message.
    std::vector<uint32_t> d_leaf_fields; ///< [vector of cosets][x1's coefficient][lane]
    uint32_t d_fields[M][Q], d_symbol_fields[Q * Q];

    // The vector of cosets that is being searched.
    const uint32_t* d_lane_fields = nullptr;
    uint64_t d_lanes_in_use = 0;

    int16_t d_queue[4][queue_size] = {}; ///< [part of the two subcarriers][leaf]
    uint32_t d_queued_fields[queue_size];
    size_t d_queued = 0;

    best_messages d_found;
    int d_floor = 0, d_lowest_kept = 0, d_best = 0, d_margin = 0, d_places = 0;
    int d_pruning_floors[M + 1] = {};
};

} // namespace gr::zrm::HWY_NAMESPACE
HWY_AFTER_NAMESPACE();
#endif

#endif
