#pragma once

#include <cstdint>
#include <vector>

namespace gr::zrm {

/// What is known of a signal's peaks so far.
struct peak_report {
    uint64_t count = 0;      ///< vectors or windows measured
    uint64_t over_bound = 0; ///< how many of them passed the bound by more than 0.004 dB
    double maximum = 0;      ///< peak over mean power, linear
    /// ccdf[i] is the share of the peaks that pass levels_db[i]. The last share is 0.
    std::vector<float> levels_db, ccdf;
};

} // namespace gr::zrm
