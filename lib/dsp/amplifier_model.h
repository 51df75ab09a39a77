#pragma once

#include "dsp/transfer_curve.h"

#include <optional>
#include <string>

namespace gr::zrm {

/// A memoryless amplifier: an AM/AM curve and, for Saleh's model or a measured one, an AM/PM curve.
/// docs/amplifiers.md has the formulas.
class ZRM_API amplifier_model
{
public:
    /// `name` is "rapp", "saleh" or "hard". Back-off is counted from `input_power`. If that is 0,
    /// it is counted from the running mean of the input, idle zeros left out.
    amplifier_model(const std::string& name, double input_power, double smoothness);
    /// With no `input_power`, a back-off of 0 leaves the curve as it was measured.
    amplifier_model(const transfer_curve& measured, std::optional<double> input_power);

    static double checked_backoff(double backoff_db);
    void apply(double backoff_db, const gr_complex* in, size_t count, gr_complex* out);

private:
    enum class curve { rapp, saleh, hard, measured };
    static curve curve_named(const std::string& name);
    /// The complex gain for a sample whose power is `drive` times the saturated output power.
    gr_complexd gain(double drive) const;
    void measure(double power);

    curve d_curve;
    std::optional<transfer_curve> d_measured;
    double d_input_power, d_smoothness = 0;
    bool d_measures_input = d_input_power == 0;
    double d_samples_measured = 0;
    int d_idle_run = 0;
};

} // namespace gr::zrm
