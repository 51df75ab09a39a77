#pragma once

#include <cstdint>

namespace gr::zrm {

/// A signal that a receiver's front end found and removed. docs/interference.md tells how.
struct interference {
    enum class signal_kind {
        tone,       ///< narrower than half a subcarrier: steady, drifting or keyed
        narrowband, ///< a modulated signal among our subcarriers
        neighbour,  ///< a modulated signal beside them
    };

    signal_kind kind;
    double frequency;   ///< its centre when last seen, in FFT bins from DC
    double bandwidth;   ///< FFT bins; 0 for a tone
    double inr_db;      ///< its power while it was on, over the noise power per sample
    int64_t first_seen; ///< sample number
    int64_t last_seen;  ///< sample number

    const char* kind_name() const
    {
        constexpr const char* names[] = {"tone", "narrowband", "neighbour"};
        return names[static_cast<int>(kind)];
    }
};

} // namespace gr::zrm
