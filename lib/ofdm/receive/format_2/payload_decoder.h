#pragma once

#include "ofdm/receive/burst_reader.h"
#include "ofdm/receive/format_2/burst_demodulator.h"
#include "ofdm/receive/format_2/channel_estimator.h"

namespace gr::zrm::format_2 {

/// Decodes a whole burst's payload. The channel estimate and the decoder take turns, each starting
/// from the other's latest result, and each turn lists more candidates than the one before.
class ZRM_API payload_decoder
{
public:
    explicit payload_decoder(const waveform& shape);

    /// Takes the header in `result`, and fills in the payload and what was measured.
    payload_status decode(const captured_burst& burst, reception& result);

private:
    const gr_complex* received(int symbol) const { return &d_received[symbol * d_length]; }
    void estimate_channel(const known_symbols& known, bool uses_decisions);
    /// The bits on a subcarrier that Shannon's formula allows the payload, on average.
    double capacity() const;
    bool decode_in_turns(const known_symbols& known, frame& contents);
    void measure_constellation(reception& result);

    const waveform d_shape;
    const coset_code d_header_code;
    const int d_length;
    burst_demodulator d_demodulator;
    channel_estimator d_channel;
    std::optional<iterative_decoder> d_decoder;
    std::vector<gr_complex> d_received; ///< [symbol][subcarrier]
    std::vector<int> d_payload_symbols;
    channel_observations d_seen;
    equalised_words d_words;
};

/// Fills in the SNR and the CFO. `noise_share` is what the demodulator left of the noise.
void report_channel(const waveform& shape,
                    const burst_lock& lock,
                    const channel_estimator& channel,
                    double noise_share,
                    reception& result);

} // namespace gr::zrm::format_2
