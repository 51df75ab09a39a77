#pragma once

#include <gnuradio/zrm/api.h>

#include <cstdint>
#include <vector>

namespace gr::zrm {

/// Punctures the convolutional code, and spreads what is left over the messages of a packet's
/// words. docs/burst-format.md specifies both steps.
class ZRM_API interleaver
{
public:
    /// `data_bits` sets the rate, data_bits / (data_bits + 1).
    static int words_for(int frame_bits, int data_bits, int word_bits);

    interleaver(int frame_bits, int data_bits, int word_bits);

    bool is_for(int frame_bits, int data_bits, int word_bits) const;
    int frame_bits() const { return d_frame_bits; }
    int words() const { return static_cast<int>(d_sources.size()) / d_word_bits; }
    /// For each bit of each word's message, its place in the output of convolutional_encode().
    const std::vector<uint32_t>& sources() const { return d_sources; }

    /// The messages of all the words.
    std::vector<uint8_t> interleave(const std::vector<uint8_t>& coded) const;
    /// Picks the frame's own bits out of the messages, and ignores the parity.
    std::vector<uint8_t> frame_in(const std::vector<uint8_t>& messages) const;

private:
    int d_frame_bits, d_data_bits, d_word_bits;
    std::vector<uint32_t> d_sources, d_places_of_frame;
};

} // namespace gr::zrm
