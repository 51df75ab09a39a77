#include "code/search/search.h"

#include <cmath>

namespace gr::zrm {

namespace {

/// Hypotheses are numbered in 16 bits, and their candidates are twice as many.
constexpr int longest_list = 16384;
/// This many hypotheses let many words share the vectors.
constexpr int usual_capacity = 1024;
/// The bytes of hypotheses that stay in a core's L2 cache, which is 512 kB on small processors.
constexpr size_t cache_size = 400'000;
/// Each pass has this many times the last one's list, so earlier passes add at most a third.
constexpr int growth = 4;
/// Sums of the same floats in another order differ by about this share: 8 units in the last place.
constexpr float rounding_share = 1e-6f;

int affordable(const search_plan& plan, size_t budget)
{
    const size_t count = std::min<size_t>(budget / beam::bytes_per_hypothesis(plan), longest_list);
    return std::max(static_cast<int>(count) / max_lanes, 1) * max_lanes;
}

int capacity_for(const search_plan& plan, int list_size)
{
    const int needed = (list_size + max_lanes - 1) / max_lanes * max_lanes;
    return std::max(needed, std::min(usual_capacity, affordable(plan, cache_size)));
}

/// The metric that another word must pass. A bound that is higher by rounding alone is a tie.
float to_beat(float metric) { return metric * (metric > 0 ? 1 + rounding_share : 1.0f); }

} // namespace

search::search(const code_structure& code, int list_size, int batch, listener found)
    : d_plan(code),
      d_work(kernels::make(d_plan)),
      d_list_size(list_size),
      d_word_size(code.length * d_plan.parts),
      d_found(std::move(found)),
      d_greedy(d_plan, *d_work),
      d_beam(d_plan, *d_work, capacity_for(d_plan, list_size)),
      d_metrics(batch),
      d_best_rejected(batch),
      d_open(batch),
      d_searches(d_beam.capacity())
{
}

int search::max_list_size(const code_structure& code, size_t budget)
{
    return affordable(search_plan(code), budget);
}

void search::start(const float* words, const float* block_metrics, int count)
{
    d_words = words;
    d_block_metrics = block_metrics;
    d_count = count;
    std::fill_n(d_metrics.begin(), count, -INFINITY);
    std::fill_n(d_best_rejected.begin(), count, INFINITY);
}

void search::take_greedy_answers()
{
    message content;
    for (int first = 0, lanes = d_work->lanes(); first < d_count; first += lanes) {
        const int count = std::min(lanes, d_count - first);
        d_greedy.run(d_words + first * d_word_size, count);
        for (int lane = 0; lane < count; ++lane) {
            d_greedy.trace_back(lane, content);
            if (d_plan.code.paths && content.ranks[0] > d_plan.code.last_ranks[0])
                continue;
            d_metrics[first + lane] = d_greedy.metric(lane);
            d_best_rejected[first + lane] =
                d_list_size > 1 ? d_greedy.best_rejected(lane) : -INFINITY;
            d_found(first + lane, content);
        }
    }
}

void search::settle(int word, float metric)
{
    d_metrics[word] = metric;
    d_best_rejected[word] = -INFINITY;
}

void search::widen()
{
    for (int width = growth; 2 * width < d_list_size; width *= growth)
        run_pass(width);
    run_pass(d_list_size);
}

word_search search::search_for(int word, float floor) const
{
    const float* block_metrics =
        d_plan.block_by_block ? d_block_metrics + word * d_plan.code.blocks : nullptr;
    return {d_words + word * d_word_size, block_metrics, floor, 0, 0, 0, 0};
}

void search::run_pass(int width)
{
    int open = 0;
    for (int word = 0; word < d_count; ++word) {
        d_open[open] = word;
        open += d_best_rejected[word] > to_beat(d_metrics[word]);
    }
    message content;
    for (int first = 0, most = d_beam.capacity() / width; first < open; first += most) {
        const int* words = &d_open[first];
        const int count = std::min(most, open - first);
        for (int i = 0; i < count; ++i)
            d_searches[i] = search_for(words[i], to_beat(d_metrics[words[i]]));
        d_beam.run(d_searches.data(), count, width);
        for (int i = 0; i < count; ++i) {
            const word_search& done = d_searches[i];
            d_best_rejected[words[i]] = done.pruned_for_room;
            if (done.count == 0)
                continue;
            int best = done.first;
            for (int other = best + 1; other < done.first + done.count; ++other)
                best = d_beam.metric(other) > d_beam.metric(best) ? other : best;
            d_metrics[words[i]] = d_beam.metric(best);
            d_beam.trace_back(best, content);
            d_found(words[i], content);
        }
    }
}

void search::list(const float* margins,
                  int width,
                  const std::function<void(int, const word_search&, beam&)>& visit)
{
    for (int first = 0, most = d_beam.capacity() / width; first < d_count; first += most) {
        const int count = std::min(most, d_count - first);
        for (int i = 0; i < count; ++i)
            d_searches[i] = search_for(first + i, d_metrics[first + i] - margins[first + i]);
        d_beam.run(d_searches.data(), count, width);
        for (int i = 0; i < count; ++i)
            visit(first + i, d_searches[i], d_beam);
    }
}

} // namespace gr::zrm
