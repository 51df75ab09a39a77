#include "ofdm/receive/acquire/detector.h"
#include "dsp/vectorised.h"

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
/// A symbol of the default waveform. A known length lets the compiler unroll its sums.
constexpr int usual_symbol_len = 80;

using namespace simd;

/// Where a step begins within a symbol.
constexpr int edge(int step, int symbol_len) { return step * symbol_len / detector::steps; }

/// Within each half of the vectors: a0 + a2, a1 + a3, b0 + b2, b1 + b3.
[[gnu::always_inline]] inline lanes sums_in_halves(lanes a, lanes b)
{
    return shuffled<0, 1, 8, 9, 4, 5, 12, 13>(a, b) + shuffled<2, 3, 10, 11, 6, 7, 14, 15>(a, b);
}

/// The sums of the samples in each of four vectors, as four samples.
[[gnu::always_inline]] inline lanes pairs_of_four(const lanes* four)
{
    const lanes a = sums_in_halves(four[0], four[1]), b = sums_in_halves(four[2], four[3]);
    return shuffled<0, 1, 2, 3, 8, 9, 10, 11>(a, b) + shuffled<4, 5, 6, 7, 12, 13, 14, 15>(a, b);
}

/// Sums the real parts of each of eight vectors into one lane, and the imaginary parts likewise.
[[gnu::always_inline]] inline void sum_each(const lanes (&of)[8], lanes& real, lanes& imag)
{
    const lanes first = pairs_of_four(of), second = pairs_of_four(of + 4);
    real = shuffled<0, 2, 4, 6, 8, 10, 12, 14>(first, second);
    imag = shuffled<1, 3, 5, 7, 9, 11, 13, 15>(first, second);
}

/// Each window is the later steps of one symbol and the earlier steps of the next. A running sum
/// would be simpler, but would remember the rounding of a huge sample.
[[gnu::always_inline]] inline lanes window_sums(lanes earlier, lanes latest)
{
    const lanes zero{};
    latest += shuffled<8, 0, 1, 2, 3, 4, 5, 6>(latest, zero);
    latest += shuffled<8, 8, 0, 1, 2, 3, 4, 5>(latest, zero);
    latest += shuffled<8, 8, 8, 8, 0, 1, 2, 3>(latest, zero);
    earlier = shuffled<1, 2, 3, 4, 5, 6, 7, 8>(earlier, zero);
    earlier += shuffled<1, 2, 3, 4, 5, 6, 7, 8>(earlier, zero);
    earlier += shuffled<2, 3, 4, 5, 6, 7, 8, 8>(earlier, zero);
    earlier += shuffled<4, 5, 6, 7, 8, 8, 8, 8>(earlier, zero);
    return earlier + latest;
}

} // namespace

detector::detector(int symbol_len, const std::vector<preamble>& preambles)
    : d_symbol_len(symbol_len)
{
    for (int step = 0; step < steps; ++step) {
        const int own =
            (edge(step + 1, symbol_len) - edge(step, symbol_len) - 1) % samples_per_vector + 1;
        for (int part = 0; part < 2 * samples_per_vector; ++part)
            d_own_parts[step][part] = part / 2 >= samples_per_vector - own;
    }
    for (const preamble& known : preambles) {
        const int products = known.symbols() - 1;
        pattern& added = d_patterns.emplace_back();
        added.offsets.resize(products / 4);
        std::array<int, 4> found{};
        for (int symbol = products; symbol > 0; --symbol) {
            const int turns = (known.quarter_turns[symbol] - known.quarter_turns[symbol - 1]) & 3;
            added.offsets.at(found[turns]++)[turns] = symbol - products;
        }
        added.threshold = std::sqrt(detection_threshold / (products * symbol_len));
        added.wait = static_cast<int>((known.symbols() + hold_share * products) * symbol_len);
        d_past = std::max(d_past, products);
    }
    restart(0);
}

void detector::restart(int64_t position)
{
    d_position = position;
    d_earlier_steps = d_earlier_windows = sums{};
    d_moments.assign(d_past + batch, moments{});
    for (pattern& each : d_patterns)
        each.best.reset();
}

std::vector<detection> detector::unconfirmed() const
{
    std::vector<detection> held;
    for (const pattern& each : d_patterns)
        if (each.best)
            held.push_back(*each.best);
    return held;
}

template <int known_len>
[[gnu::always_inline]] inline detector::sums detector::sum_steps(const gr_complex* symbol) const
{
    const int length = known_len ? known_len : d_symbol_len;
    lanes sum[steps], lagged[steps], energy[steps];
#pragma GCC unroll 8
    for (int step = 0; step < steps; ++step) {
        lanes total{}, squares{}, along{}, across{};
        const int start = edge(step, length);
        for (int end = edge(step + 1, length); end > start; end -= samples_per_vector) {
            const int first = end - samples_per_vector;
            const lanes before = load(symbol + first - length);
            lanes now = load(symbol + first);
            if (first <= start)
                now *= d_own_parts[step];
            total += now;
            squares += now * now;
            along += now * before;
            across += now * shuffled<1, 0, 3, 2, 5, 4, 7, 6>(before, before);
        }
        sum[step] = total;
        energy[step] = squares;
        across *= lanes{-1, 1, -1, 1, -1, 1, -1, 1};
        lagged[step] = shuffled<0, 8, 1, 9, 4, 12, 5, 13>(along, across) +
                       shuffled<2, 10, 3, 11, 6, 14, 7, 15>(along, across);
    }
    sums out;
    lanes energy_real, energy_imag;
    sum_each(sum, out.real, out.imag);
    sum_each(lagged, out.lagged_real, out.lagged_imag);
    sum_each(energy, energy_real, energy_imag);
    out.energy = energy_real + energy_imag;
    return out;
}

[[gnu::always_inline]] inline void detector::write_moments(const sums& latest, moments* out)
{
    const sums &earlier = d_earlier_steps, &before = d_earlier_windows;
    const sums now{window_sums(earlier.real, latest.real), window_sums(earlier.imag, latest.imag),
                   window_sums(earlier.lagged_real, latest.lagged_real),
                   window_sums(earlier.lagged_imag, latest.lagged_imag),
                   window_sums(earlier.energy, latest.energy)};
    const float per_sample = 1.0f / d_symbol_len;
    const lanes real = now.real * per_sample, imag = now.imag * per_sample;
    out->covariance_real = now.lagged_real - real * before.real - imag * before.imag;
    out->covariance_imag = now.lagged_imag - imag * before.real + real * before.imag;
    out->variance =
        larger(now.energy - real * now.real - imag * now.imag, least_variance * now.energy);
    out->largest_of_four = larger(larger(out[0].variance, out[-1].variance),
                                  larger(out[-2].variance, out[-3].variance));
    d_earlier_steps = latest;
    d_earlier_windows = now;
}

[[gnu::always_inline]] inline void
detector::match(int preamble, int symbol, std::vector<detection>& out)
{
    pattern& known = d_patterns[preamble];
    const int products = 4 * static_cast<int>(known.offsets.size());
    const moments *latest = &d_moments[d_past + symbol], *four = latest;
    // Dividing by the largest variance keeps the edge of a strong burst from looking like a match.
    lanes real{}, imag{}, variance = larger(latest[-products].variance, lanes{} + silent_power);
    for (const std::array<ptrdiff_t, 4>& offsets : known.offsets) {
        const moments &a = latest[offsets[0]], &b = latest[offsets[1]], &c = latest[offsets[2]],
                      &d = latest[offsets[3]];
        real += (a.covariance_real - c.covariance_real) + (b.covariance_imag - d.covariance_imag);
        imag += (a.covariance_imag - c.covariance_imag) - (b.covariance_real - d.covariance_real);
        variance = larger(variance, four->largest_of_four);
        four -= 4;
    }
    const lanes scale = 1 / (static_cast<float>(products) * variance);
    real *= scale;
    imag *= scale;
    const lanes squared = real * real + imag * imag;

    lanes highest = larger(squared, shuffled<4, 5, 6, 7, 0, 1, 2, 3>(squared, squared));
    highest = larger(highest, shuffled<2, 3, 0, 1, 6, 7, 4, 5>(highest, highest));
    const int64_t position = d_position + symbol * d_symbol_len;
    const float level =
        known.best ? std::min(known.best->strength, detection::dominant) : known.threshold;
    const bool is_due = known.best && position + d_symbol_len >= known.best->start + known.wait;
    if (!is_due && std::max(highest[0], highest[1]) <= level * level)
        return;
    for (int step = 0; step < steps; ++step) {
        const int64_t end = position + edge(step + 1, d_symbol_len);
        const int64_t start = end - (products + 1) * d_symbol_len;
        // No part of one preamble matches so well, so these are two that overlap.
        if (known.best && start > known.best->start + d_symbol_len &&
            std::min(known.best->strength, std::sqrt(squared[step])) > detection::dominant)
            out.push_back(*std::exchange(known.best, std::nullopt));
        const float to_beat = known.best ? known.best->strength : known.threshold;
        if (squared[step] > to_beat * to_beat)
            known.best = {preamble,
                          start,
                          std::sqrt(squared[step]),
                          std::atan2(imag[step], real[step]),
                          variance[step] / d_symbol_len,
                          products + 1};
        if (known.best && end >= known.best->start + known.wait)
            out.push_back(*std::exchange(known.best, std::nullopt));
    }
}

ZRM_VECTORISED void detector::scan(const sample_history& samples, std::vector<detection>& out)
{
    while (const int count =
               std::min<int64_t>((samples.end() - d_position) / d_symbol_len, batch)) {
        for (int symbol = 0; symbol < count; ++symbol) {
            const gr_complex* first = samples.at(d_position + symbol * d_symbol_len);
            write_moments(d_symbol_len == usual_symbol_len ? sum_steps<usual_symbol_len>(first)
                                                           : sum_steps<0>(first),
                          &d_moments[d_past + symbol]);
        }
        for (int preamble = 0; preamble < static_cast<int>(d_patterns.size()); ++preamble)
            for (int symbol = 0; symbol < count; ++symbol)
                match(preamble, symbol, out);
        std::copy_n(&d_moments[count], d_past, d_moments.begin());
        d_position += count * d_symbol_len;
    }
}

} // namespace gr::zrm
