#pragma once

#include <gnuradio/block.h>
#include <gnuradio/zrm/receiver_counters.h>
#include <gnuradio/zrm/waveform.h>

#include <cmath>

namespace gr::zrm {

struct rx_options {
    /// The largest CFO to search, in FFT bins. With the default waveform at 1 MS/s, the default
    /// is 68 ppm of 915 MHz, which covers two cheap crystals.
    double max_offset = 4;
    /// Candidates to try on a payload whose CRC fails (CRC-aided list decoding). Each passes a
    /// wrong payload with a chance of 2^-32, so the default keeps that under 3 in 10^7.
    int retries = 1024;
    double sample_rate = 0; ///< for times and hertz; 0 leaves it to rx_rate tags
    int threads = 1;        ///< that decode payloads; packets keep their order
    /// For a radio, which cannot wait: when behind, the hardest bursts are given up early.
    bool realtime = false;
    /// Whether tones, neighbours, impulses and gain steps are taken out first.
    bool front_end = true;
};

/// How a packet came. Each is NaN until one has.
struct packet_quality {
    double snr_db = NAN, evm_db = NAN;
    double frequency_offset = NAN; ///< the CFO, in FFT bins
};

/// Samples in; the payloads whose CRC holds out, as PDUs on the port "pdus". The port "carriers"
/// has each burst's first equalised subcarriers, and "stats" the counters whenever a burst changes
/// them. "busy" gives true or false whenever the channel changes. docs/blocks.md lists the
/// metadata.
///
/// The optional output has the payloads as a stream of bytes. Each one's first byte has a tag
/// "packet_len", and after a hole a tag "missing_packets" with their number.
class ZRM_API ofdm_rx : virtual public block
{
public:
    using sptr = std::shared_ptr<ofdm_rx>;
    static sptr make(const waveform& shape = waveform(), const rx_options& options = {});

    virtual receiver_counters counters() const = 0;
    /// Of the latest packet, for a display.
    virtual packet_quality quality() const = 0;
};

} // namespace gr::zrm
