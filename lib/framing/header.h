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

// Unpacking gives nothing if the version or the code is unknown. `own` is the receiver's code: it
// gives the length, and the paths and restricted variables for which a header has no room.

constexpr int header_1_bytes = 8;

ZRM_API byte_string pack_header_1(const header& fields);
ZRM_API std::optional<header> unpack_header_1(const byte_string& bytes, const coset_code& own);

ZRM_API int header_2_words(const coset_code& header_code);
/// The fields and their CRC-15, with zeros to fill the last word. They are not yet whitened.
ZRM_API bit_string pack_header_2(const header& fields, const coset_code& header_code);
ZRM_API bool is_intact_header_2(const bit_string& bits, const coset_code& header_code);
ZRM_API std::optional<header> unpack_header_2(const bit_string& bits, const coset_code& own);

} // namespace gr::zrm
