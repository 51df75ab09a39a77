#pragma once

#include "ofdm/receive/decode/frame_symbols.h"

namespace gr::zrm {

/// Adds a header's copies by maximal-ratio combining, and decodes them against the CRC. Gives its
/// bits, without their whitening, if that holds.
ZRM_API std::optional<bit_string>
decode_header(frame_symbols& symbols, const burst_format& format, const coset_code& header_code);

} // namespace gr::zrm
