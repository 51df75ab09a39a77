#pragma once

// The constants and the header of docs/burst-format.md.

#include "framing/frame.h"

#include <gnuradio/zrm/coset_code.h>

#include <array>

namespace gr::zrm {

constexpr int preamble_symbols = 5;
/// One word, sent five times with these turns. The steps between them, 1, j, -j and -1, sum to
/// zero, so a tone does not look like a preamble; and they are a Barker sequence, so a preamble
/// does not look like one that is early or late.
constexpr std::array<uint8_t, preamble_symbols> preamble_quarter_turns = {0, 0, 1, 0, 2};

constexpr gr_complex preamble_turn(int symbol)
{
    constexpr gr_complex turns[] = {{1, 0}, {0, 1}, {-1, 0}, {0, -1}};
    return turns[preamble_quarter_turns[symbol]];
}

constexpr uint32_t header_seed = 0x5A524D31;

/// The code of the preamble and the header, for payloads of this code's length.
coset_code header_code(const coset_code& payload_code);
std::vector<uint8_t> preamble_word(const coset_code& header_code);

struct ZRM_API header {
    static constexpr int size = 8;
    static constexpr unsigned version = 1;

    coset_code code;
    int payload_bytes;
    uint32_t sequence;
    bool end_of_file;

    byte_string pack() const;
    /// Nothing if the version or the code is unknown. `own` is the receiver's code: it gives the
    /// length, and the paths and restricted variables for which a header has no room.
    static std::optional<header> unpack(const byte_string& bytes, const coset_code& own);
};

} // namespace gr::zrm
