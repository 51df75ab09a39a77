#pragma once

#include "ofdm/receive/burst_reader.h"
#include "ofdm/receive/threading.h"

#include <memory>

namespace gr::zrm::format_2 {

class decoder_pool;

/// The readers of both preambles share one.
std::shared_ptr<decoder_pool>
make_decoder_pool(const waveform& shape, int retries, const threading& options);

/// Reads bursts of format 2: it captures each, and has the pool decode it when it is whole.
std::unique_ptr<burst_reader>
make_reader(const waveform& shape, const burst_format& format, std::shared_ptr<decoder_pool> pool);

} // namespace gr::zrm::format_2
