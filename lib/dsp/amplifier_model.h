#pragma once

#include <gnuradio/gr_complex.h>
#include <gnuradio/zrm/api.h>

#include <string>

namespace gr::zrm {

/// A memoryless amplifier with a gain of 1 for small signals: an AM/AM curve and, for Saleh's
/// model, an AM/PM curve. docs/blocks.md has their formulas.
class ZRM_API amplifier_model
{
public:
    /// `name` is "rapp", "saleh" or "hard". Back-off is counted from `input_power`.
    amplifier_model(const std::string& name, double input_power, double smoothness);

    static double checked_backoff(double backoff_db);
    void apply(double backoff_db, const gr_complex* in, size_t count, gr_complex* out) const;

private:
    enum class curve { rapp, saleh, hard };
    static curve curve_named(const std::string& name);
    /// The complex gain for a sample whose power is `drive` times the saturated output power.
    gr_complexd gain(double drive) const;

    curve d_curve;
    double d_input_power, d_smoothness;
};

} // namespace gr::zrm
