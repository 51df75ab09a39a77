#pragma once

#include <gnuradio/gr_complex.h>

#include <functional>

namespace gr::zrm {

/// What an estimator says of a whole burst. Powers are those on a subcarrier.
struct channel_summary {
    double power = 0, noise = 1;
    double phase_step = 0; ///< what the lock left of the CFO, in radians per symbol
};

/// Decides `count` symbols in a row from the grid as it stands, and returns their subcarriers.
using symbol_decider = std::function<const gr_complex*(int first, int count)>;

} // namespace gr::zrm
