#pragma once

#include "code/paths.h"
#include "code/word_table.h"

#include <gnuradio/gr_complex.h>

namespace gr::zrm {

/// The most paths in one message, reached by Class III at m = 12 and k = 9. A block needs three
/// free variables to have a choice of path.
constexpr int max_paths = max_length >> 3;

/// How a word's coset is chosen.
enum class coset_choice { fixed, one_path, path_per_block };

/// What encoder and decoder need to know of a code, worked out once.
///
/// Fixing the restricted variables cuts a word into blocks. Each block is a path form plus an
/// affine function of the free variables, whose coefficients, read across the blocks, are words
/// of short ZRM codes, the component codes. A ZRM code is the case in which every variable is
/// restricted.
struct code_structure {
    explicit code_structure(const code_spec& given);

    /// Class III's blocks on their own: Class II with k = 0 and every one of its cosets.
    code_structure single_block() const;

    /// Monomials of this order take coefficients that are multiples of 2^shift; h means none.
    int shift(int order) const;

    code_spec spec;
    int m, h, q, length;
    int r, p; ///< of the linear code
    int free_count, blocks, block_length;
    std::vector<int> restricted, free;
    /// Index of a block's first subcarrier, and of each subcarrier within a block. They add up, and
    /// serve as monomials' masks too.
    std::vector<uint16_t> block_start, block_offset;

    coset_choice cosets;
    int paths; ///< how many paths a message chooses
    int coset_bits, bits;
    /// The ranks of the last coset in use: only a power of two of them carry bits.
    std::vector<uint32_t> last_ranks;
    /// The fixed coset's word; zeros for the others.
    std::vector<uint8_t> representative;

    /// Where each bit after the coset bits lives among the coefficients.
    struct bit_place {
        uint16_t monomial;
        uint8_t shift;
    };
    std::vector<bit_place> places;
    /// For each monomial, the bits that its coefficient may have.
    std::vector<uint8_t> allowed;

    std::array<gr_complex, max_q> roots;
    word_table table;
};

} // namespace gr::zrm
