#include "code/word_batch.h"

#include <algorithm>
#include <cmath>
#include <cstring>

namespace gr::zrm {

namespace {

/// Up to this scale, and down to its reciprocal, both are normal floats.
constexpr float largest_scale = 1e37f;

/// The largest part of any subcarrier, to 8 bits; not finite if one of them is not.
float largest_part(const gr_complex* carriers, int count)
{
    // As integers, the magnitudes keep their order with NaN on top, and the loop vectorises.
    const auto* parts = reinterpret_cast<const float*>(carriers);
    int16_t largest = 0;
    for (int i = 0; i < 2 * count; ++i) {
        uint32_t bits;
        std::memcpy(&bits, parts + i, sizeof bits);
        largest = std::max(largest, static_cast<int16_t>(bits << 1 >> 17));
    }
    const int32_t bits = largest << 16;
    float value;
    std::memcpy(&value, &bits, sizeof value);
    return value;
}

gr_complex finite_or_erased(gr_complex carrier)
{
    return std::isfinite(carrier.real()) && std::isfinite(carrier.imag()) ? carrier : 0;
}

} // namespace

word_batch::word_batch(const code_structure& code, int capacity)
    : d_length(code.length),
      d_size(code.q == 2 ? d_length : 2 * d_length),
      d_cleaned(d_length),
      d_words(capacity * d_size),
      d_scales(capacity)
{
    const bool by_block = code.cosets == coset_choice::path_per_block;
    for (int i = 0; i < d_length; ++i) {
        const int block = by_block ? i / code.block_length : i % code.blocks;
        const int position = by_block ? i % code.block_length : i / code.blocks;
        d_sources.push_back(code.block_start[block] + code.block_offset[position]);
        d_signs.insert(d_signs.end(), d_size / d_length,
                       code.representative[d_sources[i]] ? -1 : 1);
    }
    d_in_order = std::is_sorted(d_sources.begin(), d_sources.end());
}

void word_batch::load(const gr_complex* carriers, int count)
{
    for (int index = 0; index < count; ++index, carriers += d_length) {
        const gr_complex* source = carriers;
        float largest = largest_part(source, d_length);
        if (!d_in_order || !std::isfinite(largest)) {
            for (int i = 0; i < d_length; ++i)
                d_cleaned[i] = finite_or_erased(carriers[d_sources[i]]);
            source = d_cleaned.data();
            largest = largest_part(source, d_length);
        }
        const float scale = std::clamp(largest, 1 / largest_scale, largest_scale), gain = 1 / scale;
        d_scales[index] = largest > 0 ? scale : 0;

        const auto* __restrict in = reinterpret_cast<const float*>(source);
        const float* __restrict signs = d_signs.data();
        float* __restrict out = &d_words[index * d_size];
        if (d_size == d_length)
            for (int i = 0, size = d_size; i < size; ++i)
                out[i] = in[2 * i] * gain * signs[i];
        else
            for (int i = 0, size = d_size; i < size; ++i)
                out[i] = in[i] * gain * signs[i];
    }
}

} // namespace gr::zrm
