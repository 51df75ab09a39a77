#include "framing/preamble.h"
#include "code/rules.h"
#include "framing/frame.h"

namespace gr::zrm {

coset_code header_code(int subcarriers)
{
    code_spec spec;
    spec.kind = code_kind::class_ii;
    spec.m = floor_log2(subcarriers);
    spec.q = 4;
    return coset_code(spec);
}

std::vector<uint8_t> preamble::word(const coset_code& header_code) const
{
    std::vector<uint8_t> word(header_code.length());
    header_code.encode(whitening_bits(seed, header_code.bits()).data(), 1, word.data());
    return word;
}

std::vector<gr_complex> preamble::subcarriers(const coset_code& header_code) const
{
    std::vector<gr_complex> subcarriers(header_code.length());
    header_code.modulate(word(header_code).data(), 1, subcarriers.data());
    return subcarriers;
}

} // namespace gr::zrm
