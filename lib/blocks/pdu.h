#pragma once

// Packets as the PDUs that docs/blocks.md describes.

#include "blocks/warnings.h"
#include "framing/packet_queue.h"
#include "ofdm/receive/reception.h"

namespace gr::zrm {

/// Throws std::invalid_argument for a message that cannot be sent, with a text of the form
/// "cause: detail". Metadata that can be done without is left out with a warning.
outgoing_packet outgoing_packet_of(const pmt::pmt_t& message, rate_limited_log& log);

/// Takes a number, nil for none, or a pair that ends in either. Throws std::invalid_argument.
std::optional<int> mcs_of(const pmt::pmt_t& message);

/// The value of a tx_time tag, as gr-uhd wants it.
pmt::pmt_t time_tag_of(const radio_time& time);

/// The metadata of a received packet's PDU, less what needs the stream's clock.
pmt::pmt_t metadata_of(const reception& packet);

/// A received packet whose measurements are yet to be filled in.
ZRM_API reception delivered(std::vector<uint8_t> payload,
                            const coset_code& code,
                            uint32_t sequence,
                            bool end_of_file);

/// The packet that ofdm_rx made a PDU from, less its constellation. Throws std::invalid_argument.
ZRM_API reception reception_of(const pmt::pmt_t& pdu);

} // namespace gr::zrm
