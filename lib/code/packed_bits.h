#pragma once

// Bits one to a byte, and the same bits in an integer, with the first bit lowest.

#include <cstdint>
#include <cstring>

namespace gr::zrm {

static_assert(__BYTE_ORDER__ == __ORDER_LITTLE_ENDIAN__, "bytes are handled eight at a time");

constexpr uint64_t every_byte = 0x0101010101010101;

inline uint64_t load8(const uint8_t* bytes)
{
    uint64_t value;
    std::memcpy(&value, bytes, sizeof value);
    return value;
}

inline void store8(uint8_t* bytes, uint64_t value) { std::memcpy(bytes, &value, sizeof value); }

/// The 64-bit integers that this many bits take.
constexpr int packed_size_of(int bits) { return (bits + 63) / 64; }

/// A number's low `count` bits as they stand in a packed message, the most significant first.
constexpr uint32_t packed_field(uint32_t value, int count)
{
    uint32_t field = 0;
    for (int i = 0; i < count; ++i)
        field |= (value >> i & 1) << (count - 1 - i);
    return field;
}

/// Packs the lowest bits of up to 64 bytes.
inline uint64_t pack_bits(const uint8_t* bits, int count)
{
    uint64_t packed = 0;
    int i = 0;
    // The product has the lowest bit of byte k at bit 56 + k.
    for (; i + 8 <= count; i += 8)
        packed |= (load8(bits + i) & every_byte) * 0x0102040810204080 >> 56 << i;
    for (; i < count; ++i)
        packed |= uint64_t{bits[i] & 1u} << i;
    return packed;
}

inline void unpack_bits(uint64_t packed, int count, uint8_t* bits)
{
    int i = 0;
    for (; i + 8 <= count; i += 8) {
        // Byte k keeps bit k of its copy, and adding 127 carries that to the byte's top.
        const uint64_t spread = (packed >> i & 255) * every_byte & 0x8040201008040201;
        store8(bits + i, (spread + 127 * every_byte) >> 7 & every_byte);
    }
    for (; i < count; ++i)
        bits[i] = packed >> i & 1;
}

} // namespace gr::zrm
