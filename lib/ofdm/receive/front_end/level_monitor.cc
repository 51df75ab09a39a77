#include "ofdm/receive/front_end/level_monitor.h"
#include "dsp/lanes.h"
#include "dsp/vectorised.h"

namespace gr::zrm {

namespace {

using namespace simd;

// In units of a block's expected energy. A rise of 4 dB is noticed in four blocks, and a fall of
// 20 dB in two. Noise raises an alarm less than once in a million blocks.
constexpr float rise_reference = 1.6f, rise_limit = 3.5f;
constexpr float fall_reference = 0.35f, fall_limit = 0.6f;
/// In blocks: three symbols, which follows fading; and enough for the DC to within -24 dB.
constexpr float level_memory = 32, dc_memory = 64;

} // namespace

template <int known_len>
[[gnu::always_inline]] inline int level_monitor::scan(const gr_complex* samples, int count)
{
    static_assert(dc_phases == samples_per_vector);
    constexpr quad signs{1, -1}, references{-rise_reference, fall_reference};
    constexpr quad limits{rise_limit, fall_limit};
    const int block_len = known_len ? known_len : d_block_len;
    const float dc_pace = samples_per_vector / (dc_memory * block_len);
    quad level = d_level + quad{}, sums = d_sums;
    lanes dc = load(d_dc.data());
    int block = 0;
    for (; block < count; ++block, samples += block_len) {
        lanes drift{}, squares{};
        for (int i = 0; i < block_len; i += samples_per_vector) {
            const lanes parts = load(samples + i) - dc;
            drift += parts;
            squares += parts * parts;
        }
        const quad halves = quad{squares[0], squares[1], squares[2], squares[3]} +
                            quad{squares[4], squares[5], squares[6], squares[7]};
        const quad pairs = halves + quad{halves[2], halves[3], halves[0], halves[1]};
        const quad energy = pairs + quad{pairs[1], pairs[0], pairs[3], pairs[2]} + silence;
        sums += signs * energy + references * level;
        sums = sums > 0 ? sums : 0;
        // Both tests' results lie in the first eight bytes.
        const auto is_over = sums > limits * level;
        uint64_t alarms;
        std::memcpy(&alarms, &is_over, sizeof alarms);
        if (alarms)
            break;
        level += (energy - level) * (1 / level_memory);
        dc += dc_pace * drift;
    }
    d_level = level[0];
    d_sums = sums;
    store(dc, d_dc.data());
    return block;
}

ZRM_VECTORISED int level_monitor::blocks_before_alarm(const gr_complex* samples, int count)
{
    // A known length lets the compiler unroll the default waveform's blocks.
    return d_block_len == least_block_len ? scan<least_block_len>(samples, count)
                                          : scan<0>(samples, count);
}

} // namespace gr::zrm
