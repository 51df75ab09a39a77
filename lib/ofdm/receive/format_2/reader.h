#pragma once

#include "ofdm/receive/burst_reader.h"

#include <memory>

namespace gr::zrm::format_2 {

/// Reads bursts of format 2: it captures each, and decodes it when it is whole.
std::unique_ptr<burst_reader> make_reader(const waveform& shape, const burst_format& format);

} // namespace gr::zrm::format_2
