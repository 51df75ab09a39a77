#include "framing/header.h"
#include "code/rules.h"

#include <boost/crc.hpp>
#include <boost/endian/conversion.hpp>

#include <algorithm>
#include <numeric>
#include <tuple>
#include <utility>

namespace gr::zrm {

namespace {

struct field {
    int shift, width;
    uint32_t of(unsigned value) const { return value << shift; }
    int in(uint32_t word) const { return word >> shift & ((1 << width) - 1); }
};

constexpr field version_field{30, 2}, end_field{29, 1}, length_field{16, 13};
constexpr field class_field{14, 2}, h_field{11, 3}, k_field{7, 4}, r_field{3, 4}, p_field{0, 3};

/// Stands for the class when the other fields do not tell the whole code.
constexpr int agreed_code = 0;

bool has_default_variables(const code_spec& spec)
{
    const bool lowest = *spec.k == 0 || spec.restricted->back() == *spec.k - 1;
    return lowest &&
           (spec.paths.empty() || spec.paths == decltype(spec.paths){free_variables(spec)});
}

uint32_t code_fields(const coset_code& code)
{
    const code_spec& spec = code.spec();
    return class_field.of(has_default_variables(spec) ? static_cast<int>(spec.kind) : agreed_code) |
           h_field.of(floor_log2(*spec.q)) | k_field.of(*spec.k) | r_field.of(*spec.r) |
           p_field.of(*spec.p);
}

std::optional<coset_code> code_with(int kind, int m, int h, int k, int r, int p)
{
    code_spec spec;
    spec.kind = static_cast<code_kind>(kind);
    spec.m = m;
    spec.q = 1 << h;
    spec.k = k;
    spec.r = r;
    spec.p = p;
    // A steady link names one code again and again, and building a code takes a while.
    thread_local std::optional<coset_code> latest;
    const auto parameters = [](const code_spec& of) {
        return std::tie(of.kind, of.m, of.q, of.k, of.r, of.p);
    };
    try {
        if (!latest || parameters(latest->spec()) != parameters(spec))
            latest = coset_code(spec);
        return latest;
    } catch (const std::invalid_argument&) {
        return std::nullopt;
    }
}

std::optional<coset_code> code_in(uint32_t fields, const coset_code& own)
{
    if ((fields & 0xFFFF) == code_fields(own))
        return own;
    if (class_field.in(fields) == agreed_code)
        return std::nullopt;
    return code_with(class_field.in(fields), *own.spec().m, h_field.in(fields), k_field.in(fields),
                     r_field.in(fields), p_field.in(fields));
}

/// Format 2 numbers the codes of a length by class, log2 q, k, r and p, in a mixed radix.
constexpr int classes = 3, h_values = 6, p_values = 7;
constexpr int length_bits = 13, rate_bits = 3, pilot_bits = 5, type_bits = 2, crc_bits = 15;
/// The CRC of the CAN bus, which finds any five wrong bits in a frame this short.
constexpr uint16_t crc_polynomial = 0x4599, crc_start = 0x7FFF;

/// The number after all the others, which stands for a code that was agreed beforehand.
int agreed_code_number(int m) { return classes * h_values * m * (m + 1) * p_values; }
int code_number_bits(int m) { return floor_log2(agreed_code_number(m)) + 1; }

int code_number(const coset_code& code)
{
    const code_spec& spec = code.spec();
    if (!has_default_variables(spec))
        return agreed_code_number(*spec.m);
    const int kind = static_cast<int>(spec.kind) - 1, h = floor_log2(*spec.q) - 1;
    return (((kind * h_values + h) * *spec.m + *spec.k) * (*spec.m + 1) + *spec.r) * p_values +
           *spec.p;
}

std::optional<coset_code> code_numbered(int number, const coset_code& own)
{
    const int m = *own.spec().m;
    if (number == code_number(own))
        return own;
    if (number >= agreed_code_number(m))
        return std::nullopt;
    const auto take = [&number](int values) {
        return std::exchange(number, number / values) % values;
    };
    const int p = take(p_values), r = take(m + 1), k = take(m), h = take(h_values) + 1;
    return code_with(number + 1, m, h, k, r, p);
}

int field_bits(int m)
{
    return length_bits + code_number_bits(m) + rate_bits + pilot_bits + type_bits + 1;
}

unsigned crc_of(const bit_string& bits, int count)
{
    boost::crc_basic<crc_bits> crc(crc_polynomial, crc_start);
    for (int i = 0; i < count; ++i)
        crc.process_bit(bits[i]);
    return crc.checksum();
}

void put_bits(bit_string& bits, unsigned value, int width)
{
    while (width-- > 0)
        bits.push_back(value >> width & 1);
}

int take_bits(bit_string::const_iterator& bit, int width)
{
    int value = 0;
    while (width-- > 0)
        value = value << 1 | *bit++;
    return value;
}

constexpr int header_1_bytes = 8;

byte_string bytes_of_header_1(const header& fields)
{
    byte_string bytes(header_1_bytes);
    boost::endian::store_big_u32(&bytes[0], version_field.of(1) | end_field.of(fields.end_of_file) |
                                                length_field.of(fields.payload_bytes) |
                                                code_fields(fields.code));
    boost::endian::store_big_u32(&bytes[4], fields.sequence);
    return bytes;
}

/// The `index`-th 32 bits.
uint32_t word_in(const bit_string& bits, int index)
{
    return std::accumulate(bits.begin() + 32 * index, bits.begin() + 32 * (index + 1), 0u,
                           [](uint32_t word, uint8_t bit) { return word << 1 | bit; });
}

int header_1_words(const coset_code& header_code)
{
    return frame::words_for(header_1_bytes, header_code.bits());
}

uint32_t crc_of_header_1(const header& fields, const coset_code&)
{
    return crc32(bytes_of_header_1(fields).data(), header_1_bytes);
}

bit_string pack_header_1(const header& fields, const coset_code& header_code)
{
    bit_string bits;
    for (const uint8_t byte : bytes_of_header_1(fields))
        put_bits(bits, byte, 8);
    put_bits(bits, crc_of_header_1(fields, header_code), 32);
    bits.resize(header_1_words(header_code) * header_code.bits());
    return bits;
}

bool is_intact_header_1(const bit_string& bits, const coset_code&)
{
    uint8_t bytes[header_1_bytes];
    boost::endian::store_big_u32(&bytes[0], word_in(bits, 0));
    boost::endian::store_big_u32(&bytes[4], word_in(bits, 1));
    return crc32(bytes, header_1_bytes) == word_in(bits, 2);
}

std::optional<header> unpack_header_1(const bit_string& bits, const coset_code& own)
{
    const uint32_t fields = word_in(bits, 0);
    if (version_field.in(fields) != 1)
        return std::nullopt;
    const std::optional<coset_code> code = code_in(fields, own);
    if (!code)
        return std::nullopt;
    return header{*code, length_field.in(fields), word_in(bits, 1), end_field.in(fields) != 0};
}

int header_2_words(const coset_code& header_code)
{
    return (field_bits(*header_code.spec().m) + crc_bits - 1) / header_code.bits() + 1;
}

bit_string pack_header_2(const header& fields, const coset_code& header_code)
{
    bit_string bits;
    put_bits(bits, fields.payload_bytes, length_bits);
    put_bits(bits, code_number(fields.code), code_number_bits(*header_code.spec().m));
    put_bits(bits, fields.coding->data_bits - 1, rate_bits);
    put_bits(bits, fields.coding->pilot_interval - outer_coding::min_pilot_interval, pilot_bits);
    put_bits(bits, fields.frame_type, type_bits);
    put_bits(bits, fields.end_of_file, 1);
    put_bits(bits, crc_of(bits, static_cast<int>(bits.size())), crc_bits);
    bits.resize(header_2_words(header_code) * header_code.bits());
    return bits;
}

bool is_intact_header_2(const bit_string& bits, const coset_code& header_code)
{
    const int count = field_bits(*header_code.spec().m) + crc_bits;
    return crc_of(bits, count) == 0 && std::count(bits.begin() + count, bits.end(), 1) == 0;
}

std::optional<header> unpack_header_2(const bit_string& bits, const coset_code& own)
{
    auto bit = bits.begin();
    const int payload_bytes = take_bits(bit, length_bits);
    const auto code = code_numbered(take_bits(bit, code_number_bits(*own.spec().m)), own);
    if (!code)
        return std::nullopt;
    outer_coding coding;
    coding.data_bits = take_bits(bit, rate_bits) + 1;
    coding.pilot_interval = take_bits(bit, pilot_bits) + outer_coding::min_pilot_interval;
    const int frame_type = take_bits(bit, type_bits);
    return header{*code, payload_bytes, 0, take_bits(bit, 1) != 0, coding, frame_type};
}

uint32_t seed_of_header_2(const header& fields, const coset_code& header_code)
{
    const bit_string bits = pack_header_2(fields, header_code);
    return crc32(bits.data(), bits.size());
}

} // namespace

// With these retries, a CRC-32 passes a wrong header once in four million failures, and a CRC-15
// once in 500. The second kind then still fails less often than the detector does.
const header_layout header_1{header_1_words,  pack_header_1,   is_intact_header_1,
                             unpack_header_1, crc_of_header_1, 1024};
const header_layout header_2{header_2_words,  pack_header_2,    is_intact_header_2,
                             unpack_header_2, seed_of_header_2, 64};

} // namespace gr::zrm
