#include "framing/frame.h"

#include <boost/crc.hpp>
#include <boost/endian/conversion.hpp>

#include <algorithm>
#include <functional>

namespace gr::zrm {

namespace {

/// A product with this holds eight copies of a number, each shifted one bit further than a byte.
/// That spreads a byte's bits over eight bytes, or gathers them again.
constexpr uint64_t staggered_copies = 0x8040201008040201;

/// The first `count` bits, each byte's most significant first.
bit_string unpacked(const byte_string& bytes, size_t count)
{
    bit_string bits(8 * bytes.size());
    uint8_t* out = bits.data();
    for (const uint64_t byte : bytes) {
        boost::endian::store_little_u64(out, byte * staggered_copies >> 7 & 0x0101010101010101);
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

bit_string whitened(bit_string bits, uint32_t seed)
{
    std::transform(bits.begin(), bits.end(), whitening_bits(seed, bits.size()).begin(),
                   bits.begin(), std::bit_xor<>());
    return bits;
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
    byte_string bytes(d_plain.size());
    std::transform(d_plain.begin(), d_plain.end(), d_whitening.begin(), bytes.begin(),
                   std::bit_xor<>());
    return unpacked(bytes, words() * d_word_bits);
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

void frame::set_bits(const bit_string& bits)
{
    for (size_t byte = 0; byte < d_plain.size(); ++byte)
        d_plain[byte] = d_whitening[byte] ^
                        (boost::endian::load_little_u64(&bits[8 * byte]) * staggered_copies >> 56);
}

} // namespace gr::zrm
