#include "ofdm/receive/receiver.h"
#include "ofdm/receive/burst_receiver.h"
#include "ofdm/receive/duty_cycle.h"
#include "ofdm/receive/front_end/front_end.h"

#include <deque>

namespace gr::zrm {

namespace {

/// A burst whose header failed has no known length. It is marked for about a preamble and header.
constexpr int symbols_of_bad_header = 11;
/// A realtime receiver checks its load after this many samples: a short burst or two.
constexpr size_t load_interval = 8192;

} // namespace

/// Hands the front end's output to the burst receiver, and keeps account of both.
struct receiver::stages final : front_end_sink {
    stages(const waveform& shape, double max_offset, int retries, const threading& options)
        : bursts(shape, burst_format::all(), max_offset, retries, options), front(shape, max_offset)
    {
        if (options.realtime)
            load.emplace();
    }

    void take(const gr_complex* samples, size_t count) override
    {
        const size_t known = out->size();
        bursts.process(samples, count, *out);
        review_bursts(known);
    }

    void note_gain_step(int64_t position) override { recent_steps.push_back(position); }

    void note_impulse(int64_t first, int64_t end) override
    {
        ++impulses;
        mark({"impulse", first, end});
    }

    void note_excision(int64_t first, int64_t end, double low, double high) override
    {
        mark({"excised", first, end, low, high});
    }

    void mark(const stream_mark& seen)
    {
        if (marks)
            marks->push_back(seen);
    }

    void review_bursts(size_t first_new);

    // The burst receiver comes first, since it checks the arguments.
    burst_receiver bursts;
    front_end front;
    std::optional<duty_cycle> load;        ///< of a realtime receiver
    std::vector<reception>* out = nullptr; ///< during a call
    std::deque<int64_t> recent_steps;      ///< those that may yet prove to lie in a burst
    uint64_t gain_steps = 0, impulses = 0;
    std::optional<std::vector<stream_mark>> marks;
};

void receiver::stages::review_bursts(size_t first_new)
{
    const band_plan& band = front.plan();
    const double low = band.lowest - 0.5, high = band.highest + 0.5;
    for (int64_t start : bursts.bad_headers())
        mark({"failed", start, start + symbols_of_bad_header * band.symbol_len, low, high});

    for (size_t i = first_new; i < out->size(); ++i) {
        const reception& burst = (*out)[i];
        const int64_t end = burst.offset + burst.length;
        mark({burst.payload ? "packet" : "failed", burst.offset, end, low + burst.frequency_offset,
              high + burst.frequency_offset});
        // Only now can a step be told from the edge between two bursts of different levels.
        for (int64_t step : recent_steps)
            if (step > burst.offset + band.symbol_len / 2 && step < end - band.symbol_len / 2) {
                ++gain_steps;
                mark({"gain_step", step, step + 1});
            }
    }
    while (!recent_steps.empty() && recent_steps.front() < bursts.settled())
        recent_steps.pop_front();
}

receiver::receiver(const waveform& shape, double max_offset, int retries, const threading& options)
    : d_stages(std::make_unique<stages>(shape, max_offset, retries, options))
{
}

receiver::~receiver() = default;

void receiver::process(const gr_complex* samples, size_t count, std::vector<reception>& out)
{
    d_stages->out = &out;
    std::optional<duty_cycle>& load = d_stages->load;
    if (!load)
        return d_stages->front.process(samples, count, *d_stages);
    for (size_t done = 0; done < count; done += load_interval) {
        const auto start = duty_cycle::clock::now();
        // The rest since the last call counts before any burst is given up.
        load->add_work(start, start);
        d_stages->bursts.set_behind(load->is_saturated());
        d_stages->front.process(samples + done, std::min(load_interval, count - done), *d_stages);
        load->add_work(start, duty_cycle::clock::now());
    }
}

void receiver::collect(std::vector<reception>& out)
{
    d_stages->out = &out;
    d_stages->take(nullptr, 0);
}

void receiver::wait(std::vector<reception>& out)
{
    collect(out);
    const size_t known = out.size();
    d_stages->bursts.wait(out);
    d_stages->review_bursts(known);
}

void receiver::flush(std::vector<reception>& out)
{
    d_stages->out = &out;
    d_stages->front.flush(*d_stages);
    const size_t known = out.size();
    d_stages->bursts.flush(out);
    d_stages->review_bursts(known);
}

int64_t receiver::settled() const { return d_stages->bursts.settled(); }

receiver_counters receiver::counters() const
{
    using kind = zrm::interference::signal_kind;
    const interference_survey& survey = d_stages->front.survey();
    receiver_counters counts = d_stages->bursts.counters();
    counts.hurried = d_stages->bursts.hurried();
    counts.tones = survey.count(kind::tone);
    counts.narrowband_signals = survey.count(kind::narrowband);
    counts.neighbours = survey.count(kind::neighbour);
    counts.impulses = d_stages->impulses;
    counts.gain_steps = d_stages->gain_steps;
    return counts;
}

std::vector<interference> receiver::interference() const
{
    return d_stages->front.survey().found();
}

std::vector<stream_mark> receiver::take_marks()
{
    const std::vector<stream_mark> none;
    return std::exchange(d_stages->marks, none).value_or(none);
}

} // namespace gr::zrm
