#pragma once

#include "ofdm/receive/front_end/excision_mask.h"

#include <gnuradio/zrm/interference.h>

#include <array>
#include <optional>

namespace gr::zrm {

/// Follows what the excisor removes from frame to frame, and names it.
class ZRM_API interference_survey
{
public:
    explicit interference_survey(const band_plan& plan) : d_plan(plan) {}

    /// `position` is the number of the frame's middle sample.
    void add(const periodogram& spectrum, const std::vector<bin_run>& excised, int64_t position);

    /// The strongest first. Of more than 32, those seen longest ago are forgotten.
    std::vector<interference> found() const;
    /// How many of this kind were ever found.
    uint64_t count(interference::signal_kind kind) const
    {
        return d_counts[static_cast<int>(kind)];
    }

private:
    /// Frequencies are in cells.
    struct measurement {
        double centre, bandwidth, power;
    };
    struct track {
        std::array<measurement, 63> latest; ///< a ring, whose medians no odd frame can upset
        measurement usual;
        double centre; ///< follows a drift more closely
        int64_t frames, first_seen, last_seen;
        std::optional<interference::signal_kind> kind; ///< once it is confirmed
    };

    double separation(double one, double other) const
    {
        return std::remainder(one - other, d_plan.cells);
    }
    double noise_in(const periodogram& spectrum) const;
    measurement measure(const periodogram& spectrum, bin_run run) const;
    void follow(const measurement& seen, int64_t position);
    void summarise(track& signal);
    interference::signal_kind kind_of(const measurement& signal) const;

    const band_plan& d_plan;
    std::vector<measurement> d_measured;
    std::vector<track> d_tracks;
    std::array<uint64_t, 3> d_counts{};
};

} // namespace gr::zrm
