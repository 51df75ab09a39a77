#pragma once

#include "framing/header.h"

namespace gr::zrm {

enum class payload_status {
    abandoned, ///< too weak for its code, or cut off
    hurried,   ///< given up early, to keep up with a radio
    bad,       ///< the CRC fails
    delivered,
};

/// A burst whose header was read.
struct reception {
    header fields;
    std::optional<byte_string> payload = {}; ///< if its CRC holds
    int64_t offset = 0;                      ///< the burst's first sample, by the strongest path
    double snr_db = 0;                       ///< mean power over the noise's, per sample
    double frequency_offset = 0;             ///< the CFO, in FFT bins
    int retries = 0;
    std::vector<gr_complex> constellation = {};
    int format_version = 1;
    std::optional<int> mcs = {};
    /// The error vector magnitude: what is left of the payload's subcarriers when the decoded
    /// words, through the estimated channel, are taken off, over the power of those words.
    double evm_db = 0;
    int64_t length = 0; ///< in samples, as the header says
    double arrival = 0; ///< where the burst starts on its first path, in samples
    /// Each subcarrier's mean gain, for a burst that starts at `offset`.
    std::vector<gr_complex> channel = {};
    payload_status status = payload_status::abandoned;
    double header_snr_db = 0; ///< which drift and fading during the payload do not lower
};

/// How many equalised subcarriers a reception keeps for display.
constexpr size_t constellation_points = 1024;

} // namespace gr::zrm
