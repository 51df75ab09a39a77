#pragma once

#include "code/search/beam.h"
#include "code/search/greedy.h"

#include <functional>

namespace gr::zrm {

/// Finds the best word for each of a batch: greedily, then with ever longer lists for the words
/// where something that was dropped might still win.
class search
{
public:
    /// Is called with each message that beats the best that its word had before.
    using listener = std::function<void(int word, const message&)>;

    search(const code_structure& code, int list_size, int batch, listener found);
    search(const search&) = delete;
    static int max_list_size(const code_structure& code, size_t budget);

    /// `words` are one after another, in the order of the plan's rows.
    void start(const float* words, const float* block_metrics, int count);
    void take_greedy_answers();
    /// Says that a word's best message is known.
    void settle(int word, float metric);
    /// Searches again, with longer lists, the words whose best message is not yet proven.
    void widen();

    uint64_t operations() const { return d_beam.operations(); }
    float metric(int word) const { return d_metrics[word]; }

    /// The list that every word may have. A long code has a longer one only for doubtful words.
    int usual_width() const;

    /// Lists the messages within `margins[word]` of each word's best, for `visit` to read. The list
    /// is `width` long, but a long code's doubtful words get the whole list size.
    void list(const float* margins,
              int width,
              const std::function<void(int word, const word_search&, beam&)>& visit);

private:
    word_search search_for(int word, float floor) const;
    /// Searches the words for which wanted(word) is true.
    template <class Wanted>
    void run_pass(int width, bool from_both_ends, Wanted wanted);
    bool is_doubtful(int word, int tried) const;
    bool tests_significance() const { return d_from_both_ends && d_plan.code.blocks == 1; }
    bool stands_out(int word) const;
    void take_best_survivor(int word, const word_search& done);
    int words_per_run(int width) const;

    const search_plan d_plan;
    const std::unique_ptr<kernels> d_work;
    const int d_list_size, d_word_size;
    const int d_cached_capacity; ///< the hypotheses that fit in the cache
    const bool d_from_both_ends;
    const listener d_found;
    greedy d_greedy;
    beam d_beam;

    const float* d_words = nullptr;
    const float* d_block_metrics = nullptr;
    int d_count = 0;
    std::vector<float> d_metrics, d_best_rejected;
    std::vector<int> d_open;
    std::vector<word_search> d_searches;
};

} // namespace gr::zrm
