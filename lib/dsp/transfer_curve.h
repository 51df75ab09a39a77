#pragma once

#include <gnuradio/gr_complex.h>
#include <gnuradio/zrm/api.h>

#include <array>
#include <vector>

namespace gr::zrm {

/// A memoryless amplifier's AM/AM and AM/PM as a table, with straight lines between its points.
/// Past the last point the output stays as it is there.
class ZRM_API transfer_curve
{
public:
    /// An input amplitude, the output amplitude, and the phase shift in degrees.
    using point = std::array<double, 3>;

    /// The first point's amplitudes are 0, and the inputs rise. Throws std::invalid_argument.
    explicit transfer_curve(std::vector<point> points);

    /// The output for a real input.
    gr_complexd at(double input) const;
    /// The input that gives a real output: the smallest, where several do.
    gr_complexd inverse_at(double output) const;
    /// The largest output amplitude for any input up to `input`.
    double highest_up_to(double input) const;
    double saturation() const { return d_highest.back(); }
    /// The input past which more drive buys almost no output.
    double best_peak() const;

private:
    point between(size_t upper, int column, double value) const;

    std::vector<point> d_points;
    std::vector<double> d_highest; ///< the largest output up to each point
};

} // namespace gr::zrm
