#include "code/search/search.h"

#include <cmath>

namespace gr::zrm {

namespace {

constexpr int longest_list = 16384;
/// Enough hypotheses for many words to share the vectors, few enough to stay in the cache.
constexpr int usual_capacity = 1024;
constexpr size_t cache_size = 400'000;
constexpr int growth = 4;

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

/// What a rival must pass: a bound that is higher by rounding alone is a tie.
float to_beat(float metric) { return metric * (metric > 0 ? 1.000001f : 1.0f); }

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
      d_doubts(batch),
      d_open(batch),
      d_quests(d_beam.capacity())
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
    std::fill_n(d_doubts.begin(), count, INFINITY);
}

void search::take_greedy_answers()
{
    message content;
    for (int first = 0, lanes = d_work->lanes(); first < d_count; first += lanes) {
        const int count = std::min(lanes, d_count - first);
        d_greedy.run(d_words + first * d_word_size, count);
        for (int lane = 0; lane < count; ++lane) {
            d_greedy.spell(lane, content);
            if (d_plan.code.paths && content.ranks[0] > d_plan.code.last_ranks[0])
                continue;
            d_metrics[first + lane] = d_greedy.metric(lane);
            d_doubts[first + lane] = d_list_size > 1 ? d_greedy.doubt(lane) : -INFINITY;
            d_found(first + lane, content);
        }
    }
}

void search::settle(int word, float metric)
{
    d_metrics[word] = metric;
    d_doubts[word] = -INFINITY;
}

void search::widen()
{
    for (int width = growth; 2 * width < d_list_size; width *= growth)
        run_pass(width);
    run_pass(d_list_size);
}

quest search::quest_for(int word, float floor) const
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
        open += d_doubts[word] > to_beat(d_metrics[word]);
    }
    message content;
    for (int first = 0, most = d_beam.capacity() / width; first < open; first += most) {
        const int* words = &d_open[first];
        const int count = std::min(most, open - first);
        for (int i = 0; i < count; ++i)
            d_quests[i] = quest_for(words[i], to_beat(d_metrics[words[i]]));
        d_beam.run(d_quests.data(), count, width);
        for (int i = 0; i < count; ++i) {
            const quest& done = d_quests[i];
            d_doubts[words[i]] = done.crowded_out;
            if (done.count == 0)
                continue;
            int best = done.first;
            for (int other = best + 1; other < done.first + done.count; ++other)
                best = d_beam.metric(other) > d_beam.metric(best) ? other : best;
            d_metrics[words[i]] = d_beam.metric(best);
            d_beam.spell(best, content);
            d_found(words[i], content);
        }
    }
}

void search::list(const float* margins, const std::function<void(int, const quest&, beam&)>& visit)
{
    for (int first = 0, most = d_beam.capacity() / d_list_size; first < d_count; first += most) {
        const int count = std::min(most, d_count - first);
        for (int i = 0; i < count; ++i)
            d_quests[i] = quest_for(first + i, d_metrics[first + i] - margins[first + i]);
        d_beam.run(d_quests.data(), count, d_list_size);
        for (int i = 0; i < count; ++i)
            visit(first + i, d_quests[i], d_beam);
    }
}

} // namespace gr::zrm
