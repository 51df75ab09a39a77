#include "ofdm/receive/channel/timing_tracker.h"
#include "dsp/samples.h"
#include "dsp/vectorised.h"

#include <volk/volk.h>

#include <numeric>

namespace gr::zrm {

namespace {

/// The SFO to expect between two cheap crystals. The most that is followed moves a path by the
/// resolution from one pilot to the next, and covers the worst sound cards.
constexpr double usual_sfo = 100e-6, largest_sfo = 2500e-6;
/// The Cramér-Rao bound on a path's delay is 3 / (2π²·SNR), in units of the resolution squared.
constexpr double delay_bound = 3 / (2 * M_PI * M_PI);
/// The profile's sidelobes reach 5% of its peak. A peak over this share is a path of its own.
constexpr float least_path = 0.15f;
/// Only what passes this many times the profile's mean is matched. The rest is mostly noise.
constexpr float least_matched = 2;
/// The cyclic prefixes of so many symbols tell, even at -3 dB, whether they are still on time.
constexpr int symbols_per_check = 64;

float mean_level(const float* values, int count)
{
    return std::accumulate(values, values + count, 0.0f) / count;
}

} // namespace

timing_tracker::timing_tracker(const waveform& shape)
    : d_shape(shape),
      d_guard(shape.cp_len() - shape.rolloff()),
      d_symbol_len(shape.symbol_len()),
      d_demodulator(shape),
      d_gains(shape.subcarriers()),
      d_transform(shape),
      d_latest(d_transform.size() + 2 * d_transform.resolution()),
      d_sum(d_transform.size())
{
}

void timing_tracker::start(const burst_format& format, const burst_lock& lock)
{
    d_burst.start(format, lock, d_symbol_len);
    d_demodulator.start(d_burst, {});
    d_tracked = -1;
    d_expected = 0;
    std::fill(d_sum.begin(), d_sum.end(), 0);
    d_count = d_symbols = d_windows = d_moment = d_drift = 0;
    d_information = std::pow(usual_sfo * d_symbol_len, -2);
}

bool timing_tracker::follow(const sample_history& stream, int64_t horizon)
{
    const auto end_of = [&](int symbol) {
        return d_demodulator.window(symbol, d_drift * symbol) + d_shape.fft_len();
    };
    if (std::exchange(d_expected, d_burst.symbols()) != d_burst.symbols())
        d_end.reset();
    const std::vector<int>& known = d_burst.known;
    for (size_t next = std::upper_bound(known.begin(), known.end(), d_tracked) - known.begin();
         d_burst.format->has_pilots && next < known.size(); ++next) {
        const int symbol = known[next];
        if (!d_burst.extend_to(end_of(symbol), stream, horizon))
            return false;
        d_demodulator.demodulate(symbol, 1, {0, 0, d_drift * symbol}, d_gains.data());
        volk_32fc_x2_multiply_conjugate_32fc(d_gains.data(), d_gains.data(), d_burst.word(next),
                                             d_gains.size());
        update(d_tracked = symbol, d_gains.data());
    }
    if (!d_end) {
        // A last pilot has been captured with the drift as it was before.
        const int last = d_burst.symbols() - 1;
        if (d_tracked < last && !d_burst.extend_to(end_of(last), stream, horizon))
            return false;
        d_end = d_burst.samples.size() * (d_tracked < last && may_be_late() ? 1 + largest_sfo : 1);
        d_burst.timing.drift = d_drift;
        d_burst.timing_with_spare_prefix = timing_with_spare_prefix();
    }
    return d_burst.extend_to(*d_end, stream, horizon);
}

/// With no pilots, a slow clock shows only in that the cyclic prefixes cease to match.
bool timing_tracker::may_be_late() const
{
    const gr_complex dc =
        d_burst.mean(0, std::min<int>(d_burst.samples.size(), symbols_per_check * d_symbol_len));
    const auto match_from = [&](int first) {
        gr_complexd sum = 0;
        for (int symbol = first; symbol < first + symbols_per_check; symbol += 2)
            sum += d_burst.prefix_correlation(d_shape, symbol, dc);
        return std::abs(sum);
    };
    const int last = d_burst.symbols() - symbols_per_check;
    const double at_start = last > 0 ? match_from(0) : 0;
    // The checks lie closer than the largest SFO takes to slip by a whole symbol.
    for (int first = last; first > 0; first -= 3 * symbols_per_check)
        if (match_from(first) <= at_start / 2)
            return true;
    return false;
}

ZRM_VECTORISED std::pair<double, double> timing_tracker::measure() const
{
    const int size = d_transform.size(), reach = d_transform.resolution();
    const float floor = mean_level(d_sum.data(), size);
    std::vector<float> peaks(size), matches(2 * reach + 1);
    std::transform(d_sum.begin(), d_sum.end(), peaks.begin(),
                   [floor](float power) { return std::max(power / floor - least_matched, 0.0f); });
    for (size_t lag = 0; lag < matches.size(); ++lag)
        matches[lag] = std::inner_product(peaks.begin(), peaks.end(), &d_latest[lag], 0.0f);

    const auto best = std::max_element(matches.begin() + 1, matches.end() - 1);
    const double by_chance =
        size * mean_level(peaks.data(), size) * mean_level(&d_latest[reach], size);
    const double snr = *best / by_chance - 1;
    const double points = best - matches.begin() - reach + parabolic_peak(best[-1], *best, best[1]);
    const double resolution = reach * d_transform.samples_per_point();
    return {points * d_transform.samples_per_point(),
            snr > 1 ? delay_bound * resolution * resolution / snr : INFINITY};
}

ZRM_VECTORISED void timing_tracker::update(int symbol, const gr_complex* gains)
{
    const int size = d_transform.size(), reach = d_transform.resolution();
    const gr_complex* response = d_transform(gains);
    float* profile = &d_latest[reach];
    std::transform(response, response + size, profile,
                   [](gr_complex tap) { return power_of(tap); });
    std::copy_n(profile, reach, profile + size);
    std::copy_n(profile + size - reach, reach, d_latest.begin());

    // Each profile counts alike, so that one loud symbol cannot take the sum over.
    const float energy = mean_level(profile, size);
    if (!std::isnormal(energy))
        return;
    const double window = d_drift * symbol;
    if (d_count > 0) {
        // The sum lies where the mean symbol does, less the drift that its windows had followed.
        const auto [delay, variance] = measure();
        const double elapsed = symbol - d_symbols / d_count;
        const double weight = 1 / (variance * (1 + 1 / d_count));
        d_moment += weight * elapsed * (delay + window - d_windows / d_count);
        d_information += weight * elapsed * elapsed;
        d_drift = std::clamp(d_moment / d_information, -largest_sfo * d_symbol_len,
                             largest_sfo * d_symbol_len);
    }
    for (int point = 0; point < size; ++point)
        d_sum[point] += profile[point] / energy;
    d_count += 1;
    d_symbols += symbol;
    d_windows += window;
}

symbol_timing timing_tracker::timing_with_spare_prefix() const
{
    if (d_count == 0)
        return {};
    const int size = d_transform.size();
    const double step = d_transform.samples_per_point();
    const auto at = [&](int point) { return d_sum[point & (size - 1)]; };
    const float floor = mean_level(d_sum.data(), size);
    const float peak = *std::max_element(d_sum.begin(), d_sum.end());
    // Noise alone seldom passes its mean by four standard deviations.
    const double least =
        floor + std::max<double>(least_path * (peak - floor), 4 * floor / std::sqrt(d_count));
    const double misalignment = (d_drift * d_symbols - d_windows) / d_count;

    // A path's delay is how long after the window's start its cyclic prefix ends.
    double earliest = INFINITY, latest = -INFINITY;
    const int reach = std::min(static_cast<int>(d_guard / step) + 1, size / 3);
    for (int point = -reach; point <= 2 * reach; ++point)
        if (at(point) > least && at(point) >= at(point - 1) && at(point) >= at(point + 1)) {
            const double delay =
                (point + parabolic_peak(at(point - 1), at(point), at(point + 1))) * step;
            earliest = std::min(earliest, delay - misalignment);
            latest = std::max(latest, delay - misalignment);
        }
    if (!(earliest <= latest && latest - earliest <= d_guard && std::abs(earliest) <= d_guard + 1))
        return {d_drift};
    return {d_drift, static_cast<int>(std::lround(earliest)),
            d_guard - static_cast<int>(std::lround(latest - earliest))};
}

} // namespace gr::zrm
