#pragma once

#include <algorithm>
#include <cstdint>
#include <utility>
#include <vector>

namespace gr::zrm {

/// Cuts a file into payloads. A full payload waits for the next byte, because only that shows
/// that it is not the file's last. An empty file is one empty payload.
class packet_cutter
{
public:
    explicit packet_cutter(size_t packet_size) : d_packet_size(packet_size) {}

    /// Takes as many bytes as the payload has room for, and returns how many that was. If some
    /// are left over, the payload is complete and another follows it.
    size_t fill(const uint8_t* bytes, size_t count)
    {
        count = std::min(count, d_packet_size - d_payload.size());
        d_payload.insert(d_payload.end(), bytes, bytes + count);
        return count;
    }

    /// Hands over the payload as it stands, and begins the next.
    std::vector<uint8_t> release() { return std::exchange(d_payload, {}); }

private:
    const size_t d_packet_size;
    std::vector<uint8_t> d_payload;
};

} // namespace gr::zrm
