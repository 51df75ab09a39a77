#pragma once

#include <gnuradio/block.h>
#include <gnuradio/zrm/waveform.h>

namespace gr::zrm {

struct tx_options {
    float peak = 0.7f;                     ///< no sample's magnitude passes it
    std::string length_tag = "packet_len"; ///< empty for none
    /// Zeros around each burst, and more behind it up to a multiple. They count in its length.
    int pad_front = 0, pad_back = 0, pad_multiple = 1;
    int max_queue = 1024;        ///< PDUs that may wait
    int packet_size = 1000;      ///< for the stream input; 0 cuts it at its length tags
    std::optional<int> mcs = {}; ///< a row of mcs_table(), in place of the waveform's own
};

/// offered = sent + dropped + refused + queued.
struct transmitter_counters {
    uint64_t offered = 0;
    uint64_t sent = 0;    ///< bursts begun
    uint64_t dropped = 0; ///< the queue was full, or the tx_time had passed
    uint64_t refused = 0; ///< too long, not a PDU of bytes, or with invalid metadata
    uint64_t queued = 0;
};

/// PDUs in on the port "pdus"; bursts out, tagged tx_sob, tx_eob and with their length.
/// A PDU's metadata may give tx_time, sequence, end_of_file, mcs and frame_type.
///
/// Messages cannot be held back, so a source that is faster than the radio fills the queue. The
/// optional input takes a stream of bytes instead: it waits, and its last packet ends the file.
class ZRM_API ofdm_tx : virtual public block
{
public:
    using sptr = std::shared_ptr<ofdm_tx>;
    static sptr make(const waveform& shape = waveform(), const tx_options& options = {});

    virtual float peak() const = 0;
    /// Holds from the next burst on, and 0 mutes. An invalid value is ignored with a warning.
    virtual void set_peak(float peak) = 0;
    virtual std::optional<int> mcs() const = 0;
    /// A row of mcs_table(), or nothing for the waveform's own coding; the port "mcs" takes it too.
    /// It holds from the next burst on, which gets a tag "mcs".
    virtual void set_mcs(std::optional<int> mcs) = 0;
    virtual coset_code code() const = 0;
    /// Replaces the waveform's code by one of the same length, and clears set_mcs(); the port
    /// "code" takes it too. It holds from the next burst on, which gets a tag "zrm_code".
    virtual void set_code(const std::string& text) = 0;
    virtual transmitter_counters counters() const = 0;
    /// Says what the radio's clock reads at this moment, so that a late tx_time can be told.
    virtual void set_time_now(double seconds) = 0;
};

} // namespace gr::zrm
