#pragma once

#include "framing/header.h"
#include "framing/preamble.h"

#include <climits>

namespace gr::zrm {

constexpr int most_samples_in_format_2 = 1 << 23;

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
    int version; ///< only to be reported
    zrm::preamble preamble;
    const zrm::header_layout& header_layout;
    uint32_t header_seed;
    int header_copies;
    bool has_pilots;
    int sequence_bytes;   ///< of the sequence number, if that follows the payload
    int64_t most_samples; ///< in a burst

    /// Format 1, then format 2 with its short and its long preamble.
    static const std::vector<burst_format>& all();
    static std::vector<zrm::preamble> preambles();
    /// The format in which such a payload is sent.
    static const burst_format& of(const header& fields);

    /// The symbols before the payload's first word.
    int leading_symbols(const coset_code& header_code) const;
    int symbols(const header& fields, const coset_code& header_code) const;
    /// Those symbols. With no header, its words are left as zeros.
    burst_words leading_words(const std::optional<header>& fields,
                              const coset_code& header_code) const;
    /// All that a receiver knows of a burst once it has the header: everything but payload_bits.
    /// It stops after `most_words` of the payload, or at the first pilot after them.
    burst_words known_words(const header& fields,
                            const coset_code& header_code,
                            int most_words = INT_MAX) const;
    burst_words
    words(const header& fields, const byte_string& payload, const coset_code& header_code) const;

    /// The frame that a payload is sent in. With no `payload`, it is one to receive into.
    frame payload_frame(const header& fields,
                        const coset_code& header_code,
                        const byte_string* payload = nullptr) const;
    /// Takes the payload out of its frame, and completes its header.
    byte_string take_payload(const frame& contents, header& fields) const;
};

} // namespace gr::zrm
