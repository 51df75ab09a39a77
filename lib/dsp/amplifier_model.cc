#include "dsp/amplifier_model.h"
#include "dsp/require.h"

namespace gr::zrm {

namespace {

// Saleh's fit to a travelling-wave tube (1981). At an input amplitude r, the output's amplitude is
// proportional to r / (1 + βa·r²), and its phase is αφ·r² / (1 + βφ·r²).
constexpr double saleh_beta_a = 1.1517, saleh_alpha_phi = 4.0033, saleh_beta_phi = 9.1040;
/// With a gain of 1 for small signals, Saleh's output peaks at half of the input that drives it
/// there. So an output that peaks at a power of 1 does so at this drive.
constexpr double saleh_peak_drive = 4;

} // namespace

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
        const double r_squared = drive / saleh_peak_drive / saleh_beta_a;
        return std::polar(1 / (1 + drive / saleh_peak_drive),
                          saleh_alpha_phi * r_squared / (1 + saleh_beta_phi * r_squared));
    }
    // Rapp's gain is (1 + drive^p)^(-1/2p). The usual p = 2 needs no pow(). For any other p, the
    // larger term is taken out of the sum, so that its power cannot overflow.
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
