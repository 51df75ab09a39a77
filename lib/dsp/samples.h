#pragma once

// Small pieces of arithmetic on complex samples.

#include <gnuradio/gr_complex.h>

#include <algorithm>
#include <cmath>
#include <numeric>
#include <utility>

namespace gr::zrm {

constexpr double two_pi = 2 * M_PI;

/// exp(j·angle). The angle is wrapped in double precision, so a large one keeps its accuracy.
inline gr_complex phasor(double angle)
{
    return std::polar(1.0f, static_cast<float>(angle - two_pi * std::nearbyint(angle / two_pi)));
}

/// |value|². std::norm() is much slower, since it goes through hypot().
inline float power_of(gr_complex value)
{
    return value.real() * value.real() + value.imag() * value.imag();
}

inline gr_complex mean_of(const gr_complex* samples, int count)
{
    return std::accumulate(samples, samples + count, gr_complex{}) / static_cast<float>(count);
}

inline double energy_of(const gr_complex* values, size_t count)
{
    double sum = 0;
    for (size_t i = 0; i < count; ++i)
        sum += power_of(values[i]);
    return sum;
}

/// The same in a float, which is faster, and exact enough for one symbol.
inline float symbol_energy(const gr_complex* symbol, int length)
{
    const auto* parts = reinterpret_cast<const float*>(symbol);
    return std::inner_product(parts, parts + 2 * length, parts, 0.0f);
}

/// A float holds the sum of 3e8 squares of the largest usable I or Q. The square of the smallest is
/// still a normal float; arithmetic on denormal ones is many times slower.
constexpr float largest_usable_part = 1e15f, smallest_usable_part = 1e-18f;

/// Copies samples, but zeroes each I or Q that is NaN, infinite, too large or too small.
inline void copy_usable(const gr_complex* samples, size_t count, gr_complex* out)
{
    const auto* parts = reinterpret_cast<const float*>(samples);
    std::transform(parts, parts + 2 * count, reinterpret_cast<float*>(out), [](float part) {
        const float size = std::abs(part), kept = size > smallest_usable_part ? part : 0.0f;
        return size < largest_usable_part ? kept : 0.0f;
    });
}

/// How far from the middle one of three evenly spaced values their parabola peaks.
inline double parabolic_peak(double before, double middle, double after)
{
    const double curvature = 2 * middle - before - after;
    return curvature > 0 ? std::clamp((after - before) / (2 * curvature), -0.5, 0.5) : 0;
}

/// The smallest power of two that is at least `least`.
inline int power_of_two_from(int least)
{
    int size = 1;
    while (size < least)
        size *= 2;
    return size;
}

} // namespace gr::zrm
