#pragma once

#include <gnuradio/zrm/coset_code.h>

namespace gr::zrm {

/// The code of preambles, headers and pilots, on so many subcarriers: a power of two.
ZRM_API coset_code header_code(int subcarriers);

/// One known word, repeated, each time with a rotation by a multiple of 90 degrees.
///
/// The detector sees only the steps between the rotations. Each of the four comes equally often,
/// so a tone does not look like a preamble. They correlate little with themselves, as a Barker
/// sequence does, so a preamble does not look like one that is early or late.
struct ZRM_API preamble {
    /// The word's bits start this seed's whitening sequence.
    uint32_t seed;
    std::vector<uint8_t> quarter_turns;

    int symbols() const { return static_cast<int>(quarter_turns.size()); }
    gr_complex rotation(int symbol) const
    {
        constexpr gr_complex rotations[] = {{1, 0}, {0, 1}, {-1, 0}, {0, -1}};
        return rotations[quarter_turns[symbol]];
    }
    std::vector<uint8_t> word(const coset_code& header_code) const;
    /// The word's subcarriers, before any rotation.
    std::vector<gr_complex> subcarriers(const coset_code& header_code) const;
};

} // namespace gr::zrm
