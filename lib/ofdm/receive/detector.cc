#include "ofdm/receive/detector.h"

namespace gr::zrm {

namespace {

constexpr int products = preamble_symbols - 1;
/// In units of the correlation's variance on white noise, which then passes it about once in
/// 500 symbols.
constexpr float threshold = 6.5f;
/// A preamble correlates weakly with itself up to three symbols early.
constexpr float symbols_to_wait = 3.25f;
/// What rounding leaves of a pure DC offset must not count as a signal.
constexpr float least_variance = 1e-4f;

} // namespace

detector::detector(int symbol_len)
    : d_symbol_len(symbol_len), d_threshold(std::sqrt(threshold / (products * symbol_len)))
{
    restart(0);
}

void detector::restart(int64_t position)
{
    d_position = position;
    d_step = 0;
    d_sums = {};
    d_stretches = {};
    d_best.reset();
}

int detector::step_length() const
{
    const int part = d_step % steps_per_symbol;
    return (part + 1) * d_symbol_len / steps_per_symbol - part * d_symbol_len / steps_per_symbol;
}

const detector::stretch& detector::stretch_before(int symbols) const
{
    return d_stretches[(d_step - symbols * steps_per_symbol) % ring];
}

void detector::step(const gr_complex* samples, int count)
{
    sums fresh{};
    for (int i = 0; i < count; ++i) {
        fresh.sum += samples[i];
        fresh.lagged += samples[i] * std::conj(samples[i - d_symbol_len]);
        fresh.energy += power_of(samples[i]);
    }
    d_position += count;
    d_sums[++d_step % steps_per_symbol] = fresh;

    // Summed anew each time: a running sum would remember the rounding of a huge sample.
    sums whole{};
    for (const sums& part : d_sums) {
        whole.sum += part.sum;
        whole.lagged += part.lagged;
        whole.energy += part.energy;
    }
    const gr_complex mean = whole.sum * (1.0f / d_symbol_len);
    d_stretches[d_step % ring] = {
        whole.sum, whole.lagged - mean * std::conj(stretch_before(1).sum),
        std::max(whole.energy - power_of(mean) * d_symbol_len, least_variance * whole.energy)};
}

std::optional<sighting> detector::scan(const sample_history& samples)
{
    const auto patience = static_cast<int>((preamble_symbols + symbols_to_wait) * d_symbol_len);
    for (int count; d_position + (count = step_length()) <= samples.end();) {
        step(samples.at(d_position), count);

        gr_complex correlation = 0;
        float variance = stretch_before(products).variance;
        for (int symbol = 1; symbol <= products; ++symbol) {
            const stretch& seen = stretch_before(products - symbol);
            correlation +=
                seen.covariance * std::conj(preamble_turn(symbol)) * preamble_turn(symbol - 1);
            variance = std::max(variance, seen.variance);
        }
        correlation *= 1 / std::max(products * variance, 1e-36f);

        const float to_beat = d_best ? d_best->strength : d_threshold;
        if (power_of(correlation) > to_beat * to_beat)
            d_best = {d_position - preamble_symbols * d_symbol_len,
                      std::sqrt(power_of(correlation)), std::arg(correlation)};
        if (d_best && d_position >= d_best->start + patience)
            return std::exchange(d_best, std::nullopt);
    }
    return std::nullopt;
}

} // namespace gr::zrm
