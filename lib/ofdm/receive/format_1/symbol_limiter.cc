#include "ofdm/receive/format_1/symbol_limiter.h"
#include "dsp/lanes.h"
#include "dsp/samples.h"
#include "dsp/vectorised.h"
#include "ofdm/receive/order_statistics.h"

namespace gr::zrm::format_1 {

namespace {

/// At the lowest SNR that a header can stand, the energy of 32 subcarriers varies by 15%. So these
/// shares of the expected energy are each passed by less than one clean symbol in 10^4.
constexpr float least_energy = 0.45f, most_energy = 1.7f;
/// A symbol is scaled back only to between `least_energy` and this, so that the channel's estimate
/// still follows a fade, and the SNR that is reported stays true.
constexpr float most_level = 2.5f;
/// Over its expected power. One clean subcarrier in 50 passes this at that SNR, and none at 8 dB.
constexpr float subcarrier_limit = 3;
/// The kurtosis of a symbol's subcarriers is 1 for a clean signal, and 2 for noise. Over this, a
/// few of them hold a click, even if an AGC has kept the symbol's energy as it was.
constexpr float most_kurtosis = 2.5f;
/// The median of a subcarrier's power, over its mean: between 1 for a signal and ln 2 for noise.
constexpr float median_over_mean = 0.85f;
/// Outside these levels a symbol is silence or overflow, which no gain would make useful.
constexpr float least_usable_level = 1e-12f, most_usable_level = 1e30f;

bool is_as_expected(float energy, float expected)
{
    return energy > least_energy * expected && energy < most_energy * expected;
}

/// `scale` is the reciprocal of a subcarrier's expected power.
[[gnu::always_inline]] inline bool looks_clean(const gr_complex* symbol, int length, float scale)
{
    simd::lanes sums{}, squares{};
    for (int i = 0; i < length; i += simd::samples_per_vector) {
        const simd::lanes parts = simd::load(symbol + i), halves = parts * parts * scale;
        sums += halves;
        squares += halves * (halves + simd::shuffled<1, 0, 3, 2, 5, 4, 7, 6>(halves, halves));
    }
    const float energy = simd::sum_of_lanes(sums);
    return is_as_expected(energy, length) &&
           length * simd::sum_of_lanes(squares) < most_kurtosis * energy * energy;
}

} // namespace

void symbol_limiter::limit_preamble(gr_complex* symbols, int count)
{
    const int length = d_expected.size();
    std::vector<float> powers(count);
    for (int symbol = 0; symbol < count; ++symbol)
        powers[symbol] = symbol_energy(symbols + symbol * length, length) / length;
    const float usual = median_power(powers.data(), count);
    std::fill(d_expected.begin(), d_expected.end(), usual);
    for (int symbol = 0; symbol < count; ++symbol)
        if (usual > 0 && !is_as_expected(powers[symbol], usual))
            limit_to_expected(symbols + symbol * length);
}

ZRM_VECTORISED void
symbol_limiter::limit(gr_complex* symbols, int count, const channel_estimator& channel)
{
    const int length = d_expected.size();
    const float scale = 1 / (channel.power() + channel.noise());
    for (gr_complex* symbol = symbols; symbol < symbols + count * length; symbol += length) {
        if (looks_clean(symbol, length, scale))
            continue;
        for (int i = 0; i < length; ++i)
            d_expected[i] = power_of(channel.response()[i]) + channel.noise();
        limit_to_expected(symbol);
    }
}

void symbol_limiter::limit_to_expected(gr_complex* symbol)
{
    const int length = d_expected.size();
    for (int i = 0; i < length; ++i)
        d_ratios[i] = power_of(symbol[i]) / d_expected[i];
    const float level = median_power(d_ratios.data(), length) / median_over_mean;
    if (!(level > least_usable_level && level < most_usable_level))
        return;
    const float gain = std::sqrt(std::clamp(level, least_energy, most_level) / level);
    const float limit = subcarrier_limit * level;
    for (int i = 0; i < length; ++i)
        symbol[i] *= gain * (limit / std::max(d_ratios[i], limit));
}

} // namespace gr::zrm::format_1
