#include "ofdm/receive/channel/fading_smoother.h"
#include "dsp/samples.h"
#include "dsp/vectorised.h"

#include <gnuradio/zrm/mcs.h>

#include <array>

namespace gr::zrm {

namespace {

/// In radians per symbol, the bandwidths run from 1e-4, which is steady over the longest burst, to
/// 0.4, which no pilot interval can follow. An error of half a step costs little.
constexpr double least_bandwidth = 1e-4, bandwidth_step = 2.5;
constexpr int bandwidths = 10;
constexpr int longest_gap = outer_coding::max_pilot_interval;
/// Under a wider bandwidth than this over the longest gap, the estimate would fall towards zero
/// inside the gap. Phase noise can make adjacent symbols ask for that.
constexpr double widest_over_gap = 2;
/// A double can still tell a covariance this far under the path's power from nothing.
constexpr double least_relative_variance = 1e-8;
/// The product of this many such variances still fits in a double, so they share one logarithm.
constexpr int variances_per_logarithm = 16;

double bandwidth_at(int step) { return least_bandwidth * std::pow(bandwidth_step, step); }

struct transition {
    double level_level, level_slope, slope_slope;
};

/// The state is the gain, and its slope over the bandwidth. Both have the path's power.
const std::array<transition, bandwidths>& transitions_over(int gap)
{
    static const auto table = [] {
        std::array<std::array<transition, bandwidths>, longest_gap + 1> all;
        for (int step = 0; step < bandwidths; ++step)
            for (int symbols = 0; symbols <= longest_gap; ++symbols) {
                const double time = bandwidth_at(step) * symbols, decay = std::exp(-time);
                all[symbols][step] = {decay * (1 + time), decay * time, decay * (1 - time)};
            }
        return all;
    }();
    return table[std::min(gap, longest_gap)];
}

/// Variances are in units of the path's power, so the filter starts from the identity.
struct fading_filter {
    gr_complexd level = 0, slope = 0;
    double level_variance = 1, covariance = 0, slope_variance = 1;

    void predict(const transition& over)
    {
        const double a = over.level_level, b = over.level_slope, d = over.slope_slope;
        const gr_complexd before = level;
        level = a * before + b * slope;
        slope = d * slope - b * before;
        // The process is stationary, so the covariance decays towards the identity.
        const double p = level_variance - 1, q = covariance, r = slope_variance - 1;
        level_variance = 1 + (a * a * p + 2 * a * b * q + b * b * r);
        covariance = (a * d - b * b) * q + b * (d * r - a * p);
        slope_variance = 1 + (b * b * p - 2 * b * d * q + d * d * r);
    }

    /// Returns the innovation's power and its variance.
    std::pair<double, double> correct(gr_complex measured, double variance)
    {
        const gr_complexd innovation = gr_complexd(measured) - level;
        const double total = level_variance + variance, inverse = 1 / total;
        level += level_variance * inverse * innovation;
        slope += covariance * inverse * innovation;
        slope_variance -= covariance * covariance * inverse;
        covariance *= variance * inverse;
        level_variance *= variance * inverse;
        return {innovation.real() * innovation.real() + innovation.imag() * innovation.imag(),
                total};
    }
};

double relative_variance(const gain_measurement& measured, double power)
{
    return std::max(measured.variance / power, least_relative_variance);
}

/// The inverse of a filter's covariance, and that times its state.
struct information {
    double level_level, level_slope, slope_slope;
    gr_complexd level, slope;

    explicit information(const fading_filter& of)
    {
        const double scale =
            1 / (of.level_variance * of.slope_variance - of.covariance * of.covariance);
        level_level = scale * of.slope_variance;
        level_slope = -scale * of.covariance;
        slope_slope = scale * of.level_variance;
        level = level_level * of.level + level_slope * of.slope;
        slope = level_slope * of.level + slope_slope * of.slope;
    }
};

} // namespace

ZRM_VECTORISED fading_model likeliest_fading(const std::vector<gain_measurement>& measurements,
                                             bool must_bridge_gaps)
{
    double excess = 0, precision = 0;
    for (const gain_measurement& measured : measurements) {
        excess += power_of(measured.gain) / measured.variance - 1;
        precision += 1 / measured.variance;
    }
    const double power = std::max(excess, 1.0) / precision;

    // The filters of all bandwidths run side by side, so that none waits for its own division.
    std::array<fading_filter, bandwidths> filters;
    std::array<double, bandwidths> costs{}, products;
    products.fill(1);
    int previous = measurements.front().symbol, taken = 0, widest_gap = 1;
    for (const gain_measurement& measured : measurements) {
        const int gap = measured.symbol - std::exchange(previous, measured.symbol);
        const bool takes_logarithm =
            ++taken % variances_per_logarithm == 0 || &measured == &measurements.back();
        widest_gap = std::max(widest_gap, gap);
        const auto& transitions = transitions_over(gap);
        const double variance_of_measured = relative_variance(measured, power);
        for (int step = 0; step < bandwidths; ++step) {
            filters[step].predict(transitions[step]);
            const auto [innovation, variance] =
                filters[step].correct(measured.gain, variance_of_measured);
            costs[step] += innovation / (power * variance);
            products[step] *= variance;
            if (takes_logarithm)
                costs[step] += std::log(std::exchange(products[step], 1));
        }
    }
    int usable = bandwidths;
    while (must_bridge_gaps && bandwidth_at(usable - 1) * widest_gap > widest_over_gap &&
           usable > 1)
        --usable;
    return {power, static_cast<int>(std::min_element(costs.begin(), costs.begin() + usable) -
                                    costs.begin())};
}

ZRM_VECTORISED void smooth_fading(const std::vector<gain_measurement>& measurements,
                                  const fading_model& model,
                                  std::vector<gain_estimate>& estimates)
{
    fading_filter filter;
    int previous = measurements.front().symbol;
    const auto step_to = [&](const gain_measurement& measured) {
        const int gap = std::abs(measured.symbol - std::exchange(previous, measured.symbol));
        filter.predict(transitions_over(gap)[model.bandwidth]);
        const information from_others(filter);
        if (std::isfinite(measured.variance))
            filter.correct(measured.gain, relative_variance(measured, model.power));
        return from_others;
    };
    std::vector<information> from_the_past;
    from_the_past.reserve(measurements.size());
    for (const gain_measurement& measured : measurements)
        from_the_past.push_back(step_to(measured));

    filter = {};
    const double bandwidth = bandwidth_at(model.bandwidth);
    estimates.resize(measurements.size());
    for (size_t i = measurements.size(); i-- > 0;) {
        // Backwards, the slope changes its sign. Both filters hold the prior, so one comes off.
        const information &past = from_the_past[i], future = step_to(measurements[i]);
        const double a = past.level_level + future.level_level - 1;
        const double b = past.level_slope - future.level_slope;
        const double d = past.slope_slope + future.slope_slope - 1, scale = 1 / (a * d - b * b);
        const gr_complexd level = past.level + future.level, slope = past.slope - future.slope;
        estimates[i] = {gr_complex(scale * (d * level - b * slope)),
                        gr_complex(bandwidth * scale * (a * slope - b * level)),
                        static_cast<float>(model.power * scale * d)};
    }
}

} // namespace gr::zrm
