#pragma once

#include "ofdm/receive/frame_reader.h"

#include <gnuradio/zrm/receiver_counters.h>

namespace gr::zrm {

/// A burst whose header was read.
struct reception {
    header fields;
    std::optional<byte_string> payload; ///< if its CRC holds
    int64_t offset;                     ///< the burst's first sample
    double snr_db;                      ///< mean power over the noise's, per sample
    double frequency_offset;            ///< FFT bins
    int retries;
    std::vector<gr_complex> constellation;
};

/// Finds and reads the bursts in a stream, in bounded memory. The results do not depend on how the
/// stream is cut into calls. docs/architecture.md describes the stages.
class ZRM_API receiver
{
public:
    static constexpr int max_retries = 1 << 16;

    /// `max_offset` is the frequency offset to search, in FFT bins.
    receiver(const waveform& shape, double max_offset, int retries);

    void process(const gr_complex* samples, size_t count, std::vector<reception>& out);
    /// Ends the stream. Another may follow, whose offsets count on.
    void flush(std::vector<reception>& out);

    const receiver_counters& counters() const { return d_counters; }
    /// No later reception starts before this sample.
    int64_t settled() const;

private:
    void advance(std::vector<reception>& out);
    bool is_worth_a_look(const sighting& seen) const;
    void open_burst(const sighting& seen, std::vector<reception>& out);
    void read_payload(int64_t horizon, std::vector<reception>& out);
    void close_burst(std::vector<reception>& out);

    const waveform d_shape;
    const int d_retries;
    synchroniser d_synchroniser;
    frame_reader d_header_reader;
    /// From a sighting's start to the last sample that its header can need.
    const int d_lead;
    const int d_depth;
    sample_history d_samples;
    detector d_detector;
    std::optional<sighting> d_sighting;

    // The search for preambles goes on during a payload, which may never come to its end. A new
    // burst takes over only once its header holds, so each has an equaliser.
    std::unique_ptr<equaliser> d_trial, d_channel;
    std::optional<frame_reader> d_payload_reader;
    std::optional<reception> d_open;
    receiver_counters d_counters;
};

} // namespace gr::zrm
