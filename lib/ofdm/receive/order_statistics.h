#pragma once

#include <cstdint>
#include <cstring>

namespace gr::zrm {

/// The `rank`-th largest of some powers, counted from 1, to within 3%. Of none, it is 0.
///
/// Non-negative floats sort as their bits do, so this bisects the leading bits by counting.
/// That vectorises and never branches, and is several times as fast as std::nth_element.
inline float ranked_power(const float* powers, int count, int rank)
{
    constexpr int32_t first_bit = 1 << 30, last_bit = 1 << 19;
    const auto as_float = [](int32_t bits) {
        float value;
        std::memcpy(&value, &bits, sizeof value);
        return value;
    };
    if (count == 0)
        return 0;
    int32_t found = 0;
    for (int32_t bit = first_bit; bit >= last_bit; bit >>= 1) {
        const float trial = as_float(found | bit);
        int at_least = 0;
        for (int i = 0; i < count; ++i)
            at_least += powers[i] >= trial;
        found |= at_least >= rank ? bit : 0;
    }
    return found ? as_float(found | last_bit >> 1) : 0;
}

inline float median_power(const float* powers, int count)
{
    return ranked_power(powers, count, (count + 1) / 2);
}

} // namespace gr::zrm
