#include "ofdm/receive/channel/delay_basis.h"
#include "dsp/samples.h"
#include "dsp/vectorised.h"
#include "ofdm/receive/channel/subcarrier_vectors.h"

#include <numeric>

namespace gr::zrm {

namespace {

/// This bounds the work on long codes. Whatever further paths carry then counts as noise.
constexpr int most_paths = 48;
/// A path must have a power that noise gives one delay in e^5, by the bound of Laurent and Massart.
constexpr double false_path_exponent = 5;
/// A path 50 dB under the channel matters to no code.
constexpr double faintest_path = 1e-5;
/// A delay is left out when less than this share of its gains lies outside the basis, since
/// rounding would then decide.
constexpr float least_outside_basis = 1e-3f;

} // namespace

delay_basis::delay_basis(const waveform& shape) : d_length(shape.subcarriers()), d_transform(shape)
{
}

bool delay_basis::add_path(double delay, const std::vector<float>& scales)
{
    std::vector<gr_complex> gains(d_length);
    d_transform.path(delay, gains.data());
    scale_subcarriers(gains.data(), scales, gains.data());
    // Gram-Schmidt twice, since paths that lie close leave little after the first pass.
    for (int pass = 0; pass < 2; ++pass)
        for (int index = 0; index < size(); ++index)
            subtract_multiple(gains.data(),
                              inner_product_of(gains.data(), (*this)[index], d_length),
                              (*this)[index], d_length);
    const auto energy = static_cast<float>(energy_of(gains.data(), d_length));
    if (!std::isnormal(energy))
        return false;
    for (const gr_complex gain : gains)
        d_vectors.push_back(gain / std::sqrt(energy));
    return true;
}

ZRM_VECTORISED void delay_basis::fit(std::vector<gr_complex> snapshots,
                                     const std::vector<float>& scales)
{
    const int count = static_cast<int>(snapshots.size()) / d_length, points = d_transform.size();
    std::vector<gr_complex> scaled(d_length);
    const auto response_of = [&](const gr_complex* gains) {
        scale_subcarriers(gains, scales, scaled.data());
        return d_transform(scaled.data());
    };
    d_vectors.clear();
    d_responses.resize(count * points);
    for (int snapshot = 0; snapshot < count; ++snapshot)
        std::copy_n(response_of(&snapshots[snapshot * d_length]), points,
                    &d_responses[snapshot * points]);

    const float whole = std::inner_product(scales.begin(), scales.end(), scales.begin(), 0.0f);
    const double total = energy_of(snapshots.data(), snapshots.size());
    const double by_chance =
        count + std::sqrt(2 * false_path_exponent * count) + false_path_exponent;
    // For each delay: the energy of its gains outside the basis, and what they would explain.
    std::vector<float> outside(points, whole), explained(points);
    // A quarter of the subcarriers is kept for measuring the noise.
    while (size() < std::min(3 * d_length / 4, most_paths)) {
        std::fill(explained.begin(), explained.end(), 0);
        for (int snapshot = 0; snapshot < count; ++snapshot)
            for (int point = 0; point < points; ++point)
                explained[point] += power_of(d_responses[snapshot * points + point]);
        for (int point = 0; point < points; ++point)
            explained[point] *= (outside[point] > least_outside_basis * whole) /
                                std::max(outside[point], least_outside_basis * whole);

        const int best = std::max_element(explained.begin(), explained.end()) - explained.begin();
        const double left = energy_of(snapshots.data(), snapshots.size()) - explained[best];
        const double noise = left / (count * (d_length - size() - 1));
        if (size() > 0 && explained[best] <= std::max(by_chance * noise, faintest_path * total))
            return;
        const auto at = [&](int point) { return std::sqrt(explained[point & (points - 1)]); };
        if (!add_path(best + parabolic_peak(at(best - 1), at(best), at(best + 1)), scales))
            return;

        const gr_complex *added = (*this)[size() - 1], *response = response_of(added);
        for (int point = 0; point < points; ++point)
            outside[point] -= power_of(response[point]);
        for (int snapshot = 0; snapshot < count; ++snapshot) {
            gr_complex* rest = &snapshots[snapshot * d_length];
            const gr_complex coefficient = inner_product_of(rest, added, d_length);
            subtract_multiple(rest, coefficient, added, d_length);
            subtract_multiple(&d_responses[snapshot * points], coefficient, response, points);
        }
    }
}

} // namespace gr::zrm
