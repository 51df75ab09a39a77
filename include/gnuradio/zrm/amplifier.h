#pragma once

#include <gnuradio/sync_block.h>
#include <gnuradio/zrm/api.h>

#include <array>
#include <optional>

namespace gr::zrm {

/// The "points" of an amplifier file: input amplitude, output amplitude, and phase in degrees.
using amplifier_points = std::vector<std::array<double, 3>>;

/// A power amplifier with a gain of 1 for small signals, whose output saturates `backoff_db`
/// above `input_power`. With an `input_power` of 0, the block measures it: the running mean of its
/// input, idle zeros left out. The message port "backoff" takes a number, or a pair that ends in
/// one.
class ZRM_API amplifier : virtual public sync_block
{
public:
    using sptr = std::shared_ptr<amplifier>;

    /// `model` is "rapp", "saleh" or "hard". `smoothness` is Rapp's p.
    static sptr make(const std::string& model = "rapp",
                     double backoff_db = 3,
                     double input_power = 1,
                     double smoothness = 2);
    /// Plays a measured amplifier. With no back-off, it saturates at the level that it was measured
    /// to, whatever `input_power` is.
    static sptr make_measured(const amplifier_points& points,
                              std::optional<double> backoff_db = {},
                              double input_power = 1);

    virtual double backoff_db() const = 0;
    /// An invalid value is ignored with a warning.
    virtual void set_backoff_db(double backoff_db) = 0;
};

} // namespace gr::zrm
