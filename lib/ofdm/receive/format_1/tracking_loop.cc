#include "ofdm/receive/format_1/tracking_loop.h"
#include "dsp/vectorised.h"
#include "ofdm/receive/equaliser.h"

namespace gr::zrm::format_1 {

namespace {

using namespace simd;

/// A forecast may be off by this many radians over q: a tenth of the way to a wrong PSK symbol.
constexpr double forecast_tolerance = 0.3;
/// A symbol's residual is stale when it passes this many times the noise, which is 4.5 standard
/// deviations on 32 subcarriers, and what twice the forecast's tolerance would leave.
constexpr float stale_residual = 1.8f;
/// A symbol is as forecast under this many times the noise: 2.8 standard deviations.
constexpr float expected_residual = 1.5f;
/// The estimators take at least one symbol in this many, which leaves them a quarter of their work.
constexpr int longest_update_interval = 4;

} // namespace

tracking_loop::tracking_loop(const waveform& shape, const preamble& known)
    : d_preamble(known),
      d_length(shape.code().length()),
      d_fft_len(shape.fft_len()),
      d_symbol_len(shape.symbol_len()),
      d_demodulator(shape),
      d_limiter(d_length),
      d_channel(shape, known),
      d_phase(shape),
      d_received(max_batch * d_length),
      d_rotations(max_batch * d_length),
      d_scratch(d_length)
{
}

[[gnu::always_inline]] inline void tracking_loop::subtract_dc(gr_complex offset,
                                                              gr_complex* subcarriers) const
{
    const gr_complex* dc = d_demodulator.dc_subcarriers().data();
    for (int i = 0, length = d_length; i < length; i += samples_per_vector)
        store(load(subcarriers + i) - product(load(dc + i), repeated(offset)), subcarriers + i);
}

void tracking_loop::train(const sample_history& samples, const burst_lock& lock)
{
    d_demodulator.tune(lock);
    const double phase_step = lock.frequency * d_symbol_len;
    const int count = d_preamble.symbols() - lock.first_symbol;
    std::vector<gr_complex> rotations(count);
    d_window = lock.window + lock.first_symbol * d_symbol_len;
    for (int i = 0; i < count; ++i, d_window += d_symbol_len) {
        rotations[i] = d_preamble.rotation(lock.first_symbol + i) * phasor(phase_step * i);
        d_means[i] = d_demodulator.demodulate(samples.at(d_window), &d_received[i * d_length]);
    }
    const std::vector<gr_complex> offsets = d_dc.train(d_means.data(), rotations, d_length);
    for (int i = 0; i < count; ++i)
        subtract_dc(offsets[i], &d_received[i * d_length]);
    d_limiter.limit_preamble(d_received.data(), count);

    d_channel.train(d_received.data(), rotations);
    d_phase.start(d_channel, phase_step, count);
    d_skipped = 0;
    d_variance_of_mean = d_demodulator.variance_of_mean(d_channel.response());
}

ZRM_VECTORISED void
tracking_loop::equalise(const sample_history& samples, int count, gr_complex* matched)
{
    const int length = d_length;
    d_phase.forecast(count, d_rotations.data());
    // Each step goes through the whole batch, so that the processor overlaps its symbols.
    gr_complex* received = d_received.data();
    const gr_complex *rotations = d_rotations.data(), *response = d_channel.response().data();
    for (int symbol = 0; symbol < count; ++symbol)
        d_means[symbol] = d_demodulator.demodulate(samples.at(d_window + symbol * d_symbol_len),
                                                   received + symbol * length);
    for (int symbol = 0; symbol < count; ++symbol)
        subtract_dc(d_dc.offset_in(d_means[symbol], d_variance_of_mean, d_channel.noise()),
                    received + symbol * length);
    d_limiter.limit(received, count, d_channel);
    for (int i = 0; i < length; i += samples_per_vector) {
        const lanes gains = load(response + i);
        for (int at = i; at < count * length; at += length) {
            const lanes derotated = conjugate_product(load(received + at), load(rotations + at));
            store(derotated, received + at);
            store(equalised(derotated, gains), matched + at);
        }
    }
}

[[gnu::always_inline]] inline bool tracking_loop::is_as_forecast(int symbol,
                                                                 const gr_complex* decided) const
{
    const gr_complex *received = &d_received[symbol * d_length],
                     *response = d_channel.response().data();
    lanes squares{};
    for (int i = 0; i < d_length; i += samples_per_vector) {
        const lanes error = load(received + i) - product(load(decided + i), load(response + i));
        squares += error * error;
    }
    return sum_of_lanes(squares) < expected_residual * d_length * d_channel.noise();
}

ZRM_VECTORISED int
tracking_loop::update(const gr_complex* decided, int count, int q, bool has_snr_to_spare)
{
    const double tolerance = forecast_tolerance / std::max(q, 4);
    int symbol = 0;
    for (bool is_stale = false; symbol < count && !is_stale; ++symbol) {
        if (d_phase.forecast_error() > tolerance)
            break;
        if (has_snr_to_spare && d_channel.is_settled() && ++d_skipped < longest_update_interval &&
            is_as_forecast(symbol, decided + symbol * d_length)) {
            d_phase.skip();
            continue;
        }
        d_skipped = 0;
        const float residual = update_from(symbol, decided + symbol * d_length);
        is_stale = residual > stale_residual * d_channel.noise() +
                                  std::pow(2 * tolerance, 2) * d_channel.power();
        if (is_stale)
            d_channel.forget();
    }
    if (d_channel.refresh()) {
        d_phase.set_channel(d_channel);
        d_variance_of_mean = d_demodulator.variance_of_mean(d_channel.response());
    }
    d_window += symbol * d_symbol_len + d_phase.take_window_shift();
    return symbol;
}

ZRM_VECTORISED float tracking_loop::update_from(int symbol, const gr_complex* decided)
{
    const int length = d_length;
    const gr_complex *received = &d_received[symbol * length],
                     *rotations = &d_rotations[symbol * length];
    const gr_complex *response = d_channel.response().data(),
                     *dc = d_demodulator.dc_subcarriers().data();
    gr_complex* gains = d_scratch.data();
    lanes mean_of_word{};
    for (int i = 0; i < length; i += samples_per_vector) {
        const lanes word = load(decided + i);
        store(conjugate_product(load(received + i), word), gains + i);
        mean_of_word += product(product(word, load(response + i)),
                                conjugate_product(load(rotations + i), load(dc + i)));
    }
    const auto [measured, tracked] = d_phase.update(gains, d_channel);
    d_dc.update(d_means[symbol] - measured * sum_of_samples(mean_of_word));
    return d_channel.update(gains, measured, tracked);
}

} // namespace gr::zrm::format_1
