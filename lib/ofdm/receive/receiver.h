#pragma once

#include "ofdm/receive/burst_receiver.h"

namespace gr::zrm {

/// The whole receiver, from samples to packets. docs/architecture.md describes its stages.
class ZRM_API receiver
{
public:
    static constexpr int max_retries = burst_receiver::max_retries;

    /// `max_offset` is the largest CFO to search, in FFT bins.
    receiver(const waveform& shape, double max_offset, int retries);

    void process(const gr_complex* samples, size_t count, std::vector<reception>& out);
    /// Ends the stream. Another may follow, whose offsets count on.
    void flush(std::vector<reception>& out);

    const receiver_counters& counters() const { return d_bursts.counters(); }
    /// No later reception starts before this sample.
    int64_t settled() const { return d_bursts.settled(); }

private:
    burst_receiver d_bursts;
};

} // namespace gr::zrm
