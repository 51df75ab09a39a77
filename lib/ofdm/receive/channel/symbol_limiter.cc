#include "ofdm/receive/channel/symbol_limiter.h"
#include "dsp/lanes.h"
#include "dsp/samples.h"
#include "dsp/vectorised.h"
#include "ofdm/receive/order_statistics.h"

namespace gr::zrm {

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
/// Under this level a symbol is silence, which no gain would make useful.
constexpr float least_usable_level = 1e-12f;

} // namespace

ZRM_VECTORISED void
limit_symbol(gr_complex* symbol, const std::vector<gr_complex>& response, float power, float noise)
{
    const int length = static_cast<int>(response.size());
    simd::lanes sums{}, squares{};
    for (int i = 0; i < length; i += simd::samples_per_vector) {
        const simd::lanes parts = simd::load(symbol + i), halves = parts * parts / (power + noise);
        sums += halves;
        squares += halves * (halves + simd::shuffled<1, 0, 3, 2, 5, 4, 7, 6>(halves, halves));
    }
    const float energy = simd::sum_of_lanes(sums) / length;
    if (energy > least_energy && energy < most_energy &&
        simd::sum_of_lanes(squares) / length < most_kurtosis * energy * energy)
        return;

    std::vector<float> ratios(length);
    for (int i = 0; i < length; ++i)
        ratios[i] = power_of(symbol[i]) / (power_of(response[i]) + noise);
    const float level = median_power(ratios.data(), length) / median_over_mean;
    if (!(level > least_usable_level))
        return;
    const float gain = std::sqrt(std::clamp(level, least_energy, most_level) / level);
    const float limit = subcarrier_limit * level;
    for (int i = 0; i < length; ++i)
        symbol[i] *= gain * (limit / std::max(ratios[i], limit));
}

} // namespace gr::zrm
