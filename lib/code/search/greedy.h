#pragma once

#include "code/search/kernels.h"

namespace gr::zrm {

/// Takes the best choice at every step, for one word in each lane.
class greedy
{
public:
    greedy(const search_plan& plan, kernels& work);

    /// `words` are one after another; there are at most work.lanes().
    void run(const float* words, int count);

    float metric(int lane) const { return d_bounds[lane]; }
    /// No word that was passed over has a higher metric than this.
    float doubt(int lane) const { return d_doubts[lane]; }
    /// Its coset may be one that is not in use.
    void spell(int lane, message& out) const
    {
        d_plan.spell(&d_choices[lane], d_lanes, d_plan.steps.size(), out);
    }

private:
    const search_plan& d_plan;
    kernels& d_work;
    const int d_lanes;
    aligned_array<float> d_tile, d_scores, d_bounds, d_rivals, d_doubts;
    aligned_array<int32_t> d_choices;
};

} // namespace gr::zrm
