#pragma once

#include "dsp/samples.h"

#include <gnuradio/zrm/api.h>

#include <array>

namespace gr::zrm {

/// Notices within a few samples that a stream's power has changed, by Page's CUSUM test in each
/// direction. It is all that most samples of a clean stream meet in the front end.
class ZRM_API level_monitor
{
public:
    /// What is added to each block's energy, so that silence has a level like any other.
    static constexpr float silence = 1e-30f;

    /// Samples are taken in blocks of about a tenth of a symbol, and at least 8. That is less
    /// than what follows a burst's last FFT window, so waiting for a block delays no packet.
    explicit level_monitor(int symbol_len)
        : d_block_len(std::max(least_block_len, symbol_len / 40 * dc_phases))
    {
    }

    int block_len() const { return d_block_len; }
    float level() const { return d_level; }
    gr_complex dc() const { return (d_dc[0] + d_dc[1] + d_dc[2] + d_dc[3]) / (1.0f * dc_phases); }

    /// `level` is a block's expected energy, without the DC offset.
    void restart(float level, gr_complex dc)
    {
        d_level = level;
        d_dc.fill(dc);
        d_sums = quad{};
    }

    void rescale(float gain) { restart(d_level * gain * gain, dc() * gain); }

    /// Takes up to `count` blocks, and returns how many came before the first alarm.
    int blocks_before_alarm(const gr_complex* samples, int count);

private:
    using quad = float __attribute__((vector_size(16)));

    template <int known_len>
    int scan(const gr_complex* samples, int count);

    static constexpr int least_block_len = 8;
    /// Each sample of a vector keeps its own estimate of the DC offset.
    static constexpr int dc_phases = 4;

    const int d_block_len;
    float d_level = 0;
    quad d_sums{}; ///< the CUSUMs for a rise and for a fall, in the first two lanes
    std::array<gr_complex, dc_phases> d_dc{};
};

} // namespace gr::zrm
