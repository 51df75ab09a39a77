#pragma once

#include "ofdm/receive/decode/frame_symbols.h"

namespace gr::zrm {

/// Is told the bits that one of a frame's symbols now has, and keeps the frame up to date.
using symbol_setter = std::function<void(int index, const uint8_t* bits)>;

/// CRC-aided list decoding (Seshadri and Sundberg, "List Viterbi decoding algorithms with
/// applications", 1994), for the first `count` symbols of a frame whose hard decisions fail.
///
/// It tries at most `limit` changes to the least certain symbols, the likeliest first. Returns how
/// many it took until the frame `is_intact`, or nothing if none did.
ZRM_API std::optional<int> retry_by_list(frame_symbols& symbols,
                                         int count,
                                         int limit,
                                         const symbol_setter& set_symbol,
                                         const std::function<bool()>& is_intact);

} // namespace gr::zrm
