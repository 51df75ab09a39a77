#pragma once

#include "dsp/samples.h"

#include <cstring>

namespace gr::zrm {

/// Notices within a few samples that a stream's power has changed, by Page's CUSUM test in each
/// direction. It is all that most samples of a clean stream meet in the front end.
class level_monitor
{
public:
    /// What is added to each block's energy, so that silence has a level like any other.
    static constexpr float silence = 1e-30f;

    /// Samples are taken in blocks of about a tenth of a symbol, and at least 8. That is less
    /// than what follows a burst's last FFT window, so waiting for a block delays no packet.
    explicit level_monitor(int symbol_len)
        : d_block_len(std::max(least_block_len, symbol_len / 20 * 2))
    {
    }

    int block_len() const { return d_block_len; }
    float level() const { return d_level; }
    gr_complex dc() const { return {(d_dc[0] + d_dc[2]) / 2, (d_dc[1] + d_dc[3]) / 2}; }

    /// `level` is a block's expected energy, without the DC offset.
    void restart(float level, gr_complex dc)
    {
        d_level = level;
        d_dc = quad{dc.real(), dc.imag(), dc.real(), dc.imag()};
        d_rise = d_fall = 0;
    }

    void rescale(float gain) { restart(d_level * gain * gain, dc() * gain); }

    /// Takes up to `count` blocks, and returns how many came before the first alarm.
    int blocks_before_alarm(const gr_complex* samples, int count)
    {
        // A known length lets the compiler unroll the default waveform's blocks.
        return d_block_len == least_block_len ? scan<least_block_len>(samples, count)
                                              : scan<0>(samples, count);
    }

private:
    /// Two samples. A block has too few for VOLK, or for wider vectors.
    using quad = float __attribute__((vector_size(16)));

    template <int known_len>
    int scan(const gr_complex* samples, int count)
    {
        const int block_len = known_len ? known_len : d_block_len;
        const float dc_pace = 2 / (dc_memory * block_len);
        float level = d_level, rise = d_rise, fall = d_fall;
        quad dc = d_dc;
        int block = 0;
        for (; block < count; ++block, samples += block_len) {
            quad sum{}, squares{};
            for (int i = 0; i < block_len; i += 2) {
                quad parts;
                std::memcpy(&parts, samples + i, sizeof parts);
                sum += parts;
                parts -= dc;
                squares += parts * parts;
            }
            const float energy = (squares[0] + squares[2]) + (squares[1] + squares[3]) + silence;
            // A maximum with 0 would compile to a branch, which noise makes unpredictable.
            rise = positive_part(rise + (energy - rise_reference * level));
            fall = positive_part(fall + (fall_reference * level - energy));
            if (rise > rise_limit * level || fall > fall_limit * level)
                break;
            level += (energy - level) * (1 / level_memory);
            dc = dc * (1 - 1 / dc_memory) + dc_pace * sum;
        }
        d_level = level;
        d_rise = rise;
        d_fall = fall;
        d_dc = dc;
        return block;
    }

    static float positive_part(float value) { return (value + std::abs(value)) / 2; }

    static constexpr int least_block_len = 8;
    // In units of a block's expected energy. A rise of 4 dB is noticed in four blocks, and a fall
    // of 20 dB in two. Noise raises an alarm less than once in a million blocks.
    static constexpr float rise_reference = 1.6f, rise_limit = 3.5f;
    static constexpr float fall_reference = 0.35f, fall_limit = 0.6f;
    /// In blocks: three symbols, which follows fading; and enough for the DC to within -24 dB.
    static constexpr float level_memory = 32, dc_memory = 64;

    const int d_block_len;
    float d_level = 0, d_rise = 0, d_fall = 0;
    quad d_dc{};
};

} // namespace gr::zrm
