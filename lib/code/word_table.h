#pragma once

#include <cstddef>
#include <cstdint>
#include <vector>

namespace gr::zrm {

struct code_structure;

/// Encodes a short code by table look-up. A word is its coset's representative plus a linear
/// function of the other bits, so it is the sum of one row for each group of bits.
class word_table
{
public:
    word_table() = default;
    /// The table stays empty if the code is too large for one.
    explicit word_table(const code_structure& code);

    bool empty() const { return d_rows.empty(); }
    void encode(const uint8_t* bits, size_t count, uint8_t* words) const;

private:
    template <int length>
    void encode_words(const uint8_t* bits, size_t count, uint8_t* words) const;

    int d_length = 0, d_q = 0, d_bits = 0, d_coset_bits = 0;
    std::vector<uint8_t> d_rows; ///< the cosets' rows, then each group's
};

} // namespace gr::zrm
