#pragma once

#include <gnuradio/block.h>
#include <gnuradio/zrm/receiver_counters.h>
#include <gnuradio/zrm/waveform.h>

namespace gr::zrm {

struct rx_options {
    double max_offset = 4;  ///< the frequency offset to search, in FFT bins
    int retries = 1024;     ///< changes to try on a payload whose CRC fails
    double sample_rate = 0; ///< for times and hertz; 0 leaves it to rx_rate tags
};

/// Samples in; the payloads whose CRC holds out, as PDUs on the port "pdus". The port "carriers"
/// has each burst's first equalised carriers, and "stats" the counters whenever a burst changes
/// them. docs/blocks.md lists the metadata.
class ZRM_API ofdm_rx : virtual public block
{
public:
    using sptr = std::shared_ptr<ofdm_rx>;
    static sptr make(const waveform& shape = waveform(), const rx_options& options = {});

    virtual receiver_counters counters() const = 0;
};

} // namespace gr::zrm
