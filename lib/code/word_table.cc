#include "code/word_table.h"
#include "code/words.h"

#include <algorithm>

namespace gr::zrm {

namespace {

/// With groups of six bits and at most 2^8 cosets, the tables of 32 subcarriers fit the L1 cache.
constexpr int group_bits = 6, most_tabled_coset_bits = 8;

} // namespace

word_table::word_table(const code_structure& code)
    : d_length(code.length), d_q(code.q), d_bits(code.bits), d_coset_bits(code.coset_bits)
{
    if (d_length < 16 || d_length > 64 || d_bits < 8 || d_bits > 64 ||
        d_coset_bits > most_tabled_coset_bits)
        return;
    const int groups = (d_bits - d_coset_bits + group_bits - 1) / group_bits;
    d_rows.resize(((1 << d_coset_bits) + (groups << group_bits)) * d_length);
    const auto encode_slowly = [&](uint64_t packed, uint8_t* word) {
        uint8_t bits[64];
        unpack_bits(packed, d_bits, bits);
        message content;
        read_message(code, bits, content);
        write_word(code, content, word);
    };

    uint8_t* const first_coset = d_rows.data();
    for (int coset = 0; coset < 1 << d_coset_bits; ++coset)
        encode_slowly(coset, first_coset + coset * d_length);
    for (int bit = 0; bit < d_bits - d_coset_bits; ++bit) {
        uint8_t word[64];
        encode_slowly(uint64_t{1} << (d_coset_bits + bit), word);
        uint8_t* rows =
            &d_rows[((1 << d_coset_bits) + (bit / group_bits << group_bits)) * d_length];
        // The rows with this bit are those without it, plus what the bit adds to a word.
        const int half = d_length << bit % group_bits;
        for (int row = 0; row < half; row += d_length)
            for (int i = 0, length = d_length; i < length; ++i)
                rows[half + row + i] = rows[row + i] + word[i] - first_coset[i];
    }
}

template <int length>
void word_table::encode_words(const uint8_t* bits, size_t count, uint8_t* words) const
{
    // Local copies tell the compiler that the stores below do not change these values.
    const int bit_count = d_bits, coset_bits = d_coset_bits;
    const uint8_t *const cosets = d_rows.data(), modulo = d_q - 1;
    using sixteen = uint8_t __attribute__((vector_size(16)));
    for (size_t index = 0; index < count; ++index, bits += bit_count, words += length) {
        uint64_t packed = pack_bits(bits, bit_count);
        sixteen sum[length / 16], row[length / 16];
        std::memcpy(sum, cosets + (packed & ((1 << coset_bits) - 1)) * length, length);
        packed >>= coset_bits;
        const uint8_t* rows = cosets + (length << coset_bits);
        for (int bit = coset_bits; bit < bit_count; bit += group_bits) {
            std::memcpy(row, rows + packed % (1 << group_bits) * length, length);
            for (int i = 0; i < length / 16; ++i)
                sum[i] += row[i];
            packed >>= group_bits;
            rows += length << group_bits;
        }
        for (sixteen& symbols : sum)
            symbols &= modulo;
        std::memcpy(words, sum, length);
    }
}

void word_table::encode(const uint8_t* bits, size_t count, uint8_t* words) const
{
    if (d_length == 16)
        encode_words<16>(bits, count, words);
    else if (d_length == 32)
        encode_words<32>(bits, count, words);
    else
        encode_words<64>(bits, count, words);
}

} // namespace gr::zrm
