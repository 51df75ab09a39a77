#pragma once

#include "ofdm/receive/front_end/front_end.h"
#include "ofdm/receive/reception.h"

#include <gnuradio/zrm/receiver_counters.h>

#include <deque>

namespace gr::zrm {

/// Something that a receiver saw or did, for drawing over a spectrogram.
struct stream_mark {
    const char* kind; ///< "packet", "failed", "excised", "impulse" or "gain_step"
    int64_t first, end;
    /// In FFT bins from DC, and both 0 for what has no frequency. `high` may pass half of the FFT.
    double low = 0, high = 0;
};

/// Keeps a receiver's counters and marks.
class receiver_statistics : public front_end_sink
{
public:
    receiver_counters counters;
    std::optional<std::vector<stream_mark>> marks;

    explicit receiver_statistics(const waveform& shape) : d_band(shape, 0) {}

    void note_gain_step(int64_t position) override { d_recent_steps.push_back(position); }
    void note_impulse(int64_t first, int64_t end) override
    {
        ++counters.impulses;
        mark({"impulse", first, end});
    }
    void note_excision(int64_t first, int64_t end, double low, double high) override
    {
        mark({"excised", first, end, low, high});
    }

    void note_bad_header(int64_t start)
    {
        ++counters.bad_headers;
        // Its length is not known, so it is marked for about a preamble and a header.
        mark_burst("failed", std::max<int64_t>(start, 0), 11 * d_band.symbol_len, 0);
    }

    void note_burst(const reception& burst)
    {
        counters.packets += burst.status == payload_status::delivered;
        counters.mended += burst.retries > 0;
        counters.bad_payloads += burst.status == payload_status::bad;
        counters.hurried += burst.status == payload_status::hurried;
        counters.abandoned += burst.status <= payload_status::hurried;
        mark_burst(burst.payload ? "packet" : "failed", burst.offset, burst.length,
                   burst.frequency_offset);
        // Only now can a step be told from the edge between two bursts of different levels.
        const int margin = d_band.symbol_len / 2;
        for (const int64_t step : d_recent_steps)
            if (step > burst.offset + margin && step < burst.offset + burst.length - margin) {
                ++counters.gain_steps;
                mark({"gain_step", step, step + 1});
            }
    }

    void forget_steps_before(int64_t position)
    {
        while (!d_recent_steps.empty() && d_recent_steps.front() < position)
            d_recent_steps.pop_front();
    }

private:
    void mark(const stream_mark& seen)
    {
        if (marks)
            marks->push_back(seen);
    }
    void mark_burst(const char* kind, int64_t first, int64_t length, double cfo)
    {
        mark({kind, first, first + length, d_band.lowest - 0.5 + cfo, d_band.highest + 0.5 + cfo});
    }

    const band_plan d_band;
    std::deque<int64_t> d_recent_steps; ///< those that may yet prove to lie in a burst
};

} // namespace gr::zrm
