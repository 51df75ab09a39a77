#pragma once

#include <gnuradio/sync_block.h>
#include <gnuradio/zrm/api.h>

namespace gr::zrm {

/// A power amplifier with a gain of 1 for small signals, whose output saturates `backoff_db`
/// above `input_power`. The message port "backoff" takes a number, or a pair that ends in one.
class ZRM_API amplifier : virtual public sync_block
{
public:
    using sptr = std::shared_ptr<amplifier>;

    /// `model` is "rapp", "saleh" or "hard". `smoothness` is Rapp's p.
    static sptr make(const std::string& model = "rapp",
                     double backoff_db = 3,
                     double input_power = 1,
                     double smoothness = 2);

    virtual double backoff_db() const = 0;
    /// An invalid value is ignored with a warning.
    virtual void set_backoff_db(double backoff_db) = 0;
};

} // namespace gr::zrm
