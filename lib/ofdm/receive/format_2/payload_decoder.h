#pragma once

#include "ofdm/receive/burst_reader.h"
#include "ofdm/receive/format_2/burst_demodulator.h"
#include "ofdm/receive/format_2/channel_estimator.h"

#include <chrono>

namespace gr::zrm::format_2 {

/// Decodes a whole burst's payload. The channel estimate and the decoder take turns, each starting
/// from the other's latest result. The first turn lists few candidates, and the others many.
class ZRM_API payload_decoder
{
public:
    using clock = std::chrono::steady_clock;
    /// The ladder's longest bursts take less than this near their thresholds. A header may name a
    /// code on which one turn takes many seconds.
    static constexpr std::chrono::milliseconds usual_grace{500};

    /// `retries` bounds the changes that are tried against the CRC when all else has failed.
    payload_decoder(const waveform& shape, int retries, clock::duration grace = usual_grace);
    payload_decoder(const payload_decoder&) = delete;

    /// Adds the payload, and what was measured, to the header in `result`. The burst is given up
    /// if `is_behind` says so after a turn, or in mid-turn once it has taken longer than the grace.
    burst_outcome
    decode(const captured_burst& burst, reception result, const std::function<bool()>& is_behind);

private:
    /// Writes a payload word's subcarriers as they are believed, and returns the chance of that.
    using decision_source = std::function<float(int word, gr_complex* subcarriers)>;

    const gr_complex* received(int symbol) const { return &d_received[symbol * d_length]; }
    /// From the known symbols, and from the decisions if there are any. Equalises the payload.
    void estimate_channel(const known_symbols& known, const decision_source& decisions);
    /// The bits on a subcarrier that Shannon's formula allows the payload, on average.
    double capacity() const;
    void follow_phase_noise(const known_symbols& known);
    /// Throws if the burst must be given up at once.
    void check_time() const;
    payload_status decode_in_turns(const known_symbols& known, frame& contents);
    void measure_constellation(reception& result);

    const waveform d_shape;
    const coset_code d_header_code;
    const int d_length, d_retries;
    const clock::duration d_grace;
    burst_demodulator d_demodulator;
    channel_estimator d_channel;
    std::optional<iterative_decoder> d_decoder;

    // Of the burst that is being decoded.
    std::function<bool()> d_is_behind;
    clock::time_point d_started;
    std::vector<gr_complex> d_received; ///< [symbol][subcarrier]
    std::vector<int> d_payload_symbols;
    channel_observations d_seen;
    equalised_words d_words;
};

} // namespace gr::zrm::format_2
