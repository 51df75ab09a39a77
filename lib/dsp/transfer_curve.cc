#include "dsp/transfer_curve.h"
#include "dsp/require.h"

namespace gr::zrm {

namespace {

enum { input_column, output_column, phase_column };
constexpr size_t most_points = 4096;
/// The square of any amplitude in this range is an ordinary float.
constexpr double least_amplitude = 1e-9, most_amplitude = 1e9;
/// A phase may be unwrapped over a few turns, though no amplifier comes near one.
constexpr double most_degrees = 3600;
/// The best peak is where 1 dB more drive gives this many dB more output. Rapp's amplifier (p = 2)
/// is then 0.2 dB under saturation. Further on, the predistorted signal grows too wide for the DAC.
constexpr double least_useful_slope = 0.1;

gr_complexd from_polar(double amplitude, double degrees)
{
    return std::polar(amplitude, degrees * M_PI / 180);
}

} // namespace

transfer_curve::transfer_curve(std::vector<point> points) : d_points(std::move(points))
{
    if (d_points.size() < 2 || d_points.size() > most_points)
        refuse("an amplifier's curve has 2 to {} points, not {}", most_points, d_points.size());
    if (d_points[0][input_column] != 0 || d_points[0][output_column] != 0)
        refuse("an amplifier's curve starts with an input and an output of 0");
    for (size_t i = 0; i < d_points.size(); ++i) {
        const auto [input, output, degrees] = d_points[i];
        const auto is_amplitude = [i](double value) {
            return i == 0 || (value >= least_amplitude && value <= most_amplitude);
        };
        if (!is_amplitude(input) || !is_amplitude(output) || !(std::abs(degrees) <= most_degrees))
            refuse(
                "point {} of an amplifier's curve needs amplitudes from {:g} to {:g} and a phase "
                "within {:g} degrees of 0, not {}, {} and {}",
                i + 1, least_amplitude, most_amplitude, most_degrees, input, output, degrees);
        if (i > 0 && input <= d_points[i - 1][input_column])
            refuse("the inputs of an amplifier's curve must rise, and that of point {} does not",
                   i + 1);
        d_highest.push_back(std::max(output, i > 0 ? d_highest.back() : 0));
    }
}

/// The point on the line up to `upper` that has `value` in `column`, or the nearer end.
transfer_curve::point transfer_curve::between(size_t upper, int column, double value) const
{
    const point &from = d_points[upper - 1], &to = d_points[upper];
    const double share = std::clamp((value - from[column]) / (to[column] - from[column]), 0.0, 1.0);
    point result;
    for (size_t i = 0; i < result.size(); ++i)
        result[i] = from[i] + share * (to[i] - from[i]);
    return result;
}

gr_complexd transfer_curve::at(double input) const
{
    const auto upper =
        std::partition_point(d_points.begin() + 1, d_points.end() - 1,
                             [input](const point& each) { return each[input_column] < input; });
    const point found = between(upper - d_points.begin(), input_column, input);
    return from_polar(found[output_column], found[phase_column]);
}

gr_complexd transfer_curve::inverse_at(double output) const
{
    const auto upper =
        std::lower_bound(d_highest.begin() + 1, d_highest.end(), std::min(output, saturation()));
    const point found = between(upper - d_highest.begin(), output_column, output);
    return from_polar(found[input_column], -found[phase_column]);
}

double transfer_curve::highest_up_to(double input) const
{
    double highest = std::abs(at(input));
    for (const point& each : d_points)
        if (each[input_column] <= input)
            highest = std::max(highest, each[output_column]);
    return highest;
}

// A line of the least slope touches the curve, in dB against dB, where this merit is highest. That
// needs no derivative, so a measured curve's ripple does not move it much.
double transfer_curve::best_peak() const
{
    const auto merit = [](const point& each) {
        return each[output_column] / std::pow(each[input_column], least_useful_slope);
    };
    const auto best =
        std::max_element(d_points.begin() + 1, d_points.end(),
                         [&](const point& a, const point& b) { return merit(a) < merit(b); });
    return (*best)[input_column];
}

} // namespace gr::zrm
