#include "code/search/beam.h"

#include <cmath>
#include <numeric>

namespace gr::zrm {

beam::generation::generation(const search_plan& plan, int capacity)
    : tiles(size_t{1} * capacity * plan.rows, unset), bounds(capacity), states(capacity, unset)
{
}

/// Choosing and copying a hypothesis costs about as much as scoring so many choices.
constexpr int hypothesis_cost = 32;

beam::beam(const search_plan& plan, kernels& work, int capacity)
    : d_plan(plan),
      d_work(work),
      d_lanes(work.lanes()),
      d_capacity(capacity),
      d_now(plan, capacity),
      d_before(plan, capacity),
      d_history(plan.steps.size() * capacity, unset),
      d_candidates(2 * capacity, unset),
      d_step_floors(capacity, unset),
      d_parents(d_lanes),
      d_choices(d_lanes),
      d_scores(plan.most_choices * d_lanes),
      d_floors(d_lanes),
      d_rest(d_lanes),
      d_passing(plan.most_choices + 1),
      d_ranking(2 * capacity + max_lanes, unset),
      d_trace(plan.steps.size())
{
}

size_t beam::bytes_per_hypothesis(const search_plan& plan)
{
    const size_t generation = (plan.rows + 1) * sizeof(float) + sizeof(state);
    return 2 * (generation + sizeof(candidate)) + 3 * sizeof(float) +
           plan.steps.size() * sizeof(link);
}

void beam::run(word_search* searches, int count, int width, bool from_both_ends)
{
    d_searches = searches;
    d_word_count = d_alive = count;
    d_width = width;
    d_history_stride = count * width;
    d_from_both_ends = from_both_ends;
    for (int i = 0; i < count; ++i) {
        d_now.states[i] = {0, static_cast<uint16_t>(i), 0, true};
        searches[i].pruned_for_room = searches[i].pruned_by_floor = -INFINITY;
    }
    for (size_t index = 0; index < d_plan.steps.size() && d_alive > 0; ++index) {
        for (int i = 0; i < count; ++i) {
            searches[i].count = 0;
            d_step_floors[i] = searches[i].floor;
        }
        for (int first = 0; first < d_alive; first += d_lanes) {
            const int filled = std::min(d_lanes, d_alive - first);
            prepare_tile(index, first, filled);
            gather_candidates(d_plan.steps[index], first, filled);
        }
        d_operations += int64_t{d_alive + d_lanes} *
                        (hypothesis_cost + d_plan.steps[index].choices + d_plan.rows);
        expand(index);
    }
}

/// False if the choice leads only to paths that end below their start, or to unused cosets.
bool beam::follow_path(const step& now, label choice, state& path)
{
    if (now.slots == 0)
        return true;
    const int above = now.starts > 1 ? now.slots - start_of(choice) : path.above;
    const int still_above = above - (slot_of(choice) >= now.slots - above);
    const bool unused = path.on_limit & (edge_of(choice) > now.last_edge);
    path.above = still_above;
    path.on_limit &= edge_of(choice) == now.last_edge;
    return (!unused) & ((still_above > 0) | (now.slots == 1));
}

void beam::open_words(int first, int count, float* tile)
{
    const float* sources[max_lanes];
    for (int lane = 0; lane < d_lanes; ++lane)
        sources[lane] = d_searches[first + std::min(lane, count - 1)].carriers;
    d_work.fill(sources, tile);
    for (int i = first; d_plan.block_by_block && i < first + count; ++i) {
        const float* metrics = d_searches[i].block_metrics;
        d_now.states[i].rest = std::accumulate(metrics + 1, metrics + d_plan.code.blocks, 0.0f);
    }
}

void beam::prepare_tile(size_t index, int first, int count)
{
    float* tile = &d_now.tiles[size_t{1} * first * d_plan.rows];
    if (index == 0)
        return open_words(first, count, tile);
    if (d_plan.steps[index].opens_block) {
        if (count < d_lanes)
            std::fill_n(tile, d_plan.rows * d_lanes, 0.0f);
        for (int lane = 0; lane < count; ++lane)
            open_block(index, first + lane, tile + lane);
        return;
    }
    const link* links = &d_history[(index - 1) * d_history_stride + first];
    for (int lane = 0; lane < count; ++lane) {
        d_parents[lane] = links[lane].parent;
        d_choices[lane] = links[lane].choice;
    }
    std::fill(&d_choices[count], &d_choices[d_lanes], 0);
    const step& before = d_plan.steps[index - 1];
    d_work.copy_parents(before, d_before.tiles.data(), d_parents.data(), count, tile);
    d_work.apply(before, tile, d_choices.data());
}

void beam::open_block(size_t index, int hypothesis, float* lane)
{
    state& path = d_now.states[hypothesis];
    const word_search& word = d_searches[path.word];
    const code_structure& code = d_plan.code;
    const int block = d_plan.steps[index].block;
    path.rest += d_now.bounds[hypothesis] - word.block_metrics[block];

    // The earlier blocks have settled the lower monomials. With those taken off, what is left
    // to find is this block's own monomials, and their limits are the component codes' checks.
    message known;
    trace_back(hypothesis, index, known);
    const auto settled = [&](int variable) {
        int sum = 0;
        for (int whole = code.block_start[block], part = whole; part > 0;)
            sum += known.coefficients[(part = (part - 1) & whole) | variable];
        return sum;
    };
    uint8_t phases[max_length / 2];
    phases[0] = settled(0) & (code.q - 1);
    for (int i = 0; i < code.free_count; ++i)
        for (int phase = settled(1 << code.free[i]), j = 0; j < 1 << i; ++j)
            phases[(1 << i) + j] = (phases[j] + phase) & (code.q - 1);

    const int parts = d_plan.parts;
    const float* in = word.carriers + block * code.block_length * parts;
    for (int i = 0; i < code.block_length; ++i, in += parts, lane += parts * d_lanes) {
        const gr_complex root = code.roots[phases[i]];
        const float re = in[0], im = in[parts - 1];
        lane[0] = re * root.real() + im * root.imag();
        if (parts == 2)
            lane[d_lanes] = im * root.real() - re * root.imag();
    }
}

void beam::gather_candidates(const step& now, int first, int count)
{
    const state* states = &d_now.states[first];
    d_work.score(now, &d_now.tiles[size_t{1} * first * d_plan.rows], &d_now.bounds[first],
                 d_scores.data());
    for (int lane = 0; lane < count; ++lane)
        d_floors[lane] = d_step_floors[states[lane].word] - states[lane].rest;
    std::fill(&d_floors[count], &d_floors[d_lanes], INFINITY);
    const int rows =
        d_work.select_above(now, d_scores.data(), d_floors.data(), d_passing.data(), d_rest.data());
    for (int lane = 0; lane < count; ++lane) {
        float& pruned_by_floor = d_searches[states[lane].word].pruned_by_floor;
        pruned_by_floor = std::max(pruned_by_floor, d_rest[lane] + states[lane].rest);
    }

    // Local copies tell the compiler that the stores below do not change these values.
    const step step_now = now;
    const bool any_path = d_from_both_ends;
    const int room = 2 * d_width;
    word_search* const searches = d_searches;
    candidate* const candidates = d_candidates.data();
    const float* const floors = d_step_floors.data();
    for (int i = 0; i < rows; ++i) {
        const label choice = d_plan.labels[step_now.first_label + d_passing[i].choice];
        const float* scores = &d_scores[d_passing[i].choice * d_lanes];
        for (unsigned lanes = d_passing[i].lanes; lanes != 0; lanes &= lanes - 1) {
            const int lane = __builtin_ctz(lanes);
            state path = states[lane];
            const float bound = scores[lane] + path.rest;
            const int index = path.word, before = searches[index].count;
            const int after = before + ((any_path || follow_path(step_now, choice, path)) &
                                        (bound > floors[index]));
            candidates[index * room + before] = {bound,
                                                 {static_cast<uint16_t>(first + lane), choice}};
            searches[index].count = after;
            if (after == room)
                keep_best(index);
        }
    }
}

/// Cuts a word's candidates down to the width. Their order is kept, so that a tile's parents lie in
/// few tiles.
void beam::keep_best(int index)
{
    word_search& word = d_searches[index];
    candidate* candidates = &d_candidates[index * 2 * d_width];
    float* ranking = d_ranking.data();
    const int count = word.count;
    for (int i = 0; i < count; ++i)
        ranking[i] = candidates[i].bound;
    const auto [cut, above_cut] = d_work.find_cut(ranking, count, d_width);
    int ties = d_width - above_cut, kept = 0;
    for (int i = 0; i < count; ++i) {
        const bool tied = ranking[i] == cut && ties-- > 0;
        candidates[kept] = candidates[i];
        kept += tied | (ranking[i] > cut);
    }
    word.count = kept;
    word.pruned_for_room = std::max(word.pruned_for_room, cut);
    d_step_floors[index] = cut;
}

void beam::expand(size_t index)
{
    std::swap(d_now, d_before);
    link* links = &d_history[index * d_history_stride];
    d_alive = 0;
    for (int i = 0; i < d_word_count; ++i) {
        word_search& word = d_searches[i];
        if (word.count > d_width)
            keep_best(i);
        word.first = d_alive;
        const candidate* chosen = &d_candidates[i * 2 * d_width];
        for (int j = 0; j < word.count; ++j, ++d_alive) {
            state path = d_before.states[chosen[j].from.parent];
            follow_path(d_plan.steps[index], chosen[j].from.choice, path);
            d_now.states[d_alive] = path;
            d_now.bounds[d_alive] = chosen[j].bound - path.rest;
            links[d_alive] = chosen[j].from;
        }
    }
}

void beam::trace_back(int hypothesis, size_t steps, message& out)
{
    for (size_t index = steps; index-- > 0;) {
        const link from = d_history[index * d_history_stride + hypothesis];
        d_trace[index] = from.choice;
        hypothesis = from.parent;
    }
    d_plan.to_message(d_trace.data(), 1, steps, out);
}

} // namespace gr::zrm
