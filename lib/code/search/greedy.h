#pragma once

#include "code/search/kernels.h"

namespace gr::zrm {

/// Successive cancellation: takes the best choice at every step, for one word in each lane.
class greedy
{
public:
    greedy(const search_plan& plan, kernels& work);

    /// `words` are one after another; there are at most work.lanes().
    void run(const float* words, int count);

    float metric(int lane) const { return d_bounds[lane]; }
    /// No word that was rejected has a higher metric than this.
    float best_rejected(int lane) const { return d_best_rejected[lane]; }
    /// The message's coset may be one that is not in use.
    void trace_back(int lane, message& out) const
    {
        d_plan.to_message(&d_choices[lane], d_lanes, d_plan.steps.size(), out);
    }

private:
    const search_plan& d_plan;
    kernels& d_work;
    const int d_lanes;
    aligned_array<float> d_tile, d_scores, d_bounds, d_rejected, d_best_rejected;
    aligned_array<int32_t> d_choices;
};

} // namespace gr::zrm
