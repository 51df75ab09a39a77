#include "ofdm/receive/detector.h"

#include <cstring>
#include <numeric>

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

/// The parts of one or two samples.
template <int count>
detector::quad load(const gr_complex* samples)
{
    detector::quad parts{};
    std::memcpy(&parts, samples, count * sizeof(gr_complex));
    return parts;
}

} // namespace

detector::detector(int symbol_len)
    : d_symbol_len(symbol_len),
      d_per_sample(1.0f / symbol_len),
      d_threshold(std::sqrt(threshold / (products * symbol_len)))
{
    restart(0);
}

void detector::restart(int64_t position)
{
    d_position = position;
    d_step = 0;
    d_sums = {};
    d_energies = {};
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
    quad sum{}, energy{}, along{}, across{};
    const auto add = [&](quad now, quad before) {
        sum += now;
        energy += now * now;
        along += now * before;
        across += now * quad{before[1], before[0], before[3], before[2]};
    };
    for (int i = 0; i + 1 < count; i += 2)
        add(load<2>(samples + i), load<2>(samples + i - d_symbol_len));
    if (count % 2)
        add(load<1>(samples + count - 1), load<1>(samples + count - 1 - d_symbol_len));
    d_position += count;
    const unsigned slot = ++d_step % steps_per_symbol;
    d_sums[slot] = quad{sum[0], sum[1], along[0] + along[1], across[1] - across[0]} +
                   quad{sum[2], sum[3], along[2] + along[3], across[3] - across[2]};
    d_energies[slot] = energy[0] + energy[1] + energy[2] + energy[3];

    // Summed anew each time: a running sum would remember the rounding of a huge sample.
    const quad total = std::accumulate(d_sums.begin(), d_sums.end(), quad{});
    const float power = std::accumulate(d_energies.begin(), d_energies.end(), 0.0f);
    const gr_complex whole(total[0], total[1]), lagged(total[2], total[3]);
    const gr_complex mean = whole * d_per_sample;
    d_stretches[d_step % ring] = {
        whole, lagged - mean * std::conj(stretch_before(1).sum),
        std::max(power - power_of(mean) * d_symbol_len, least_variance * power)};
}

std::optional<sighting> detector::scan(const sample_history& samples)
{
    const auto patience = static_cast<int>((preamble_symbols + symbols_to_wait) * d_symbol_len);
    for (int count; d_position + (count = step_length()) <= samples.end();) {
        step(samples.at(d_position), count);

        gr_complex correlation = 0;
        float variance = stretch_before(products).variance;
#pragma GCC unroll 4
        for (int symbol = 1; symbol <= products; ++symbol) {
            const stretch& seen = stretch_before(products - symbol);
            correlation +=
                seen.covariance * (std::conj(preamble_turn(symbol)) * preamble_turn(symbol - 1));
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
