#pragma once

#include <gnuradio/zrm/api.h>

#include <cstddef>
#include <cstdint>
#include <vector>

namespace gr::zrm {

using byte_string = std::vector<uint8_t>;
/// One bit in each byte, as the codes take them.
using bit_string = std::vector<uint8_t>;

uint32_t crc32(const uint8_t* bytes, size_t count);
/// The pseudo-random bytes that a frame is whitened with, from Marsaglia's 32-bit xorshift.
byte_string whitening(uint32_t seed, size_t count);
bit_string whitening_bits(uint32_t seed, size_t count);
/// Whitens bits, or takes the whitening off again.
ZRM_API bit_string whitened(bit_string bits, uint32_t seed);

/// Some bytes and their CRC-32, whitened and cut into the messages of a code's words.
class ZRM_API frame
{
public:
    static constexpr int check_size = 4;
    static int words_for(int size, int word_bits);

    /// To be received.
    frame(int size, int word_bits, uint32_t seed);
    /// To be sent.
    frame(const byte_string& data, int word_bits, uint32_t seed);

    int words() const { return words_for(d_size, d_word_bits); }
    /// Of the bytes and their CRC.
    int size_in_bits() const { return 8 * (d_size + check_size); }
    /// The whitened messages of all the words.
    bit_string bits() const;
    void set_word(int index, const uint8_t* bits);
    /// Sets all the words. `bits` must fill whole bytes.
    void set_bits(const bit_string& bits);

    bool is_intact() const { return crc32(d_plain.data(), d_size) == check(); }
    uint32_t check() const;
    byte_string data() const { return {d_plain.begin(), d_plain.begin() + d_size}; }

private:
    int d_size, d_word_bits;
    byte_string d_plain, d_whitening;
};

} // namespace gr::zrm
