#include "ofdm/receive/channel/decision_estimator.h"
#include "dsp/vectorised.h"
#include "ofdm/receive/channel/subcarrier_vectors.h"
#include "ofdm/receive/channel/symbol_limiter.h"

#include <gnuradio/math.h>

namespace gr::zrm {

namespace {

/// The first forecast rests on the preamble alone. The decoder is fastest on the longest batch.
constexpr int first_batch = 4, longest_batch = 16;
/// A forecast may be off by this many radians over q: a tenth of the way to a wrong PSK symbol.
constexpr double forecast_tolerance = 0.3;
/// A symbol's residual is stale when it passes this many times the noise, which is 4.5 standard
/// deviations on 32 subcarriers, and what twice the forecast's tolerance would leave.
constexpr float stale_residual = 1.8f;
/// Below this, float rounding is the noise.
constexpr float least_symbol_noise = 1e-6f;
/// How many symbols the average of a steady channel covers. Its error then costs under 0.1 dB.
constexpr float longest_memory = 32;
/// The noise is averaged over this many symbols: on 32 subcarriers it is then good to 0.2 dB.
constexpr float noise_memory = 16;
/// Projecting a full average gains under 0.1 dB, which a subcarrier at 13 dB can spare.
constexpr float ample_snr = 20;
/// The projection is the costly step, so it runs only when this share of the average is new.
constexpr float refresh_share = 0.25f;
/// The noise in 32 subcarriers varies by 18%, so it seldom passes this many times its mean.
constexpr float most_noise = 1.3f;
/// The SFO to expect between two cheap crystals.
constexpr double clock_tolerance = 100e-6;
/// The least process noise, against the measurement's. The phase is then averaged over about
/// 1/√0.02 = 7 symbols, and the delay, which has no phase noise to follow, over 22.
constexpr double phase_process_noise = 0.02, delay_process_noise = 0.002;
/// The variance of the synchroniser's phase step, against one symbol's phase. A line through five
/// symbols would give a tenth, but the synchroniser also sees the noise outside the band.
constexpr double phase_step_variance = 1 / 7.0;
/// In nanoseconds, for each subcarrier of a batch and of a projection's path.
constexpr double tracking_cost = 15, projection_cost = 60;

} // namespace

decision_estimator::decision_estimator(const waveform& shape)
    : d_length(shape.subcarriers()),
      d_fft_len(shape.fft_len()),
      d_symbol_len(shape.symbol_len()),
      d_bins(shape.layout().carriers()),
      d_basis(shape),
      d_average(d_length),
      d_response(d_length),
      d_previous(d_length),
      d_gains(d_length),
      d_ones(d_length, 1),
      d_offsets(d_length)
{
}

void decision_estimator::train(const captured_burst& burst,
                               demodulator& symbols,
                               resource_grid& grid)
{
    const int first = burst.lock.first_symbol, end = burst.format->preamble.symbols();
    d_averaged = d_symbols = end - first;
    grid.reserve(end);
    symbols.demodulate(first, d_symbols, {}, grid.received(first));
    double scatter = 0, moment = 0, energy = std::numeric_limits<float>::min();
    for (int i = 0; i < d_length; ++i) {
        const auto gain = [&](int at) {
            return grid.received(first + at)[i] * std::conj(burst.word(at)[i]);
        };
        d_average[i] = 0;
        for (int at = 0; at < d_symbols; ++at)
            d_average[i] += (d_previous[i] = gain(at)) / d_averaged;
        for (int at = 0; at < d_symbols; ++at)
            scatter += power_of(gain(at) - d_average[i]) / (d_symbols - 1);
        moment += d_bins[i] * power_of(d_average[i]);
        energy += power_of(d_average[i]);
    }
    d_residual = d_noise = std::max<float>(scatter, least_symbol_noise) / d_length;

    // Measured from the centre of power, the errors of phase and delay are independent.
    d_centre = two_pi / d_fft_len * moment / energy;
    for (int i = 0; i < d_length; ++i)
        d_offsets[i] = static_cast<float>(two_pi / d_fft_len * d_bins[i] - d_centre);
    project();
    write(grid, first, d_symbols);
    d_sums = {d_symbols * d_power, d_symbols * d_noise};

    // The estimate stands for the preamble's middle symbol.
    d_phase = {{0, 0}, {0, phase_step_variance * phase_variance()}, phase_process_noise};
    d_delay = {{0, 0}, {0, std::pow(clock_tolerance * d_symbol_len, 2)}, delay_process_noise};
    for (int symbol = d_symbols / 2; symbol < d_symbols; ++symbol) {
        d_phase.advance();
        d_delay.advance();
    }
}

void decision_estimator::write(resource_grid& grid, int first, int count) const
{
    for (int symbol = first; symbol < first + count; ++symbol)
        std::copy(d_response.begin(), d_response.end(), grid.gains(symbol));
    std::fill_n(grid.noise(first), count * d_length, d_residual);
}

bool decision_estimator::follow(const captured_burst& burst,
                                demodulator& symbols,
                                resource_grid& grid,
                                const symbol_decider& decide,
                                int rotations,
                                double least_snr,
                                work_budget& budget)
{
    const double tolerance = forecast_tolerance / std::max(rotations, 4);
    const int known_end = burst.known.back() + 1;
    for (int first = burst.format->preamble.symbols(), batch = first_batch;
         first < burst.symbols();) {
        const bool is_known = first < known_end;
        if (budget.is_spent() || !(is_known || d_power > least_snr * d_residual))
            return false;
        const int count = std::min(batch, (is_known ? known_end : burst.symbols()) - first);
        const kalman_tracker phase = d_phase, delay = d_delay;
        grid.reserve(first + count);
        symbols.demodulate(first, count,
                           {phase.level() + d_centre * delay.level(),
                            phase.slope() + d_centre * delay.slope(), delay.level(), delay.slope()},
                           grid.received(first));
        for (int symbol = first; symbol < first + count; ++symbol)
            limit_symbol(grid.received(symbol), d_response, d_power, d_noise);
        write(grid, first, count);
        const gr_complex* words =
            is_known ? burst.word(first - burst.known.front()) : decide(first, count);

        const double rms_offset = std::sqrt(d_second_moment / (d_power * d_length));
        int taken = 0;
        for (bool is_stale = false; taken < count && !is_stale; ++taken) {
            const double phase_lead = d_phase.level() - phase.level() - taken * phase.slope();
            const double delay_lead = d_delay.level() - delay.level() - taken * delay.slope();
            if (std::abs(phase_lead) + rms_offset * std::abs(delay_lead) > tolerance)
                break;
            const float residual = update(grid.received(first + taken), words + taken * d_length,
                                          phase_lead, delay_lead);
            is_stale = residual > stale_residual * d_noise + std::pow(2 * tolerance, 2) * d_power;
            // The channel has faded away from its average, so the past must count for less.
            if (is_stale)
                d_averaged = std::max(d_averaged / 2, 1.0f);
        }
        if (d_unused >= refresh_share * d_averaged) {
            project();
            budget.spend(projection_cost * d_length * d_basis.size());
        }
        budget.spend(tracking_cost * d_length * count);
        first += taken;
        batch = std::min(2 * taken, longest_batch);
    }
    return true;
}

ZRM_VECTORISED float decision_estimator::update(const gr_complex* received,
                                                const gr_complex* word,
                                                double phase_lead,
                                                double delay_lead)
{
    using namespace simd;
    const int length = d_length;
    const gr_complex* response = d_response.data();
    gr_complex *gains = d_gains.data(), *average = d_average.data(), *previous = d_previous.data();
    lanes products{}, moments{};
    for (int i = 0; i < length; i += samples_per_vector) {
        const lanes seen = conjugate_product(load(received + i), load(word + i));
        const lanes match = conjugate_product(seen, load(response + i));
        store(seen, gains + i);
        products += match;
        moments += match * for_both_parts(&d_offsets[i]);
    }
    const gr_complex correlation = sum_of_samples(products);
    const float magnitude = std::sqrt(power_of(correlation));
    const gr_complex back = magnitude > 0 ? std::conj(correlation) / magnitude : 1;
    const double before = d_phase.level();
    d_phase.correct(-fast_atan2f(back) - phase_lead, phase_variance());
    d_delay.correct(-(sum_of_samples(moments) * back).imag() / d_second_moment - delay_lead,
                    d_noise / (2.0 * d_second_moment));

    // The average takes the tracked phase out, and the errors the symbol's own.
    d_averaged = std::min(d_averaged + 1, longest_memory);
    const float share = 1 / d_averaged;
    const lanes weight = repeated(share * phasor(before - d_phase.level() - phase_lead));
    lanes residuals{}, changes{};
    for (int i = 0; i < length; i += samples_per_vector) {
        const lanes seen = load(gains + i), aligned = product(seen, repeated(back));
        const lanes error = aligned - load(response + i), change = aligned - load(previous + i);
        residuals += error * error;
        changes += change * change;
        store(aligned, previous + i);
        store((1 - share) * load(average + i) + product(seen, weight), average + i);
    }
    const float residual = std::max(sum_of_lanes(residuals), least_symbol_noise) / length;
    const float step = std::max(1.0f / ++d_symbols, 1 / noise_memory);
    d_residual += step * (residual - d_residual);
    // The difference of two symbols holds the noise of both.
    d_noise += step * (std::max(sum_of_lanes(changes) / 2, least_symbol_noise) / length - d_noise);
    d_sums.power += d_power;
    d_sums.noise += d_noise;
    ++d_unused;
    d_phase.advance();
    d_delay.advance();
    return residual;
}

ZRM_VECTORISED void decision_estimator::project()
{
    d_response = d_average;
    if (d_averaged < longest_memory || d_power < ample_snr * d_noise) {
        d_basis.fit(d_average, d_ones);
        d_gains = d_average;
        for (int path = 0; path < d_basis.size(); ++path)
            subtract_multiple(d_gains.data(),
                              inner_product_of(d_gains.data(), d_basis[path], d_length),
                              d_basis[path], d_length);
        // No more is taken off than noise can explain, in case a path was missed.
        const float outside = symbol_energy(d_gains.data(), d_length);
        const float noise = most_noise * d_length * d_noise / d_averaged;
        subtract_multiple(d_response.data(), noise / std::max(outside, noise), d_gains.data(),
                          d_length);
    }
    d_unused = 0;
    d_power = d_second_moment = least_symbol_noise * least_symbol_noise;
    for (int i = 0; i < d_length; ++i) {
        d_power += power_of(d_response[i]) / d_length;
        d_second_moment += power_of(d_response[i]) * d_offsets[i] * d_offsets[i];
    }
}

} // namespace gr::zrm
