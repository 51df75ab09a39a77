#include "framing/frame.h"

#include <boost/crc.hpp>
#include <boost/endian/conversion.hpp>

#include <algorithm>
#include <functional>

namespace gr::zrm {

namespace {

/// The first `count` bits, each byte's most significant first.
bit_string unpacked(const byte_string& bytes, size_t count)
{
    bit_string bits(8 * bytes.size());
    uint8_t* out = bits.data();
    for (const uint64_t byte : bytes) {
        // The product holds eight copies of the byte, each shifted one bit further.
        boost::endian::store_little_u64(out, byte * 0x8040201008040201 >> 7 & 0x0101010101010101);
        out += 8;
    }
    bits.resize(count);
    return bits;
}

} // namespace

uint32_t crc32(const uint8_t* bytes, size_t count)
{
    boost::crc_32_type crc;
    crc.process_bytes(bytes, count);
    return crc.checksum();
}

byte_string whitening(uint32_t seed, size_t count)
{
    byte_string bytes(count + 3);
    uint32_t state = seed | 1;
    for (size_t i = 0; i < count; i += 4) {
        state ^= state << 13;
        state ^= state >> 17;
        state ^= state << 5;
        boost::endian::store_big_u32(&bytes[i], state);
    }
    bytes.resize(count);
    return bytes;
}

bit_string whitening_bits(uint32_t seed, size_t count)
{
    return unpacked(whitening(seed, (count + 7) / 8), count);
}

int frame::words_for(int size, int word_bits)
{
    return (8 * (size + check_size) + word_bits - 1) / word_bits;
}

frame::frame(int size, int word_bits, uint32_t seed)
    : d_size(size),
      d_word_bits(word_bits),
      d_plain((words() * word_bits + 7) / 8),
      d_whitening(whitening(seed, d_plain.size()))
{
}

frame::frame(const byte_string& data, int word_bits, uint32_t seed)
    : frame(static_cast<int>(data.size()), word_bits, seed)
{
    std::copy(data.begin(), data.end(), d_plain.begin());
    boost::endian::store_big_u32(&d_plain[d_size], crc32(data.data(), data.size()));
}

uint32_t frame::check() const { return boost::endian::load_big_u32(&d_plain[d_size]); }

bit_string frame::bits() const
{
    byte_string whitened(d_plain.size());
    std::transform(d_plain.begin(), d_plain.end(), d_whitening.begin(), whitened.begin(),
                   std::bit_xor<>());
    return unpacked(whitened, words() * d_word_bits);
}

void frame::set_word(int index, const uint8_t* bits)
{
    for (unsigned at = index * d_word_bits, end = at + d_word_bits; at < end;) {
        const unsigned byte = at / 8;
        unsigned value = 0, touched = 0;
        for (; at < end && at / 8 == byte; ++at) {
            value |= *bits++ << (7 - at % 8);
            touched |= 0x80 >> at % 8;
        }
        d_plain[byte] = (d_plain[byte] & ~touched) | ((value ^ d_whitening[byte]) & touched);
    }
}

} // namespace gr::zrm
