// Chooses among scores, and moves hypotheses between lanes. Highway compiles this file once for
// each instruction set.
#if defined(ZRM_SELECTION_INL_H) == defined(HWY_TARGET_TOGGLE)
#ifdef ZRM_SELECTION_INL_H
#undef ZRM_SELECTION_INL_H
#else
#define ZRM_SELECTION_INL_H
#endif

#include "code/search/folding-inl.h"

HWY_BEFORE_NAMESPACE();
namespace gr::zrm::HWY_NAMESPACE {

/// The half of the kernels that does not depend on the alphabet.
class selection : public kernels
{
public:
    explicit selection(const search_plan& plan) : d_plan(plan) {}

    int lanes() const override { return row; }

    void fill(const float* const* words, float* tile) override
    {
        float* out = tile + d_plan.carrier_row * row;
        const int size = d_plan.rows - d_plan.carrier_row;
        int done = 0;
#if HWY_TARGET != HWY_SCALAR
        for (; done + row <= size; done += row) {
            floats square[row];
            for (int lane = 0; lane < row; ++lane)
                square[lane] = hn::LoadU(df, words[lane] + done);
            transpose(square);
            for (int i = 0; i < row; ++i)
                store(square[i], out + (done + i) * row);
        }
#endif
        for (; done < size; ++done)
            for (int lane = 0; lane < row; ++lane)
                out[done * row + lane] = words[lane][done];
    }

    void pick(const step& now,
              const float* scores,
              int32_t* choices,
              float* bounds,
              float* rejected) override
    {
        const label* labels = &d_plan.labels[now.first_label];
        floats best = all(-INFINITY), second = best, third = best;
        ints choice = hn::Zero(di);
        for (int i = 0; i < now.choices; ++i) {
            const floats score = load(scores + i * row);
            choice =
                hn::IfThenElse(hn::RebindMask(di, hn::Gt(score, best)), all(labels[i]), choice);
            third = hn::Max(third, hn::Min(second, score));
            second = hn::Max(second, hn::Min(best, score));
            best = hn::Max(best, score);
        }
        hn::Store(choice, di, choices);
        store(best, bounds);
        // A path can be entered from either end, so a word is lost only with both its choices.
        store(now.starts > 1 ? third : second, rejected);
    }

    int select_above(const step& now,
                     const float* scores,
                     const float* floors,
                     passing_lanes* found,
                     float* rest) override
    {
        const floats floor = load(floors);
        floats best_of_rest = all(-INFINITY);
        int count = 0;
        for (int i = 0; i < now.choices; ++i) {
            const floats score = load(scores + i * row);
            const auto passes = hn::Gt(score, floor);
            best_of_rest = hn::Max(best_of_rest, hn::IfThenElse(passes, all(-INFINITY), score));
            uint8_t bytes[8] = {};
            hn::StoreMaskBits(df, passes, bytes);
            const auto lanes = static_cast<uint16_t>(bytes[0] | bytes[1] << 8);
            found[count] = {static_cast<uint16_t>(i), lanes};
            count += lanes != 0;
        }
        store(best_of_rest, rest);
        return count;
    }

    /// Counting has no branch to mispredict, so bisection is faster than std::nth_element().
    list_cut find_cut(float* values, int count, int kept) override
    {
        hn::StoreU(all(values[0]), df, values + count);
        floats lowest = load(values), highest = lowest;
        for (int i = row; i < count; i += row) {
            lowest = hn::Min(lowest, load(values + i));
            highest = hn::Max(highest, load(values + i));
        }
        hn::StoreU(all(-INFINITY), df, values + count);
        float low = hn::GetLane(hn::MinOfLanes(df, lowest));
        float high = hn::GetLane(hn::MaxOfLanes(df, highest));
        for (float middle; middle = (low + high) / 2, low < middle && middle < high;) {
            const int above = count_above(values, count, middle);
            low = above >= kept ? middle : low;
            high = above <= kept ? middle : high;
        }
        floats best = all(-INFINITY);
        for (int i = 0; i < count; i += row) {
            const floats value = load(values + i);
            best = hn::Max(best, hn::IfThenElse(hn::Gt(value, all(high)), all(-INFINITY), value));
        }
        const float level = hn::GetLane(hn::MaxOfLanes(df, best));
        return {level, count_above(values, count, level)};
    }

    void copy_parents(const step& now,
                      const float* tiles,
                      const int32_t* parents,
                      int count,
                      float* tile) override
    {
        const auto lanes = hn::IndicesFromVec(df, hn::And(hn::Load(di, parents), all(row - 1)));
        for (int first = 0; first < count;) {
            const int source = parents[first] / row;
            const float* from = tiles + size_t{1} * source * d_plan.rows * row;
            const auto filled = hn::FirstN(df, first);
            for (int span = now.first_span; span < now.end_span; ++span)
                for (int i = d_plan.spans[span].first * row, end = d_plan.spans[span].end * row;
                     i < end; i += row) {
                    const floats moved = hn::TableLookupLanes(load(from + i), lanes);
                    store(first ? hn::IfThenElse(filled, load(tile + i), moved) : moved, tile + i);
                }
            while (first < count && parents[first] / row == source)
                ++first;
        }
    }

protected:
    const search_plan& d_plan;

private:
    static HWY_INLINE int count_above(const float* values, int count, float level)
    {
        size_t above = 0;
        for (int i = 0; i < count; i += row)
            above += hn::CountTrue(df, hn::Gt(load(values + i), all(level)));
        return static_cast<int>(above);
    }
};

} // namespace gr::zrm::HWY_NAMESPACE
HWY_AFTER_NAMESPACE();

#endif
