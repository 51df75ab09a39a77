#pragma once

#include <fmt/format.h>
#include <fmt/ranges.h>

#include <algorithm>
#include <cmath>
#include <stdexcept>

namespace gr::zrm {

/// The bindings turn this exception into ValueError.
template <class... Args>
[[noreturn]] void refuse(fmt::format_string<Args...> message, Args&&... args)
{
    throw std::invalid_argument(fmt::format(message, std::forward<Args>(args)...));
}

template <class T>
T require_range(std::string_view name, T value, T low, T high, std::string_view why = "")
{
    if (value != value)
        refuse("{} must be from {} to {}{}, not NaN", name, low, high, why);
    if (value < low || value > high)
        refuse("{} must be from {} to {}{}, not {}; the nearest valid choice is {}={}", name, low,
               high, why, value, name, std::clamp(value, low, high));
    return value;
}

inline float require_positive(std::string_view name, float value)
{
    if (!(value > 0) || !std::isfinite(value))
        refuse("{} must be positive and finite, not {}", name, value);
    return value;
}

} // namespace gr::zrm
