#pragma once

#include "framing/frame.h"

#include <gnuradio/zrm/mcs.h>

namespace gr::zrm {

/// What a burst says about its payload.
struct header {
    static constexpr int max_frame_type = 3;

    coset_code code;
    int payload_bytes;
    /// In format 2 this travels with the payload, under the outer code.
    uint32_t sequence;
    bool end_of_file;
    /// Only format 2 has these two. The modem passes the frame's type on, and gives it no meaning.
    std::optional<outer_coding> coding = {};
    int frame_type = 0;
};

/// How a format lays a header out in bits, which fill whole words and are not yet whitened.
struct header_layout {
    int (*words)(const coset_code& header_code);
    bit_string (*pack)(const header& fields, const coset_code& header_code);
    bool (*is_intact)(const bit_string& bits, const coset_code& header_code);
    /// Gives nothing if the version or the code is unknown. `own` is the receiver's code: it gives
    /// the length, and the paths and restricted variables for which a header has no room.
    std::optional<header> (*unpack)(const bit_string& bits, const coset_code& own);
    /// What the payload is whitened with. That binds the two: under a wrong header, its CRC fails.
    uint32_t (*payload_seed)(const header& fields, const coset_code& header_code);
    /// How many changes a receiver may try against the CRC, and still seldom pass a wrong header.
    int retries;
};

ZRM_API extern const header_layout header_1, header_2;

} // namespace gr::zrm
