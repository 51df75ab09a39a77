#pragma once

#include <cstdint>
#include <deque>
#include <optional>
#include <vector>

namespace gr::zrm {

/// A time on a radio's clock. One double would not resolve a sample at today's Unix time.
struct radio_time {
    /// In seconds. UHD keeps the whole ones in an int64_t.
    static constexpr double latest = 1e18;

    uint64_t seconds;
    double fraction;

    double as_double() const { return static_cast<double>(seconds) + fraction; }
    bool operator<=(const radio_time& other) const
    {
        return seconds != other.seconds ? seconds < other.seconds : fraction <= other.fraction;
    }
};

/// A packet that waits to be sent.
struct outgoing_packet {
    std::vector<uint8_t> payload;
    bool end_of_file = false;
    std::optional<uint32_t> sequence = {}; ///< the queue numbers a packet that has none
    std::optional<radio_time> time = {};
    std::optional<int> mcs = {}; ///< in place of the waveform's own
    int frame_type = 0;
};

/// Numbers packets, and keeps a bounded number of them in order.
class packet_queue
{
public:
    explicit packet_queue(size_t capacity) : d_capacity(capacity) {}

    /// False if the queue is full. The packet still uses up its number, so receivers see the hole.
    bool push(outgoing_packet packet)
    {
        packet.sequence = packet.sequence.value_or(d_next_sequence);
        d_next_sequence = packet.end_of_file ? 0 : *packet.sequence + 1;
        if (d_packets.size() == d_capacity)
            return false;
        d_packets.push_back(std::move(packet));
        return true;
    }

    outgoing_packet pop()
    {
        outgoing_packet packet = std::move(d_packets.front());
        d_packets.pop_front();
        return packet;
    }

    size_t size() const { return d_packets.size(); }
    bool empty() const { return d_packets.empty(); }

private:
    const size_t d_capacity;
    std::deque<outgoing_packet> d_packets;
    uint32_t d_next_sequence = 0;
};

} // namespace gr::zrm
