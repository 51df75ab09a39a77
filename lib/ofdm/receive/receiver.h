#pragma once

#include "ofdm/receive/reception.h"
#include "ofdm/receive/threading.h"

#include <gnuradio/zrm/interference.h>
#include <gnuradio/zrm/receiver_counters.h>
#include <gnuradio/zrm/waveform.h>

#include <memory>

namespace gr::zrm {

/// Something that a receiver saw or did, for drawing over a spectrogram.
struct stream_mark {
    const char* kind; ///< "packet", "failed", "excised", "impulse" or "gain_step"
    int64_t first, end;
    /// In FFT bins from DC, and both 0 for what has no frequency. `high` may pass half of the FFT.
    double low = 0, high = 0;
};

/// The whole receiver, from samples to packets: the front end, and then the burst receiver.
/// docs/architecture.md describes its stages.
class ZRM_API receiver
{
public:
    /// `max_offset` is the largest CFO to search, in FFT bins.
    receiver(const waveform& shape, double max_offset, int retries, const threading& options = {});
    ~receiver();

    void process(const gr_complex* samples, size_t count, std::vector<reception>& out);
    /// Takes the bursts that other threads have decoded since the last call.
    void collect(std::vector<reception>& out);
    /// Waits for those that they are still decoding too.
    void wait(std::vector<reception>& out);
    /// Ends the stream. Another may follow, whose offsets count on.
    void flush(std::vector<reception>& out);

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
