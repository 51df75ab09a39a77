#pragma once

#include <algorithm>

namespace gr::zrm {

/// A Kalman filter for something that grows steadily from symbol to symbol, as a phase or a delay
/// does. Where its innovations are larger than the noise explains, it raises its process noise and
/// follows more closely (covariance matching: Mehra, "Approaches to adaptive filtering", 1972).
class kalman_tracker
{
public:
    struct estimate {
        double value, variance;
    };

    kalman_tracker() = default;
    /// `process_noise` is the least that is assumed, as a share of the measurement's.
    kalman_tracker(estimate level, estimate slope, double process_noise)
        : d_level(level), d_slope(slope), d_process_noise(process_noise)
    {
    }

    double level() const { return d_level.value; }
    double slope() const { return d_slope.value; }

    /// Takes a measurement's difference from level(), and the variance of its noise.
    void correct(double innovation, double noise)
    {
        const double explained = innovation_margin * (noise + d_process_noise * noise);
        d_excess += (innovation * innovation - explained - d_excess) / excess_memory;
        const double process_noise =
            d_process_noise * noise + excess_share * std::max(d_excess, 0.0);
        d_level.variance += process_noise;
        d_slope.variance += process_noise / slope_steadiness;

        const double total = d_level.variance + noise;
        d_level.value += d_level.variance / total * innovation;
        d_slope.value += d_covariance / total * innovation;
        d_slope.variance -= d_covariance * d_covariance / total;
        d_covariance *= noise / total;
        d_level.variance *= noise / total;
    }

    /// Moves on by one symbol.
    void advance()
    {
        d_level.value += d_slope.value;
        d_level.variance += 2 * d_covariance + d_slope.variance;
        d_covariance += d_slope.variance;
    }

private:
    /// Innovations are averaged over this many symbols. That average is good to 50%, so twice its
    /// expected value is two standard deviations up.
    static constexpr double excess_memory = 8, innovation_margin = 2;
    /// The rest of an excess is put down to the error that the filter had already.
    static constexpr double excess_share = 0.5;
    /// The slope takes this much less process noise than the level. It then settles over about
    /// √500 = 22 symbols, which is shorter than a short packet and averages out phase noise.
    static constexpr double slope_steadiness = 500;

    estimate d_level{}, d_slope{};
    double d_covariance = 0, d_process_noise = 0, d_excess = 0;
};

} // namespace gr::zrm
