#pragma once

#include "fec/outer_decoder.h"
#include "ofdm/receive/channel/pilot_estimator.h"
#include "ofdm/receive/decode/frame_symbols.h"

namespace gr::zrm {

/// Decodes a payload's symbols into its frame. Each way returns how many retries or rounds it took
/// until the CRC held, or nothing.
class ZRM_API payload_decoder
{
public:
    /// `retries` bounds the changes that are tried against the CRC when all else has failed.
    explicit payload_decoder(int retries) : d_retries(retries) {}

    /// For symbols that have been decided, and have no outer code.
    std::optional<int> decode(frame_symbols& symbols, frame& contents) const;
    /// For equalised symbols under an outer code. Odds pass between that code and the demapper
    /// (BICM with iterative decoding: Li and Ritcey, 1997), and in turn with that, the decisions
    /// improve the estimate of the channel.
    std::optional<int>
    decode(frame_symbols& symbols, frame& contents, int data_bits, pilot_estimator& channel);

private:
    bool take_turns(int count, frame_symbols& symbols, frame& contents, pilot_estimator& channel);
    /// Until the CRC holds, or until more rounds bring nothing.
    bool iterate(frame_symbols& symbols, frame& contents);

    const int d_retries;
    std::optional<outer_decoder> d_outer;
    /// Odds for each bit of each symbol.
    std::vector<double> d_from_symbols, d_from_outer;
    int d_rounds = 0;
    double d_expected_errors = 0; ///< wrong symbols, after the last round
};

} // namespace gr::zrm
