#pragma once

#include "framing/header.h"
#include "framing/preamble.h"

namespace gr::zrm {

/// A burst as the transmitter needs it: what each OFDM symbol carries.
struct burst_words {
    /// The words of the header's code, in the order in which they are sent.
    std::vector<uint8_t> header_code_words;
    /// The messages of the payload's words.
    bit_string payload_bits;
    /// For each symbol, whether it takes its word from the payload.
    std::vector<bool> is_payload;
};

/// One of the formats in docs/burst-format.md. Transmitter and receiver are handed the same value.
struct ZRM_API burst_format {
    int version;
    zrm::preamble preamble;
    uint32_t header_seed;

    static const burst_format& version_1();
    static std::vector<burst_format> all() { return {version_1()}; }

    /// The symbols before the payload's first word.
    int leading_symbols(const coset_code& header_code) const;
    int symbols(const header& fields, const coset_code& header_code) const;
    burst_words
    words(const header& fields, const byte_string& payload, const coset_code& header_code) const;
};

} // namespace gr::zrm
