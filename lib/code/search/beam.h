#pragma once

#include "code/search/kernels.h"

namespace gr::zrm {

/// One word's part in a beam search.
struct word_search {
    const float* carriers;
    /// Block by block only: the metric of each block's best word, taken alone.
    const float* block_metrics;
    /// Only words with a higher metric are wanted.
    float floor;

    // Results. The survivors are hypotheses `first` to `first + count`.
    int first, count;
    float pruned_for_room; ///< the best bound that was dropped because the list was full
    float pruned_by_floor; ///< the best bound under the floor, which a full list raises
};

/// Beam search (the M-algorithm) on several words at once: every step keeps each word's best few
/// hypotheses. As a rule each path is taken in one direction only, and only in cosets that are in
/// use, so the survivors are distinct messages. Memory is touched only as far as the lists reach.
class beam
{
public:
    /// `capacity` hypotheses in all, a multiple of max_lanes.
    beam(const search_plan& plan, kernels& work, int capacity);
    static size_t bytes_per_hypothesis(const search_plan& plan);

    int capacity() const { return d_capacity; }

    /// count × width must not pass the capacity. Entering paths `from_both_ends` gives each word
    /// two chances to survive. Survivors may then repeat, or lie in cosets that are not in use.
    void run(word_search* searches, int count, int width, bool from_both_ends);
    /// A measure of the work of all runs so far.
    uint64_t operations() const { return d_operations; }
    /// The width of the last run.
    int width() const { return d_width; }

    float metric(int survivor) const
    {
        return d_now.bounds[survivor] + d_now.states[survivor].rest;
    }
    void trace_back(int survivor, message& out) { trace_back(survivor, d_plan.steps.size(), out); }

private:
    struct state {
        float rest;    ///< the other blocks' share of the bound
        uint16_t word; ///< the index of its word_search
        uint8_t above; ///< unvisited variables that may end the path
        bool on_limit; ///< the path so far is that of the last coset in use
    };
    struct generation {
        generation(const search_plan& plan, int capacity);
        aligned_array<float> tiles, bounds;
        aligned_array<state> states;
    };
    struct link {
        uint16_t parent;
        label choice;
    };
    struct candidate {
        float bound; ///< with the rest
        link from;
    };

    static bool follow_path(const step& now, label choice, state& path);

    void open_words(int first, int count, float* tile);
    void prepare_tile(size_t index, int first, int count);
    void open_block(size_t index, int hypothesis, float* lane);
    void gather_candidates(const step& now, int first, int count);
    void keep_best(int index);
    void expand(size_t index);
    void trace_back(int hypothesis, size_t steps, message& out);

    const search_plan& d_plan;
    kernels& d_work;
    const int d_lanes, d_capacity;

    word_search* d_searches = nullptr;
    int d_word_count = 0, d_width = 0, d_alive = 0, d_history_stride = 0;
    bool d_from_both_ends = false;
    uint64_t d_operations = 0;
    generation d_now, d_before;
    aligned_array<link> d_history;         ///< [step][hypothesis], as wide as this run needs
    aligned_array<candidate> d_candidates; ///< [word][2 × width]
    aligned_array<float> d_step_floors;    ///< each word's floor, raised while its list is full

    aligned_array<int32_t> d_parents, d_choices;
    aligned_array<float> d_scores, d_floors, d_rest;
    std::vector<passing_lanes> d_passing;
    aligned_array<float> d_ranking;
    std::vector<label> d_trace;
};

} // namespace gr::zrm
