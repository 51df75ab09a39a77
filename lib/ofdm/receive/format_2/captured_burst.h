#pragma once

#include "framing/burst_format.h"
#include "ofdm/receive/format_2/timing_tracker.h"
#include "ofdm/receive/synchroniser.h"

namespace gr::zrm::format_2 {

/// The symbols of a burst whose words the receiver knows.
struct ZRM_API known_symbols {
    std::vector<symbol_role> roles;      ///< of every symbol
    std::vector<int> symbols;            ///< those that are known
    std::vector<gr_complex> subcarriers; ///< theirs

    known_symbols() = default;
    /// Takes the first `count` symbols.
    known_symbols(const burst_words& words, const coset_code& header_code, int count);
    /// Leaves out the symbols before `first`, and the header's unless `with_header`.
    known_symbols from(int first, bool with_header) const;
};

/// A burst's samples, as far as they have come. An interleaved payload is decoded only when whole.
struct captured_burst {
    burst_lock lock; ///< with its window counted within `samples`
    std::vector<gr_complex> samples;
    known_symbols known;
    /// The windows as the synchroniser placed them, and as late as the paths allow.
    symbol_timing timing, timing_with_spare_prefix;
    float header_snr = 0; ///< on a subcarrier
};

} // namespace gr::zrm::format_2
