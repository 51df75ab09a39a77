#pragma once

// Follows one path's gain through a burst by Kalman smoothing.
//
// The gain is modelled as a second-order Gauss-Markov process, whose bandwidth is the one under
// which the measurements are likeliest. A steady channel is then averaged over the whole burst, and
// a fast one is interpolated much as a cubic spline would.

#include <gnuradio/gr_complex.h>
#include <gnuradio/zrm/api.h>

#include <vector>

namespace gr::zrm {

struct gain_measurement {
    int symbol;
    gr_complex gain;
    float variance; ///< infinite where only an estimate is wanted
};

struct gain_estimate {
    gr_complex gain;
    gr_complex slope; ///< per symbol
    float variance;
};

struct fading_model {
    double power;
    int bandwidth; ///< a step on a logarithmic scale
};

/// The measurements come in order, no further apart than the longest pilot interval. Unless it
/// `must_bridge_gaps`, the model may be one that says nothing of a gap's middle.
ZRM_API fading_model likeliest_fading(const std::vector<gain_measurement>& measurements,
                                      bool must_bridge_gaps = true);

/// Estimates the gain at each measurement from all the others, by a forward and a backward filter
/// (Fraser and Potter, 1969). Leaving its own out keeps a wrong decision from confirming itself.
ZRM_API void smooth_fading(const std::vector<gain_measurement>& measurements,
                           const fading_model& model,
                           std::vector<gain_estimate>& estimates);

} // namespace gr::zrm
