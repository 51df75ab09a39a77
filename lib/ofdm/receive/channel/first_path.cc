#include "ofdm/receive/channel/first_path.h"
#include "ofdm/receive/channel/subcarrier_vectors.h"

namespace gr::zrm {

namespace {

/// Over the strongest path's power: one that counts as the first, and one that would move it by a
/// twentieth of a sample if it were left out.
constexpr float least_first_path = 0.1f, least_fitted_path = 0.004f;
/// Noise gives a delay this many times its mean power once in 2,000 bursts.
constexpr float least_path_snr = 11;
/// Two paths as close as the bandwidth resolves settle to a hundredth of a sample in these rounds.
constexpr size_t most_fitted_paths = 6, fitting_rounds = 8;

} // namespace

double first_path(delay_transform& transform, std::vector<gr_complex> rest, double noise)
{
    struct path {
        double delay; ///< in points
        gr_complex gain;
        std::vector<gr_complex> gains;
    };
    const int length = static_cast<int>(rest.size()), size = transform.size();
    const auto take_strongest = [&] {
        const gr_complex* response = transform(rest.data());
        const int best =
            std::max_element(response, response + size,
                             [](auto a, auto b) { return power_of(a) < power_of(b); }) -
            response;
        const auto at = [&](int point) {
            return std::sqrt(power_of(response[point & (size - 1)]));
        };
        path found{best + parabolic_peak(at(best - 1), at(best), at(best + 1)), 0, rest};
        transform.path(found.delay, found.gains.data());
        found.gain = inner_product_of(rest.data(), found.gains.data(), length) / (1.0f * length);
        subtract_multiple(rest.data(), found.gain, found.gains.data(), length);
        return found;
    };
    std::vector<path> paths{take_strongest()};
    const double least = std::max<double>(least_fitted_path * power_of(paths[0].gain),
                                          least_path_snr * noise / length);
    while (paths.size() < most_fitted_paths && energy_of(rest.data(), length) > least * length) {
        const path added = take_strongest();
        if (power_of(added.gain) < least)
            break;
        paths.push_back(added);
        for (size_t round = 0; round < fitting_rounds; ++round)
            for (path& each : paths) {
                subtract_multiple(rest.data(), -each.gain, each.gains.data(), length);
                each = take_strongest();
            }
    }

    const path& strongest = *std::max_element(paths.begin(), paths.end(), [](auto& a, auto& b) {
        return power_of(a.gain) < power_of(b.gain);
    });
    // Evenly spaced subcarriers repeat each path, so a delay counts from the repeat nearest to 0.
    double first = INFINITY;
    for (const path& each : paths)
        if (power_of(each.gain) >= least_first_path * power_of(strongest.gain))
            first = std::min(first, std::remainder(each.delay, transform.period()));
    return std::isfinite(first) ? first * transform.samples_per_point() : 0;
}

} // namespace gr::zrm
