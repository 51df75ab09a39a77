#include "ofdm/receive/format_1/phase_tracker.h"
#include "dsp/lanes.h"
#include "dsp/vectorised.h"

#include <gnuradio/math.h>

namespace gr::zrm::format_1 {

namespace {

using namespace simd;

/// The SFO to expect between two cheap crystals.
constexpr double clock_tolerance = 100e-6;
/// The least process noise, against the measurement's. The phase is then averaged over about
/// 1/√0.02 = 7 symbols, and the delay, which has no phase noise to follow, over 22.
constexpr double phase_process_noise = 0.02, delay_process_noise = 0.002;
/// The variance of the synchroniser's phase step, against one symbol's phase. A line through five
/// symbols would give a tenth, but the synchroniser also sees the noise outside the band.
constexpr double phase_step_variance = 1 / 7.0;
/// The window moves when it is this many samples off. More than a half keeps it from dithering.
constexpr double window_hysteresis = 0.6;
/// No clock drifts by more than this share of a symbol in a batch. A wild estimate is held to it.
constexpr double largest_window_shift = 1 / 64.0;

} // namespace

phase_tracker::phase_tracker(const waveform& shape)
    : d_fft_len(shape.fft_len()),
      d_symbol_len(shape.symbol_len()),
      d_bins(shape.layout().carriers()),
      d_ramp(shape.layout()),
      d_offsets(d_bins.size()),
      d_steps(d_bins.size())
{
}

void phase_tracker::start(const channel_estimator& channel, double phase_step, int symbols)
{
    // Measured from the centre of power, the errors of phase and delay are independent.
    const std::vector<gr_complex>& average = channel.average();
    double moment = 0, energy = std::numeric_limits<float>::min();
    for (size_t i = 0; i < d_bins.size(); ++i) {
        moment += d_bins[i] * power_of(average[i]);
        energy += power_of(average[i]);
    }
    const double centre = moment / energy;
    d_centre = two_pi / d_fft_len * centre;
    for (size_t i = 0; i < d_bins.size(); ++i)
        d_offsets[i] = static_cast<float>(two_pi / d_fft_len * (d_bins[i] - centre));
    set_channel(channel);

    // The channel's estimate stands for the preamble's middle symbol.
    const int middle = symbols / 2;
    const double drift = clock_tolerance * d_symbol_len;
    d_phase = {{phase_step * middle, 0},
               {phase_step, phase_step_variance * phase_variance(channel)},
               phase_process_noise};
    d_delay = {{0, 0}, {0, drift * drift}, delay_process_noise};
    for (int symbol = middle; symbol < symbols; ++symbol) {
        d_phase.advance();
        d_delay.advance();
    }
}

ZRM_VECTORISED void phase_tracker::set_channel(const channel_estimator& channel)
{
    const gr_complex* response = channel.response().data();
    float moment = std::numeric_limits<float>::min();
    for (size_t i = 0; i < d_offsets.size(); ++i)
        moment += power_of(response[i]) * d_offsets[i] * d_offsets[i];
    d_second_moment = moment;
    d_rms_offset = std::sqrt(moment / (channel.power() * d_offsets.size()));
}

double phase_tracker::phase_variance(const channel_estimator& channel) const
{
    return channel.noise() / (2.0 * d_offsets.size() * channel.power());
}

ZRM_VECTORISED void phase_tracker::forecast(int count, gr_complex* rotations)
{
    const int length = static_cast<int>(d_offsets.size());
    gr_complex* steps = d_steps.data();
    // The trackers' phase is that at the centre of power.
    d_ramp.write(d_phase.level() + d_centre * d_delay.level(), d_delay.level(), rotations);
    if (count > 1)
        d_ramp.write(d_phase.slope() + d_centre * d_delay.slope(), d_delay.slope(), steps);
    for (int symbol = 1; symbol < count; ++symbol, rotations += length)
        for (int i = 0; i < length; i += samples_per_vector)
            store(product(load(rotations + i), load(steps + i)), rotations + length + i);
    d_forecast_phase = d_phase;
    d_forecast_delay = d_delay;
    d_since_forecast = 0;
}

double phase_tracker::phase_lead() const
{
    return d_phase.level() - d_forecast_phase.level() - d_since_forecast * d_forecast_phase.slope();
}

double phase_tracker::delay_lead() const
{
    return d_delay.level() - d_forecast_delay.level() - d_since_forecast * d_forecast_delay.slope();
}

double phase_tracker::forecast_error() const
{
    return std::abs(phase_lead()) + d_rms_offset * std::abs(delay_lead());
}

ZRM_VECTORISED phase_tracker::common_phase phase_tracker::update(const gr_complex* gains,
                                                                 const channel_estimator& channel)
{
    const gr_complex* response = channel.response().data();
    const float* offsets = d_offsets.data();
    lanes products{}, moments{};
    for (size_t i = 0; i < d_offsets.size(); i += samples_per_vector) {
        const lanes product = conjugate_product(load(gains + i), load(response + i));
        const float* of = offsets + i;
        products += product;
        moments += product * lanes{of[0], of[0], of[1], of[1], of[2], of[2], of[3], of[3]};
    }
    const gr_complex correlation = sum_of_samples(products), moment = sum_of_samples(moments);
    const float magnitude = std::sqrt(power_of(correlation));
    const gr_complex measured = magnitude > 0 ? correlation / magnitude : 1;
    const double delay = -(moment * std::conj(measured)).imag() / d_second_moment;

    d_phase.correct(fast_atan2f(measured) - phase_lead(), phase_variance(channel));
    d_delay.correct(delay - delay_lead(), channel.noise() / (2.0 * d_second_moment));
    const gr_complex tracked = phasor(phase_lead());
    skip();
    return {measured, tracked};
}

void phase_tracker::skip()
{
    d_phase.advance();
    d_delay.advance();
    ++d_since_forecast;
}

int phase_tracker::take_window_shift()
{
    const double limit = std::max(1.0, largest_window_shift * d_symbol_len);
    if (!(std::abs(d_delay.level()) > window_hysteresis))
        return 0;
    const int samples = static_cast<int>(std::clamp(std::round(d_delay.level()), -limit, limit));
    d_delay.move(-samples);
    d_phase.move((d_centre + frequency()) * samples);
    return samples;
}

} // namespace gr::zrm::format_1
