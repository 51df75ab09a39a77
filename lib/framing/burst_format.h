#pragma once

#include "framing/header.h"
#include "framing/preamble.h"

#include <climits>

namespace gr::zrm {

enum class symbol_role : uint8_t { preamble, header, pilot, payload };

/// What each OFDM symbol of a burst carries.
struct burst_words {
    std::vector<symbol_role> roles;
    /// The words of all the symbols but the payload's, in order. They are of the header's code.
    std::vector<uint8_t> header_code_words;
    /// The messages of the payload's words.
    bit_string payload_bits;
};

/// One of the formats in docs/burst-format.md. Transmitter and receiver are handed the same value.
struct ZRM_API burst_format {
    int version;
    zrm::preamble preamble;
    uint32_t header_seed;
    int header_copies;

    /// Format 1, then format 2 with its short and its long preamble.
    static const std::vector<burst_format>& all();
    /// The format in which such a payload is sent.
    static const burst_format& of(const header& fields);

    /// The symbols before the payload's first word.
    int leading_symbols(const coset_code& header_code) const;
    int symbols(const header& fields, const coset_code& header_code) const;
    /// All that a receiver knows of a burst once it has the header: everything but payload_bits.
    /// It stops at the first pilot after `most_words` of the payload.
    burst_words known_words(const header& fields,
                            const coset_code& header_code,
                            int most_words = INT_MAX) const;
    burst_words
    words(const header& fields, const byte_string& payload, const coset_code& header_code) const;
};

/// Format 2's payload frame is the payload and then its sequence number.
constexpr int sequence_bytes = 4;
ZRM_API int payload_frame_2_bits(const header& fields);
/// Whitening by the header binds the two: under a wrong header the payload's CRC fails.
ZRM_API uint32_t payload_frame_2_seed(const header& fields, const coset_code& header_code);

} // namespace gr::zrm
