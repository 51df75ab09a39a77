#include "code/words.h"
#include "dsp/require.h"

#include <gnuradio/zrm/coset_code.h>

namespace gr::zrm {

namespace {

/// The highest order of a monomial that the linear code's form allows.
int top_order(const code_structure& code)
{
    return std::min(static_cast<int>(code.restricted.size()) + 1, code.m);
}

int linear_lee_distance(const code_structure& code)
{
    return code.length >> std::min(code.r - code.p, top_order(code));
}

/// The fewest subcarriers on which two cosets' words differ, each of them by q/2.
int coset_distance(const code_structure& code)
{
    return code.cosets == coset_choice::path_per_block ? code.block_length / 4 : code.length / 4;
}

} // namespace

coset_code::coset_code(const code_spec& spec) : d_structure(std::make_shared<code_structure>(spec))
{
}

coset_code::coset_code(const std::string& text) : coset_code(code_spec::parse(text)) {}

const code_spec& coset_code::spec() const { return d_structure->spec; }
int coset_code::length() const { return d_structure->length; }
int coset_code::q() const { return d_structure->q; }
int coset_code::bits() const { return d_structure->bits; }
int coset_code::coset_bits() const { return d_structure->coset_bits; }

int coset_code::pmepr_bound() const
{
    return spec().kind == code_kind::zrm ? length() : 2 * d_structure->blocks;
}

int coset_code::hamming_distance() const
{
    const code_structure& code = *d_structure;
    const int linear = code.length >> std::min(code.r, top_order(code));
    return code.paths ? std::min(linear, coset_distance(code)) : linear;
}

int coset_code::lee_distance() const
{
    const code_structure& code = *d_structure;
    const int linear = linear_lee_distance(code);
    return code.paths ? std::min(linear, coset_distance(code) * code.q / 2) : linear;
}

double coset_code::euclidean_distance() const
{
    // The nearest words differ by one step on many subcarriers, or by π on few.
    const double step = 2 * std::sin(M_PI / q());
    return std::min(step * std::sqrt(linear_lee_distance(*d_structure)),
                    2 * std::sqrt(hamming_distance()));
}

void coset_code::encode(const uint8_t* bits, size_t count, uint8_t* words) const
{
    const code_structure& code = *d_structure;
    if (!code.table.empty())
        return code.table.encode(bits, count, words);
    message content;
    for (size_t i = 0; i < count; ++i) {
        read_message(code, bits + i * code.bits, content);
        write_word(code, content, words + i * code.length);
    }
}

void coset_code::modulate(const uint8_t* words, size_t count, gr_complex* carriers) const
{
    const gr_complex* roots = d_structure->roots.data();
    // Copying the bytes moves both parts at once, where assignment would move each float.
    const size_t end = count * length();
#pragma GCC unroll 8
    for (size_t i = 0; i < end; ++i)
        std::memcpy(carriers + i, roots + words[i] % max_q, sizeof(gr_complex));
}

bool coset_code::contains(const uint8_t* word) const
{
    message content;
    return read_word(*d_structure, word, content) && is_encodable(*d_structure, content);
}

void coset_code::complementary_set(const uint8_t* word, uint8_t* set) const
{
    if (spec().kind == code_kind::zrm)
        refuse("a ZRM code's words lie in no small complementary set; use Class I, II or III");
    write_complementary_set(*d_structure, word, set);
}

} // namespace gr::zrm
