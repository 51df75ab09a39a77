#pragma once

#include "framing/packet_queue.h"
#include "ofdm/transmitter.h"

#include <algorithm>

namespace gr::zrm {

/// The zeros around a burst.
struct burst_padding {
    int front, back;
    int multiple; ///< more zeros follow, up to a multiple of this length

    int64_t padded(int64_t burst_len) const
    {
        return (front + burst_len + back + multiple - 1) / multiple * multiple;
    }
};

/// A transmitter that puts zeros around each burst.
class padded_transmitter
{
public:
    padded_transmitter(const waveform& shape, float peak, const burst_padding& padding)
        : d_transmitter(shape, peak), d_padding(padding)
    {
    }

    /// Begins a burst, and returns its padded length. With a `peak` of 0 it is all zeros.
    /// Throws std::invalid_argument, and stays idle, if the waveform cannot carry the packet.
    int64_t start(const outgoing_packet& packet, float peak)
    {
        if (peak > 0)
            d_transmitter.set_peak(peak);
        const int64_t length = d_transmitter.start(
            packet.payload, *packet.sequence, packet.end_of_file, packet.mcs, packet.frame_type);
        d_signal_end = d_padding.front + (peak > 0 ? length : 0);
        d_position = 0;
        return d_end = d_padding.padded(length);
    }

    bool is_idle() const { return d_position == d_end; }

    /// Writes some of the burst's next samples, at most `room`, and returns how many.
    int read(gr_complex* out, int room)
    {
        const bool in_front = d_position < d_padding.front;
        const bool in_signal = !in_front && d_position < d_signal_end;
        const int64_t part_end = in_front ? d_padding.front : in_signal ? d_signal_end : d_end;
        const auto count = static_cast<int>(std::min<int64_t>(room, part_end - d_position));
        if (in_signal)
            d_transmitter.read(out, count);
        else
            std::fill_n(out, count, 0);
        d_position += count;
        return count;
    }

private:
    transmitter d_transmitter;
    const burst_padding d_padding;
    int64_t d_position = 0, d_signal_end = 0, d_end = 0; ///< samples of the padded burst
};

} // namespace gr::zrm
