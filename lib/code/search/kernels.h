#pragma once

#include "code/search/plan.h"

#include <hwy/aligned_allocator.h>

#include <memory>

namespace gr::zrm {

/// The floats in an AVX-512 vector, the widest that the kernels use.
constexpr int max_lanes = 16;

/// An array that starts as zeros and is aligned for any vector.
template <class T>
class aligned_array
{
public:
    explicit aligned_array(size_t size) : d_items(hwy::AllocateAligned<T>(size + 1))
    {
        if (!d_items)
            throw std::bad_alloc();
        std::fill_n(d_items.get(), size, T{});
    }
    T* data() const { return d_items.get(); }
    T& operator[](size_t i) const { return d_items[i]; }

private:
    hwy::AlignedFreeUniquePtr<T[]> d_items;
};

/// The lanes that passed their floor with one choice.
struct passing_lanes {
    uint16_t choice, lanes;
};

/// The vector work of one plan. Each lane is a hypothesis, of the same word or of another, so
/// short codes fill the vectors as well as long ones. A tile is plan.rows rows of lanes() floats;
/// the other arrays have one row, or one for each choice.
class kernels
{
public:
    /// Makes the kernels for the instruction set in use. `plan` must outlive the result.
    static std::unique_ptr<kernels> make(const search_plan& plan);
    virtual ~kernels() = default;

    virtual int lanes() const = 0;

    /// Transposes one word's subcarriers into each lane.
    virtual void fill(const float* const* words, float* tile) = 0;

    /// Does the step's component-code operations, then bounds each of its choices.
    virtual void score(const step& now, float* tile, float* bounds, float* scores) = 0;
    /// Carries out each lane's choice.
    virtual void apply(const step& now, float* tile, const int32_t* choices) = 0;

    /// Takes each lane's best choice, and gives the best bound among the words that this rejects.
    virtual void pick(
        const step& now, const float* scores, int32_t* choices, float* bounds, float* rejected) = 0;
    /// Finds the scores above their lane's floor, and gives the best of the rest.
    virtual int select_above(const step& now,
                             const float* scores,
                             const float* floors,
                             passing_lanes* found,
                             float* rest) = 0;
    /// Fills the first `count` lanes of `tile` with what the step's parents pass on. Parents
    /// are numbered across `tiles`, whose order they follow.
    virtual void copy_parents(
        const step& now, const float* tiles, const int32_t* parents, int count, float* tile) = 0;
};

} // namespace gr::zrm
