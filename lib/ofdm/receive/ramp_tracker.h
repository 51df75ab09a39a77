#pragma once

#include <algorithm>

namespace gr::zrm {

/// A Kalman filter for something that grows steadily from symbol to symbol, as a phase or a delay
/// does. Where its errors are larger than the noise explains, it follows more closely.
class ramp_tracker
{
public:
    struct estimate {
        double value, variance;
    };

    ramp_tracker() = default;
    /// `agility` is the least process noise, as a share of the measurement's.
    ramp_tracker(estimate level, estimate slope, double agility)
        : d_level(level), d_slope(slope), d_agility(agility)
    {
    }

    double level() const { return d_level.value; }
    double slope() const { return d_slope.value; }
    void move(double step) { d_level.value += step; }

    /// Takes a measurement's difference from level(), and the variance of its noise.
    void correct(double error, double noise)
    {
        d_surprise += (error * error - 2 * (noise + d_agility * noise) - d_surprise) / 8;
        const double wander = d_agility * noise + std::max(d_surprise, 0.0) / 2;
        d_level.variance += wander;
        d_slope.variance += wander / 500;

        const double total = d_level.variance + noise;
        d_level.value += d_level.variance / total * error;
        d_slope.value += d_covariance / total * error;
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
    estimate d_level{}, d_slope{};
    double d_covariance = 0, d_agility = 0, d_surprise = 0;
};

} // namespace gr::zrm
