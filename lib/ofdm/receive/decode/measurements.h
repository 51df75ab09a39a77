#pragma once

#include "ofdm/receive/channel/delay_transform.h"
#include "ofdm/receive/channel/demodulator.h"
#include "ofdm/receive/decode/frame_symbols.h"
#include "ofdm/receive/reception.h"

namespace gr::zrm {

/// Writes what a receiver has estimated into a reception, in the units that users see.
class ZRM_API burst_meter
{
public:
    explicit burst_meter(const waveform& shape)
        : d_shape(shape), d_ramp(shape.layout()), d_transform(shape)
    {
    }

    /// The SNR, and an EVM that follows from it. `noise_share` is the demodulator's.
    void write_snr(const channel_summary& heard, double noise_share, reception& result) const;
    void write_cfo(const burst_lock& lock, double phase_step, reception& result) const;
    /// The EVM and the constellation, of symbols that have been decided.
    void write_constellation(frame_symbols& symbols, resource_grid& grid, reception& result) const;
    /// The channel and the arrival. `noise` is that on a subcarrier.
    void write_channel(const captured_burst& burst,
                       resource_grid& grid,
                       double noise,
                       reception& result);

private:
    const waveform d_shape;
    phase_ramp d_ramp;
    delay_transform d_transform;
};

} // namespace gr::zrm
