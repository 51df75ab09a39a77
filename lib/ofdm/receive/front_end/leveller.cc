#include "ofdm/receive/front_end/leveller.h"

namespace gr::zrm {

namespace {

/// The level is measured over this many blocks on each side. Half and twice as many lose more.
constexpr int level_reach = 2;
/// The gain stays as it is while the amplitude is within this factor of the target, so that it does
/// not follow our own envelope. At 1.35, half as many packets again are lost behind agc2_cc.
constexpr float level_slack = 1.2f;
/// The target creeps towards the input's level by this factor in each block, so that the gain comes
/// back to 1. That is 0.03 dB a symbol, which the equalisers follow.
constexpr float target_creep = 1.00035f;
/// The leveller stops only where that changes the gain by less than this share.
constexpr float unnoticed_gain = 0.03f;

} // namespace

/// The RMS amplitude. The mean magnitude would leave too much of an AGC's overshoot.
float leveller::level_around(const gr_complex* centre) const
{
    const int reach = level_reach * d_block_len;
    return static_cast<float>(std::sqrt(energy_of(centre - reach, 2 * reach) / (2 * reach)));
}

int64_t
leveller::process(const sample_history& samples, int64_t first, int64_t end, gr_complex* out)
{
    for (; is_running(); first += d_block_len) {
        if (first + (1 + level_reach) * d_block_len > end)
            return first;
        const gr_complex* block = samples.at(first);
        const float old_gain = d_gain;
        if (const float level = level_around(block + d_block_len); level > 0) {
            d_target = d_target == 0
                           ? level
                           : std::clamp(level, d_target / target_creep, d_target * target_creep);
            const float wanted = d_target / level;
            d_gain = std::clamp(d_gain, wanted / level_slack, wanted * level_slack);
            d_gain = std::clamp(1.0f, d_gain / target_creep, d_gain * target_creep);
        }
        const float slope = (d_gain - old_gain) / d_block_len;
        for (int i = 0; i < d_block_len; ++i)
            *out++ = block[i] * (old_gain + slope * i);
        if (first > *d_until && std::abs(d_gain - 1) < unnoticed_gain)
            restart();
    }
    std::copy(samples.at(first), samples.at(end), out);
    return end;
}

} // namespace gr::zrm
