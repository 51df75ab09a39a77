#include "dsp/amplifier_model.h"
#include "dsp/require.h"

namespace gr::zrm {

amplifier_model::amplifier_model(const std::string& name, double input_power, double smoothness)
    : d_curve(curve_named(name)),
      d_input_power(require_positive("input_power", static_cast<float>(input_power))),
      d_smoothness(require_range("smoothness", smoothness, 0.1, 100.0))
{
}

amplifier_model::curve amplifier_model::curve_named(const std::string& name)
{
    if (name == "rapp")
        return curve::rapp;
    if (name == "saleh")
        return curve::saleh;
    if (name == "hard")
        return curve::hard;
    refuse("an amplifier's model is rapp, saleh or hard, not '{}'", name);
}

double amplifier_model::checked_backoff(double backoff_db)
{
    return require_range("backoff_db", backoff_db, -100.0, 100.0);
}

gr_complexd amplifier_model::gain(double drive) const
{
    if (d_curve == curve::hard)
        return drive > 1 ? 1 / std::sqrt(drive) : 1;
    if (d_curve == curve::saleh) {
        // Saleh's travelling-wave tube, with the input scaled so that the output peaks at 1.
        const double input_power = drive / 4 / 1.1517;
        return std::polar(1 / (1 + drive / 4), 4.0033 * input_power / (1 + 9.1040 * input_power));
    }
    if (d_smoothness == 2)
        return 1 / std::sqrt(std::sqrt(1 + drive * drive));
    const double larger = std::max(drive, 1.0), ratio = std::min(drive, 1.0) / larger;
    return std::pow(1 + std::pow(ratio, d_smoothness), -0.5 / d_smoothness) / std::sqrt(larger);
}

void amplifier_model::apply(double backoff_db,
                            const gr_complex* in,
                            size_t count,
                            gr_complex* out) const
{
    const double per_power = std::pow(10.0, -checked_backoff(backoff_db) / 10) / d_input_power;
    std::transform(in, in + count, out, [&](gr_complexd sample) {
        const double power = sample.real() * sample.real() + sample.imag() * sample.imag();
        return std::isfinite(power) ? gr_complex(sample * gain(power * per_power)) : 0;
    });
}

} // namespace gr::zrm
