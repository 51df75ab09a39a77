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
/// The running mean forgets over this many samples, which hold even a Gaussian signal's power to
/// 0.03 dB.
constexpr double mean_power_memory = 16384;
/// A sample this far under the mean is idle: a filter's rounding, where a gap had zeros.
constexpr double idle_share = 1e-6;

double checked_input_power(double power)
{
    return power == 0 ? 0 : require_positive("input_power", static_cast<float>(power));
}

} // namespace

amplifier_model::amplifier_model(const std::string& name, double input_power, double smoothness)
    : d_curve(curve_named(name)),
      d_input_power(checked_input_power(input_power)),
      d_smoothness(require_range("smoothness", smoothness, 0.1, 100.0))
{
}

amplifier_model::amplifier_model(const transfer_curve& measured, std::optional<double> input_power)
    : d_curve(curve::measured),
      d_measured(measured),
      d_input_power(checked_input_power(input_power.value_or(std::pow(measured.saturation(), 2))))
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
    if (d_measured) {
        const double input = std::sqrt(drive) * d_measured->saturation();
        return input > 0 ? d_measured->at(input) / input : 0;
    }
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

void amplifier_model::measure(double power)
{
    // Rounding dies out. Samples that stay so weak are the signal, after a drop in level or after
    // one wild sample. The mean then starts anew, as it does after a rise of the same size.
    const bool is_idle = power <= idle_share * d_input_power;
    d_idle_run = is_idle ? d_idle_run + 1 : 0;
    if (is_idle && d_idle_run < mean_power_memory)
        return;
    if (is_idle || idle_share * power > d_input_power)
        d_input_power = d_samples_measured = 0;
    // The mean is a plain one until its memory is full, so that it is right from the first symbol.
    d_samples_measured = std::min(d_samples_measured + 1, mean_power_memory);
    d_input_power += (power - d_input_power) / d_samples_measured;
}

void amplifier_model::apply(double backoff_db, const gr_complex* in, size_t count, gr_complex* out)
{
    const double mean_drive = std::pow(10.0, -checked_backoff(backoff_db) / 10);
    for (size_t i = 0; i < count; ++i) {
        const gr_complexd sample = in[i];
        const double power = sample.real() * sample.real() + sample.imag() * sample.imag();
        const bool is_signal = power > 0 && std::isfinite(power);
        if (is_signal && d_measures_input)
            measure(power);
        out[i] = is_signal ? gr_complex(sample * gain(power * mean_drive / d_input_power)) : 0;
    }
}

} // namespace gr::zrm
