#pragma once

// How the encoder block makes a packet a whole number of words: a 1 follows its bits, and then
// zeros, as in ISO/IEC 9797-1's padding method 2. The words then hold the packet's exact length, so
// a receiver needs to know only how many words there are.

#include <algorithm>
#include <cstdint>
#include <optional>

namespace gr::zrm {

/// The decoder block holds a packet until its last word. As LLRs, this many bits take 64 MB.
constexpr int64_t max_packet_bits = 1 << 24;

constexpr int64_t padded_words(int64_t packet_bits, int word_bits)
{
    return packet_bits / word_bits + 1;
}

/// How many bits or LLRs come before the padding. Nothing if there is no 1 among them.
template <class Bit>
std::optional<size_t> unpadded_size(const Bit* bits, size_t count)
{
    while (count-- > 0)
        if (bits[count] > 0)
            return count;
    return std::nullopt;
}

} // namespace gr::zrm
