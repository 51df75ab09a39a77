#pragma once

// Small pieces of arithmetic on complex samples.

#include <gnuradio/gr_complex.h>

#include <algorithm>
#include <cmath>
#include <utility>

namespace gr::zrm {

constexpr double two_pi = 2 * M_PI;

inline gr_complex phasor(double angle)
{
    return std::polar(1.0f, static_cast<float>(angle - two_pi * std::nearbyint(angle / two_pi)));
}

/// std::norm() goes through hypot().
inline float power_of(gr_complex value)
{
    return value.real() * value.real() + value.imag() * value.imag();
}

inline double energy_of(const gr_complex* values, size_t count)
{
    double sum = 0;
    for (size_t i = 0; i < count; ++i)
        sum += power_of(values[i]);
    return sum;
}

/// Copies samples, but zeroes the parts whose squares a float could not sum: NaN, infinite, huge
/// and vanishing ones.
inline void copy_usable(const gr_complex* samples, size_t count, gr_complex* out)
{
    const auto* parts = reinterpret_cast<const float*>(samples);
    std::transform(parts, parts + 2 * count, reinterpret_cast<float*>(out), [](float part) {
        const float size = std::abs(part), kept = size > 1e-18f ? part : 0.0f;
        return size < 1e15f ? kept : 0.0f;
    });
}

inline int power_of_two_from(int least)
{
    int size = 1;
    while (size < least)
        size *= 2;
    return size;
}

} // namespace gr::zrm
