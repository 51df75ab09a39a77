#pragma once

#include "ofdm/receive/burst_reader.h"
#include "ofdm/receive/format_2/burst_demodulator.h"
#include "ofdm/receive/format_2/channel_estimator.h"
#include "ofdm/receive/list_retry.h"

namespace gr::zrm::format_2 {

/// Reads a header: its copies are added by maximal-ratio combining, and decoded against the CRC.
class ZRM_API header_decoder
{
public:
    header_decoder(const waveform& shape, const burst_format& format);

    /// Takes a burst up to its payload.
    header_status decode(const captured_burst& burst);
    /// Of the last header that was read.
    const header& fields() const { return *d_fields; }
    /// The last burst's. It gives the SNR and CFO of a burst whose payload is cut off.
    const channel_estimator& channel() const { return d_channel; }

private:
    /// Returns the noise on the sum.
    float combine_copies(const captured_burst& burst);

    const coset_code d_own_code, d_code;
    const uint32_t d_seed;
    const int d_copies;
    burst_demodulator d_demodulator;
    channel_estimator d_channel;
    decoder d_decoder;
    list_retry d_retry;
    std::vector<gr_complex> d_received, d_combined;
    std::optional<header> d_fields;
};

} // namespace gr::zrm::format_2
