#pragma once

#include "ofdm/receive/burst_reader.h"
#include "ofdm/receive/threading.h"

#include <gnuradio/zrm/receiver_counters.h>

#include <deque>

namespace gr::zrm {

/// Finds the bursts in a stream, and hands each to the reader of its format. Its memory is bounded,
/// and its results do not depend on how the stream is cut into calls.
class ZRM_API burst_receiver
{
public:
    static constexpr int max_retries = 1 << 16;

    /// `max_offset` is the largest CFO to search, in FFT bins.
    burst_receiver(const waveform& shape,
                   const std::vector<burst_format>& formats,
                   double max_offset,
                   int retries,
                   const threading& options = {});

    /// With no samples, this only collects what other threads have decoded.
    void process(const gr_complex* samples, size_t count, std::vector<reception>& out);
    /// Waits for the bursts that other threads are decoding.
    void wait(std::vector<reception>& out) { collect(0, out); }
    /// Ends the stream. Another may follow, whose offsets count on.
    void flush(std::vector<reception>& out);
    /// Says whether the calling thread is short of time to keep up with a radio.
    void set_behind(bool is_behind);

    const receiver_counters& counters() const { return d_counters; }
    /// Of the abandoned bursts, those that were given up to keep up with a radio.
    uint64_t hurried() const { return d_hurried; }
    /// No later reception starts before this sample.
    int64_t settled() const;
    /// Where the bursts began whose headers the latest call counted as bad.
    const std::vector<int64_t>& bad_headers() const { return d_bad_headers; }

private:
    /// What one format needs.
    struct chain {
        burst_format format;
        std::unique_ptr<zrm::synchroniser> synchroniser;
        std::unique_ptr<burst_reader> reader;
        /// From a detection's start to the last sample that its header can need.
        int lead;
    };

    /// A stretch of the stream that a burst, or what looked like a preamble, took up.
    struct extent {
        detection found;
        int64_t start, end;
    };

    std::vector<chain> make_chains(const std::vector<burst_format>& formats,
                                   double max_offset,
                                   int retries,
                                   const threading& options) const;
    int64_t ready_at(const detection& found) const;
    int64_t preamble_len(const detection& found) const;
    void advance(std::vector<reception>& out);
    bool search(std::vector<reception>& out);
    bool follow_undisturbed_payload(std::vector<reception>& out);
    bool is_payload_undisturbed() const;
    burst_reader& latest_reader() const { return *d_chains[d_latest->found.preamble].reader; }
    bool is_worth_a_look(const detection& found) const;
    bool lies_under_open_burst(const detection& found, const burst_reader& reader) const;
    void open_burst(const detection& found, std::vector<reception>& out);
    void note_unreadable_header(const detection& found, int64_t start);
    void count_bad_header();
    void read_payload(int64_t horizon, std::vector<reception>& out);
    void close_burst(payload_status status, std::vector<reception>& out);
    /// Passes on the outcomes that are ready, in order. Waits while more than `most_left` remain.
    void collect(size_t most_left, std::vector<reception>& out);

    const waveform d_shape;
    const coset_code d_header_code;
    detector d_detector;
    const std::vector<chain> d_chains;
    const int d_depth;
    sample_history d_samples;
    std::vector<detection> d_detections; ///< those whose headers have yet to arrive

    std::optional<reception> d_open;
    std::optional<extent> d_latest; ///< the last burst that was opened
    /// One format's preamble can pass for another's. So a header that fails is counted only once no
    /// burst has turned up in its place.
    std::optional<extent> d_unreadable;
    /// The bursts that have ended but are not yet passed on, each with its first sample.
    std::deque<std::pair<int64_t, std::future<burst_outcome>>> d_closed;
    const size_t d_most_closed;
    receiver_counters d_counters;
    uint64_t d_hurried = 0;
    std::vector<int64_t> d_bad_headers;
};

} // namespace gr::zrm
