#pragma once

#include "ofdm/receive/scheduler.h"
#include "ofdm/receive/statistics.h"

#include <gnuradio/zrm/interference.h>

namespace gr::zrm {

/// The whole receiver, from samples to packets. Its memory is bounded, and its results do not
/// depend on how the stream is cut into calls. docs/architecture.md describes its stages.
class ZRM_API receiver
{
public:
    static constexpr int max_retries = 1 << 16;

    /// `max_offset` is the largest CFO to search, in FFT bins.
    receiver(const waveform& shape,
             double max_offset,
             int retries,
             const threading& options = {},
             bool has_front_end = true);
    ~receiver();

    void process(const gr_complex* samples, size_t count, std::vector<reception>& out);
    /// Takes the bursts that other threads have decoded since the last call, or `waits` for all.
    void collect(std::vector<reception>& out, bool waits = false);
    /// Ends the stream. Another may follow, whose offsets count on.
    void flush(std::vector<reception>& out);

    /// Whether a burst or another signal is on the channel at the latest sample.
    bool is_busy();
    receiver_counters counters() const;
    /// The tones and other signals that the front end has removed, the strongest first.
    std::vector<zrm::interference> interference() const;
    /// No later reception starts before this sample.
    int64_t settled() const;
    /// The marks since the last call. None are kept before the first, so that they cannot pile up.
    std::vector<stream_mark> take_marks();

private:
    struct stages;
    std::unique_ptr<stages> d_stages;
};

} // namespace gr::zrm
