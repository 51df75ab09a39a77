#pragma once

#include "framing/frame.h"

#include <gnuradio/zrm/coset_code.h>

namespace gr::zrm {

/// What a burst says about its payload.
struct header {
    coset_code code;
    int payload_bytes;
    uint32_t sequence;
    bool end_of_file;
};

constexpr int header_1_bytes = 8;

ZRM_API byte_string pack_header_1(const header& fields);
/// Nothing if the version or the code is unknown. `own` is the receiver's code: it gives the
/// length, and the paths and restricted variables for which a header has no room.
ZRM_API std::optional<header> unpack_header_1(const byte_string& bytes, const coset_code& own);

} // namespace gr::zrm
