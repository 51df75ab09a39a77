#include "ofdm/receive/detector.h"

#include <cstring>

namespace gr::zrm {

namespace {

/// In units of the correlation's variance on white noise, which then passes it about once in
/// 500 symbols.
constexpr float detection_threshold = 6.5f;
/// A preamble correlates weakly with itself when early, so a peak is held for this share of the
/// preamble's steps in case a higher one follows.
constexpr double hold_share = 0.8125;
/// What rounding leaves of a pure DC offset must not count as a signal: 40 dB under the DC.
constexpr float least_variance = 1e-4f;

/// A step has too few samples for VOLK, or for wider vectors.
using quad = float __attribute__((vector_size(16)));

/// The parts of one or two samples.
template <int count>
quad load(const gr_complex* samples)
{
    quad parts{};
    std::memcpy(&parts, samples, count * sizeof(gr_complex));
    return parts;
}

/// Each window is the later steps of one symbol and the earlier steps of the next. A running sum
/// would be simpler, but would remember the rounding of a huge sample.
template <class PerStep>
PerStep window_sums(const PerStep& earlier, const PerStep& latest)
{
    PerStep windows;
    float head = 0, tail = 0;
    for (size_t step = 0; step < windows.size(); ++step)
        windows[step] = head += latest[step];
    for (size_t step = windows.size() - 1; step > 0; --step)
        windows[step - 1] += tail += earlier[step];
    return windows;
}

} // namespace

detector::detector(int symbol_len, const std::vector<preamble>& preambles)
    : d_symbol_len(symbol_len)
{
    for (int step = 0; step <= steps; ++step)
        d_edges[step] = step * symbol_len / steps;
    for (const preamble& known : preambles) {
        const int products = known.symbols() - 1;
        pattern& added = d_patterns.emplace_back();
        for (int symbol = products; symbol > 0; --symbol)
            added.weights.push_back(std::conj(known.rotation(symbol)) * known.rotation(symbol - 1) /
                                    static_cast<float>(products));
        added.threshold = std::sqrt(detection_threshold / (products * symbol_len));
        added.wait = static_cast<int>((known.symbols() + hold_share * products) * symbol_len);
    }
    restart(0);
}

void detector::restart(int64_t position)
{
    d_position = position;
    d_symbol = 0;
    d_earlier_steps = d_earlier_windows = {};
    d_moments = {};
    for (pattern& each : d_patterns)
        each.best.reset();
}

detector::sums detector::sum_steps(const gr_complex* symbol) const
{
    sums out;
    for (int step = 0; step < steps; ++step) {
        quad sum{}, energy{}, along{}, across{};
        const auto add = [&](quad now, quad before) {
            sum += now;
            energy += now * now;
            along += now * before;
            across += now * quad{before[1], before[0], before[3], before[2]};
        };
        int i = d_edges[step];
        for (; i + 1 < d_edges[step + 1]; i += 2)
            add(load<2>(symbol + i), load<2>(symbol + i - d_symbol_len));
        if (i < d_edges[step + 1])
            add(load<1>(symbol + i), load<1>(symbol + i - d_symbol_len));
        const quad total = quad{sum[0], sum[1], along[0] + along[1], across[1] - across[0]} +
                           quad{sum[2], sum[3], along[2] + along[3], across[3] - across[2]};
        out.real[step] = total[0];
        out.imag[step] = total[1];
        out.lagged_real[step] = total[2];
        out.lagged_imag[step] = total[3];
        out.energy[step] = energy[0] + energy[1] + energy[2] + energy[3];
    }
    return out;
}

void detector::update_moments(const sums& latest)
{
    const sums &earlier = d_earlier_steps, &before = d_earlier_windows;
    const sums now{window_sums(earlier.real, latest.real), window_sums(earlier.imag, latest.imag),
                   window_sums(earlier.lagged_real, latest.lagged_real),
                   window_sums(earlier.lagged_imag, latest.lagged_imag),
                   window_sums(earlier.energy, latest.energy)};
    moments& out = d_moments[++d_symbol % ring];
    const float per_sample = 1.0f / d_symbol_len;
    for (int step = 0; step < steps; ++step) {
        const float real = now.real[step] * per_sample, imag = now.imag[step] * per_sample;
        out.covariance_real[step] =
            now.lagged_real[step] - real * before.real[step] - imag * before.imag[step];
        out.covariance_imag[step] =
            now.lagged_imag[step] - imag * before.real[step] + real * before.imag[step];
        out.variance[step] =
            std::max(now.energy[step] - real * now.real[step] - imag * now.imag[step],
                     least_variance * now.energy[step]);
    }
    d_earlier_steps = latest;
    d_earlier_windows = now;
}

void detector::match(int preamble, std::vector<detection>& out)
{
    pattern& known = d_patterns[preamble];
    const int products = static_cast<int>(known.weights.size());
    // Dividing by the largest variance keeps the edge of a strong burst from looking like a match.
    per_step real{}, imag{}, variance = d_moments[(d_symbol - products) % ring].variance;
    for (int age = 0; age < products; ++age) {
        const moments& seen = d_moments[(d_symbol - age) % ring];
        const float along = known.weights[age].real(), across = known.weights[age].imag();
#pragma GCC unroll 1
        for (int step = 0; step < steps; ++step) {
            real[step] += along * seen.covariance_real[step] - across * seen.covariance_imag[step];
            imag[step] += along * seen.covariance_imag[step] + across * seen.covariance_real[step];
            variance[step] = std::max(variance[step], seen.variance[step]);
        }
    }
    per_step squared;
    for (int step = 0; step < steps; ++step)
        squared[step] = power_of(gr_complex(real[step], imag[step]) *
                                 (1 / std::max(variance[step], silent_power)));

    for (int step = 0; step < steps; ++step) {
        const int64_t end = d_position + d_edges[step + 1];
        const float to_beat = known.best ? known.best->strength : known.threshold;
        if (squared[step] > to_beat * to_beat)
            known.best = {preamble, end - (products + 1) * d_symbol_len, std::sqrt(squared[step]),
                          std::atan2(imag[step], real[step]), variance[step] / d_symbol_len};
        if (known.best && end >= known.best->start + known.wait)
            out.push_back(*std::exchange(known.best, std::nullopt));
    }
}

void detector::scan(const sample_history& samples, std::vector<detection>& out)
{
    for (; d_position + d_symbol_len <= samples.end(); d_position += d_symbol_len) {
        update_moments(sum_steps(samples.at(d_position)));
        for (int preamble = 0; preamble < static_cast<int>(d_patterns.size()); ++preamble)
            match(preamble, out);
    }
}

} // namespace gr::zrm
