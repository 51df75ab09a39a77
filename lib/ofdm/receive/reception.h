#pragma once

#include "framing/header.h"

namespace gr::zrm {

/// A burst whose header was read.
struct reception {
    header fields;
    std::optional<byte_string> payload = {}; ///< if its CRC holds
    int64_t offset = 0;                      ///< the burst's first sample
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
};

/// How many equalised subcarriers a reception keeps for display.
constexpr size_t constellation_points = 1024;

} // namespace gr::zrm
