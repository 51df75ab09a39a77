#include "code/search/greedy.h"

#include <cmath>

namespace gr::zrm {

greedy::greedy(const search_plan& plan, kernels& work)
    : d_plan(plan),
      d_work(work),
      d_lanes(work.lanes()),
      d_tile(plan.rows * d_lanes),
      d_scores(plan.most_choices * d_lanes),
      d_bounds(d_lanes),
      d_rejected(d_lanes),
      d_best_rejected(d_lanes),
      d_choices(plan.steps.size() * d_lanes)
{
}

void greedy::run(const float* words, int count)
{
    const int word_size = d_plan.rows - d_plan.carrier_row;
    const float* sources[max_lanes];
    for (int lane = 0; lane < d_lanes; ++lane)
        sources[lane] = words + std::min(lane, count - 1) * word_size;
    d_work.fill(sources, d_tile.data());
    std::fill_n(d_best_rejected.data(), d_lanes, -INFINITY);

    int32_t* choices = d_choices.data();
    for (const step& now : d_plan.steps) {
        d_work.score(now, d_tile.data(), d_bounds.data(), d_scores.data());
        d_work.pick(now, d_scores.data(), choices, d_bounds.data(), d_rejected.data());
        for (int lane = 0; lane < d_lanes; ++lane)
            d_best_rejected[lane] = std::max(d_best_rejected[lane], d_rejected[lane]);
        if (&now != &d_plan.steps.back())
            d_work.apply(now, d_tile.data(), choices);
        choices += d_lanes;
    }
}

} // namespace gr::zrm
