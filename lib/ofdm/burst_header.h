#pragma once

#include "framing/header.h"

#include <gnuradio/zrm/waveform.h>

namespace gr::zrm {

/// The header of a burst of this waveform, at another MCS if one is given. Throws
/// std::invalid_argument if no such burst can be sent.
ZRM_API header header_for(const waveform& shape,
                          const coset_code& header_code,
                          size_t payload_bytes,
                          std::optional<int> mcs);

} // namespace gr::zrm
