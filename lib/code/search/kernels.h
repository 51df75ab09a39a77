#pragma once

#include "code/search/plan.h"

#include <memory>
#include <new>

namespace gr::zrm {

/// The floats in an AVX-512 vector, the widest that the kernels use.
constexpr int max_lanes = 16;

/// Asks for an array that is not filled with zeros. Its pages cost no memory until they are
/// written.
constexpr struct unset_tag {
} unset;

/// An array that is aligned for any vector.
template <class T>
class aligned_array
{
public:
    aligned_array(size_t size, unset_tag)
        : d_items(static_cast<T*>(::operator new(size * sizeof(T), alignment)))
    {
    }
    explicit aligned_array(size_t size) : aligned_array(size, unset)
    {
        std::fill_n(d_items.get(), size, T{});
    }
    T* data() const { return d_items.get(); }
    T& operator[](size_t i) const { return d_items.get()[i]; }

private:
    static constexpr std::align_val_t alignment{max_lanes * sizeof(float)};
    struct deleter {
        void operator()(T* items) const { ::operator delete(items, alignment); }
    };
    std::unique_ptr<T, deleter> d_items;
};

/// The lanes that passed their floor with one choice.
struct passing_lanes {
    uint16_t choice, lanes;
};

/// Where a list is cut: the best value that is dropped, and how many are above that.
struct list_cut {
    float level;
    int above;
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
    /// Finds where to cut `count` values down to the largest `kept`, which are fewer. `values` is
    /// aligned, and has room for one more vector.
    virtual list_cut find_cut(float* values, int count, int kept) = 0;
    /// Fills the first `count` lanes of `tile` with what the step's parents pass on. Parents
    /// are numbered across `tiles`, whose order they follow.
    virtual void copy_parents(
        const step& now, const float* tiles, const int32_t* parents, int count, float* tile) = 0;
};

} // namespace gr::zrm
