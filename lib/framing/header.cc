#include "framing/header.h"
#include "code/rules.h"

#include <boost/endian/conversion.hpp>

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

std::optional<coset_code> code_in(uint32_t fields, const coset_code& own)
{
    if ((fields & 0xFFFF) == code_fields(own))
        return own;
    if (class_field.in(fields) == agreed_code)
        return std::nullopt;
    code_spec spec;
    spec.kind = static_cast<code_kind>(class_field.in(fields));
    spec.m = own.spec().m;
    spec.q = 1 << h_field.in(fields);
    spec.k = k_field.in(fields);
    spec.r = r_field.in(fields);
    spec.p = p_field.in(fields);
    try {
        return coset_code(spec);
    } catch (const std::invalid_argument&) {
        return std::nullopt;
    }
}

} // namespace

byte_string pack_header_1(const header& fields)
{
    byte_string bytes(header_1_bytes);
    boost::endian::store_big_u32(&bytes[0], version_field.of(1) | end_field.of(fields.end_of_file) |
                                                length_field.of(fields.payload_bytes) |
                                                code_fields(fields.code));
    boost::endian::store_big_u32(&bytes[4], fields.sequence);
    return bytes;
}

std::optional<header> unpack_header_1(const byte_string& bytes, const coset_code& own)
{
    const uint32_t fields = boost::endian::load_big_u32(&bytes[0]);
    if (version_field.in(fields) != 1)
        return std::nullopt;
    const std::optional<coset_code> code = code_in(fields, own);
    if (!code)
        return std::nullopt;
    return header{*code, length_field.in(fields), boost::endian::load_big_u32(&bytes[4]),
                  end_field.in(fields) != 0};
}

} // namespace gr::zrm
