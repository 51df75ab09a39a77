#include "code/search/search.h"

#include <cmath>
#include <numeric>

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

/// From this many variables on, a list loses most of its words in the first steps, where little
/// has been added up. A path's two ends then give it two chances, so both are tried.
constexpr int long_path = 7;
/// After a list this long, the search goes on only for words that do not stand out from the noise.
constexpr int longest_unconditional_list = 128;
/// A word stands out if it beats the best of a random code by this many standard deviations. On
/// 256 and 1024 subcarriers, 1.5 lost hardly more words than no test at all.
constexpr float standing_out = 2;

int affordable(const search_plan& plan, size_t budget)
{
    const size_t count = std::min<size_t>(budget / beam::bytes_per_hypothesis(plan), longest_list);
    return std::max(static_cast<int>(count) / max_lanes, 1) * max_lanes;
}

int whole_vectors(int count) { return (count + max_lanes - 1) / max_lanes * max_lanes; }

/// The metric that another word must pass. A bound that is higher by rounding alone is a tie.
float to_beat(float metric) { return metric * (metric > 0 ? 1 + rounding_share : 1.0f); }

} // namespace

search::search(const code_structure& code, int list_size, int batch, listener found)
    : d_plan(code),
      d_work(kernels::make(d_plan)),
      d_list_size(list_size),
      d_word_size(code.length * d_plan.parts),
      d_cached_capacity(std::min(usual_capacity, affordable(d_plan, cache_size))),
      d_from_both_ends(code.cosets == coset_choice::one_path && code.free_count >= long_path),
      d_found(std::move(found)),
      d_greedy(d_plan, *d_work),
      d_beam(d_plan, *d_work, std::max(whole_vectors(list_size), d_cached_capacity)),
      d_metrics(batch),
      d_best_rejected(batch),
      d_open(batch),
      d_searches(batch)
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

word_search search::search_for(int word, float floor) const
{
    const float* block_metrics =
        d_plan.block_by_block ? d_block_metrics + word * d_plan.code.blocks : nullptr;
    return {d_words + word * d_word_size, block_metrics, floor, 0, 0, 0, 0};
}

int search::words_per_run(int width) const { return std::max(d_cached_capacity / width, 1); }

/// At a low SNR the bounds of a long code prove nothing, so its words are judged by a test of
/// significance. The best of 2^bits unrelated words lies near √(2·bits·ln 2) standard deviations.
bool search::stands_out(int word) const
{
    const float* parts = d_words + word * d_word_size;
    const float energy = std::inner_product(parts, parts + d_word_size, parts, 0.0f);
    const auto level = static_cast<float>(std::sqrt(2 * d_plan.code.bits * M_LN2)) + standing_out;
    return d_metrics[word] > level * std::sqrt(energy / d_plan.parts);
}

/// Whether a list longer than the one `tried` might still find a better message.
bool search::is_doubtful(int word, int tried) const
{
    if (!(d_best_rejected[word] > to_beat(d_metrics[word])))
        return false;
    return !tests_significance() || tried < longest_unconditional_list || !stands_out(word);
}

/// Reports the best survivor whose coset is in use, if there is one.
void search::take_best_survivor(int word, const word_search& done)
{
    message content;
    for (float ceiling = INFINITY;;) {
        int best = -1;
        for (int other = done.first; other < done.first + done.count; ++other)
            if (d_beam.metric(other) < ceiling &&
                (best < 0 || d_beam.metric(other) > d_beam.metric(best)))
                best = other;
        if (best < 0)
            return;
        d_beam.trace_back(best, content);
        ceiling = d_beam.metric(best);
        if (is_coset_in_use(d_plan.code, content.ranks)) {
            d_metrics[word] = ceiling;
            return d_found(word, content);
        }
    }
}

template <class Wanted>
void search::run_pass(int width, bool from_both_ends, Wanted wanted)
{
    int open = 0;
    for (int word = 0; word < d_count; ++word) {
        d_open[open] = word;
        open += wanted(word);
    }
    for (int first = 0, most = words_per_run(width); first < open; first += most) {
        const int* words = &d_open[first];
        const int count = std::min(most, open - first);
        for (int i = 0; i < count; ++i)
            d_searches[i] = search_for(words[i], to_beat(d_metrics[words[i]]));
        d_beam.run(d_searches.data(), count, width, from_both_ends);
        for (int i = 0; i < count; ++i) {
            d_best_rejected[words[i]] = d_searches[i].pruned_for_room;
            take_best_survivor(words[i], d_searches[i]);
        }
    }
}

void search::widen()
{
    for (int tried = 0; tried < d_list_size;) {
        const int next = std::max(tried, 1) * growth;
        const int width = 2 * next < d_list_size ? next : d_list_size;
        run_pass(width, d_from_both_ends, [&](int word) { return is_doubtful(word, tried); });
        tried = width;
    }
    // From both ends, every survivor may lie in an unused coset. From one end, none can.
    if (d_from_both_ends)
        run_pass(std::min(growth, d_list_size), false,
                 [&](int word) { return std::isinf(d_metrics[word]); });
}

int search::usual_width() const
{
    return tests_significance() ? std::min(d_list_size, longest_unconditional_list) : d_list_size;
}

void search::list(const float* margins,
                  int width,
                  const std::function<void(int, const word_search&, beam&)>& visit)
{
    const int most = tests_significance() ? 1 : words_per_run(width);
    for (int first = 0; first < d_count; first += most) {
        const int count = std::min(most, d_count - first);
        for (int i = 0; i < count; ++i)
            d_searches[i] = search_for(first + i, d_metrics[first + i] - margins[first + i]);
        const bool is_widened = tests_significance() && !stands_out(first);
        d_beam.run(d_searches.data(), count, is_widened ? d_list_size : width, false);
        for (int i = 0; i < count; ++i)
            visit(first + i, d_searches[i], d_beam);
    }
}

} // namespace gr::zrm
