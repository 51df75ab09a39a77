// The receiver's pipeline, for every burst format. First comes what is done with a captured burst,
// on any thread, and then what is done with the stream to capture it.

#include "ofdm/receive/receiver.h"
#include "dsp/require.h"
#include "ofdm/receive/acquire/arbiter.h"
#include "ofdm/receive/acquire/carrier_sense.h"
#include "ofdm/receive/channel/decision_estimator.h"
#include "ofdm/receive/channel/frequency_tracker.h"
#include "ofdm/receive/channel/timing_tracker.h"
#include "ofdm/receive/decode/header_decoder.h"
#include "ofdm/receive/decode/measurements.h"
#include "ofdm/receive/decode/payload_decoder.h"

namespace gr::zrm {

namespace {

/// Samples are taken in pieces that stay in the processor's cache from stage to stage.
constexpr size_t piece = 8192;
/// A header may claim 100,000 symbols that never come. So a burst is expected in ever longer parts.
constexpr int symbols_expected_first = 64, expectation_growth = 16;
/// In nanoseconds, for each cell of the grid.
constexpr double demodulation_cost = 6, frequency_tracking_cost = 40;
/// Paths too weak to be seen may leak through the spare prefix at -18 dB. That is less than the
/// noise which the prefix saves only below this SNR on a subcarrier.
constexpr double highest_snr_for_spare_prefix = 5;
/// Nothing is decoded under Shannon's limit. This share of it allows for the estimate's error.
constexpr double least_share_of_capacity = 0.8;
/// No code of one symbol works within 1 dB of that limit, and decisions on noise fit no better.
constexpr double least_gap_without_outer_code = 1.25;
/// In radians per symbol. The channel's estimator follows a CFO that moves by less than this.
constexpr double least_drift = 0.04;

/// The nanoseconds of work that a burst may cause. That is more than the ladder's longest bursts
/// take near their thresholds; `bench/header_cost.py` measures the worst. A longer code has both
/// more words and longer searches for each byte.
double work_limit(const waveform& shape)
{
    return 6e8 * std::pow(std::max(shape.subcarriers() / 32, 1), 2);
}

} // namespace

/// From a captured burst's samples to its header, or to its payload.
class burst_decoder
{
public:
    enum class header_status { no_signal, unreadable, unsupported, read };

    burst_decoder(const waveform& shape, int retries)
        : d_shape(shape),
          d_header_code(header_code(shape.subcarriers())),
          d_demodulator(shape),
          d_grid(shape.subcarriers()),
          d_by_pilots(shape),
          d_by_decisions(shape),
          d_payload(retries),
          d_meter(shape)
    {
    }

    /// `result` gets what was measured, and the header if it is read.
    header_status decode_header(const captured_burst& burst, reception& result, work_budget& budget)
    {
        d_symbols.start(burst.roles, symbol_role::header, d_header_code, d_grid, budget);
        header_status status = attempt_header(burst, {}, result);
        if (status == header_status::unreadable && budget.allows_retry())
            if (const auto track = moving_carrier(burst); !track.empty())
                status = std::max(status, attempt_header(burst, track, result));
        return status;
    }

    void decode_payload(const captured_burst& burst, reception& result, work_budget& budget)
    {
        d_symbols.start(burst.roles, symbol_role::payload, result.fields.code, d_grid, budget);
        attempt_payload(burst, {}, result);
        if (!result.payload && burst.format->has_pilots && budget.allows_retry())
            if (const auto track = moving_carrier(burst); !track.empty())
                attempt_payload(burst, track, result);
        if (!result.payload && budget.was_hurried())
            result.status = payload_status::hurried;
    }

    /// False if the part of a burst that has come is already past saving. With no outer code to
    /// bridge a fade, that is so wherever the signal is lost.
    bool may_go_on(const captured_burst& burst, reception result)
    {
        // To find that out is worth it only while most of the burst is still to come.
        if (burst.format->has_pilots ||
            result.length < int64_t{8} * burst.symbols() * d_shape.symbol_len())
            return true;
        work_budget budget(work_limit(d_shape) / expectation_growth);
        d_symbols.start(burst.roles, symbol_role::payload, result.fields.code, d_grid, budget);
        estimate(burst, burst.timing, {}, result);
        return equalise(burst, result.fields.code.rate()) || budget.is_spent();
    }

private:
    header_status attempt_header(const captured_burst& burst,
                                 const std::vector<symbol_offset>& track,
                                 reception& result)
    {
        const burst_format& format = *burst.format;
        const channel_summary heard =
            estimate(burst, burst.timing_with_spare_prefix, track, result);
        result.header_snr_db = result.snr_db;
        const double rate = d_header_code.rate();
        if (!(format.header_copies * heard.power > least_snr(format, rate) * heard.noise))
            return header_status::no_signal;
        if (!equalise(burst, rate))
            return header_status::unreadable;
        const std::optional<bit_string> bits = zrm::decode_header(d_symbols, format, d_header_code);
        if (!bits)
            return header_status::unreadable;
        const std::optional<header> fields = format.header_layout.unpack(*bits, d_shape.code());
        if (!fields ||
            format.symbols(*fields, d_header_code) > format.most_samples / d_shape.symbol_len())
            return header_status::unsupported;
        result.fields = *fields;
        return header_status::read;
    }

    void attempt_payload(const captured_burst& burst,
                         const std::vector<symbol_offset>& track,
                         reception& result)
    {
        header& fields = result.fields;
        const double header_snr =
            std::pow(10, result.header_snr_db / 10) * d_shape.fft_len() / d_shape.subcarriers();
        estimate(burst,
                 header_snr < highest_snr_for_spare_prefix ? burst.timing_with_spare_prefix
                                                           : burst.timing,
                 track, result);
        if (!equalise(burst, fields.code.rate()))
            return;
        frame contents = burst.format->payload_frame(fields, d_header_code);
        const double most_bits = d_symbols.capacity() * d_symbols.size() * d_shape.subcarriers();
        if (!(most_bits > least_share_of_capacity * contents.size_in_bits()))
            return;

        const std::optional<int> retries =
            fields.coding
                ? d_payload.decode(d_symbols, contents, fields.coding->data_bits, d_by_pilots)
                : d_payload.decode(d_symbols, contents);
        result.status = retries ? payload_status::delivered : payload_status::bad;
        // Decisions sharpen the CFO. Where there are pilots, they would flatter the SNR.
        const channel_summary heard =
            burst.format->has_pilots ? d_by_pilots.summary() : d_by_decisions.summary();
        if (!burst.format->has_pilots)
            d_meter.write_snr(heard, 1, result);
        d_meter.write_cfo(burst.lock, heard.phase_step + mean_phase_step(track), result);
        d_meter.write_constellation(d_symbols, d_grid, result);
        if (!retries)
            return;
        result.payload = burst.format->take_payload(contents, fields);
        result.retries = *retries;
        d_meter.write_channel(burst, d_grid, heard.noise, result);
    }

    /// Each symbol's offset if the carrier moves by enough for a second attempt, or else none.
    std::vector<symbol_offset> moving_carrier(const captured_burst& burst)
    {
        if (!burst.format->has_pilots)
            return {};
        d_demodulator.start(burst, burst.timing);
        d_demodulator.measure_dc();
        std::vector<symbol_offset> track = track_frequency(d_shape, burst, d_demodulator);
        d_symbols.budget().spend(frequency_tracking_cost * burst.symbols() * d_shape.subcarriers());
        const auto [lowest, highest] =
            std::minmax_element(track.begin(), track.end(),
                                [](auto& a, auto& b) { return a.phase_step < b.phase_step; });
        const double drift = highest->phase_step - lowest->phase_step;
        track.resize(drift > least_drift ? track.size() : 0);
        return track;
    }

    /// Demodulates the burst, and estimates its channel from the known symbols.
    channel_summary estimate(const captured_burst& burst,
                             const symbol_timing& timing,
                             const std::vector<symbol_offset>& track,
                             reception& result)
    {
        d_demodulator.start(burst, timing);
        d_demodulator.measure_dc();
        channel_summary heard;
        if (burst.format->has_pilots) {
            d_grid.reserve(burst.symbols());
            if (track.empty())
                d_demodulator.demodulate(0, burst.symbols(), {0, 0, 0, timing.drift},
                                         d_grid.received(0));
            for (size_t symbol = 0; symbol < track.size(); ++symbol)
                d_demodulator.demodulate(symbol, 1, track[symbol], d_grid.received(symbol));
            d_symbols.budget().spend(demodulation_cost * burst.symbols() * d_shape.subcarriers());
            d_by_pilots.estimate(burst, d_grid, d_symbols.budget());
            heard = d_by_pilots.summary();
        } else {
            d_by_decisions.train(burst, d_demodulator, d_grid);
            heard = d_by_decisions.summary();
        }
        d_meter.write_snr(heard, d_demodulator.noise_share(), result);
        d_meter.write_cfo(burst.lock, heard.phase_step + mean_phase_step(track), result);
        return heard;
    }

    /// With no pilots, the estimate must go along with the decisions. False if it loses the signal.
    bool equalise(const captured_burst& burst, double rate)
    {
        if (burst.format->has_pilots) {
            d_symbols.equalise();
            return true;
        }
        return d_by_decisions.follow(burst, d_demodulator, d_grid, d_symbols.decider(),
                                     d_symbols.modulation().rotations(),
                                     least_snr(*burst.format, rate), d_symbols.budget());
    }

    /// On a subcarrier that carries `rate` bits.
    static double least_snr(const burst_format& format, double rate)
    {
        return (format.has_pilots ? 1 : least_gap_without_outer_code) * (std::exp2(rate) - 1);
    }

    static double mean_phase_step(const std::vector<symbol_offset>& track)
    {
        return track.empty() ? 0 : (track.back().phase - track.front().phase) / (track.size() - 1);
    }

    const waveform d_shape;
    const coset_code d_header_code;
    demodulator d_demodulator;
    resource_grid d_grid;
    pilot_estimator d_by_pilots;
    decision_estimator d_by_decisions;
    frame_symbols d_symbols;
    payload_decoder d_payload;
    burst_meter d_meter;
};

/// What finding a burst of one format takes.
struct format_stages {
    const burst_format& format;
    std::unique_ptr<synchroniser> timing;
    burst_words leading; ///< the preamble and the pilots, which are the same under any header
    int lead;            ///< from a detection's start to the last sample that its header can need
};

/// From the stream to captured bursts. Everything happens in the order of the last sample that it
/// needs, however the samples arrive.
struct receiver::stages final : receiver_statistics {
    stages(const waveform& given,
           double max_offset,
           int retries,
           const threading& options,
           bool has_front_end)
        : receiver_statistics(given),
          shape(given),
          code(header_code(shape.subcarriers())),
          preambles(shape.symbol_len(), burst_format::preambles()),
          formats(make_formats(max_offset)),
          history(depth(), piece),
          sense(shape),
          overlaps(shape),
          candidate(std::make_unique<timing_tracker>(shape)),
          incoming(std::make_unique<timing_tracker>(shape)),
          headers(shape, require_range("retries", retries, 0, max_retries)),
          trials(shape, 0),
          payloads(options, work_limit(shape), [&] {
              return [own = std::make_shared<burst_decoder>(shape, retries)](auto&... job) {
                  own->decode_payload(job...);
              };
          })
    {
        if (has_front_end)
            front.emplace(shape, max_offset);
    }

    void process(const gr_complex* samples, size_t count)
    {
        sense.process(samples, count);
        front ? front->process(samples, count, *this) : take(samples, count);
    }

    /// The front end's output.
    void take(const gr_complex* samples, size_t count) override
    {
        for (size_t first = 0; first < count; first += piece) {
            history.append(samples + first, std::min(piece, count - first));
            preambles.scan(history, detections);
            std::sort(detections.begin(), detections.end(), [this](auto& a, auto& b) {
                return std::pair(ready_at(a), a.preamble) < std::pair(ready_at(b), b.preamble);
            });
            auto found = detections.begin();
            for (; found != detections.end() && ready_at(*found) <= history.end(); ++found) {
                capture_payload(ready_at(*found));
                if (overlaps.is_worth_a_look(*found))
                    read_header(*found);
            }
            detections.erase(detections.begin(), found);
            capture_payload(history.end());
            account(history.end() - depth());
        }
    }

    void read_header(const detection& found)
    {
        using status = burst_decoder::header_status;
        ++counters.sightings;
        const format_stages& own = formats[found.preamble];
        const std::optional<burst_lock> lock = own.timing->lock(history, found);
        if (!lock)
            return;
        candidate->start(own.format, *lock);
        candidate->burst().expect(own.leading, code, false);
        reception result{{code, 0, 0, false}};
        const std::atomic<bool> is_doubtful = overlaps.is_doubtful(found);
        work_budget budget(INFINITY, &is_doubtful);
        const status outcome = candidate->follow(history, ready_at(found))
                                   ? headers.decode_header(candidate->burst(), result, budget)
                                   : status::unreadable;
        const double snr = std::pow(10, result.snr_db / 10);
        if (outcome == status::no_signal || overlaps.lies_under_latest(found, lock->start, snr))
            return;
        if (outcome == status::unreadable)
            return overlaps.note_bad_header(found, lock->start);
        if (outcome == status::unsupported) {
            ++counters.unsupported;
            return overlaps.note_header({found, lock->start, lock->start + own.lead}, false);
        }

        close_burst();
        result.offset = std::max<int64_t>(lock->start, 0);
        result.length = int64_t{shape.symbol_len()} * own.format.symbols(result.fields, code);
        result.format_version = own.format.version;
        result.mcs = result.fields.coding ? mcs_index(result.fields.code, *result.fields.coding)
                                          : std::nullopt;
        overlaps.note_header({found, lock->start, lock->start + result.length, snr}, true);
        open = std::move(result);
        incoming.swap(candidate);
        expect_payload(symbols_expected_first);
    }

    void expect_payload(int symbols)
    {
        captured_burst& burst = incoming->burst();
        burst.expect(burst.format->known_words(open->fields, code, symbols), code, true);
    }

    void capture_payload(int64_t horizon)
    {
        while (open && incoming->follow(history, horizon)) {
            if (is_all_expected() || !trials.may_go_on(incoming->burst(), *open))
                return close_burst();
            expect_payload(expectation_growth * incoming->burst().symbols());
        }
    }

    bool is_all_expected() const
    {
        return int64_t{shape.symbol_len()} * incoming->burst().symbols() == open->length;
    }

    /// A burst that is cut off is not decoded.
    void close_burst()
    {
        if (open) {
            captured_burst* burst =
                is_all_expected() && incoming->is_whole() ? &incoming->burst() : nullptr;
            payloads.submit(burst, *std::exchange(open, {}), decoded);
        }
    }

    void flush()
    {
        if (front)
            front->flush(*this);
        const int64_t end = history.end();
        const std::vector<gr_complex> silence(depth());
        take(silence.data(), silence.size());
        close_burst();
        account(INT64_MAX);
        overlaps.restart();
        detections.clear();
        history.restart(end);
        preambles.restart(end);
        sense.restart();
    }

    bool is_busy()
    {
        const std::optional<arbiter::extent>& latest = overlaps.latest();
        if (latest && sense.position() < latest->end && sense.still_hears(latest->found))
            return true;
        std::vector<detection> waiting = preambles.unconfirmed();
        waiting.insert(waiting.end(), detections.begin(), detections.end());
        return std::any_of(waiting.begin(), waiting.end(),
                           [&](const detection& found) {
                               return overlaps.is_worth_a_look(found) &&
                                      sense.is_convincing(found) && sense.still_hears(found);
                           }) ||
               sense.hears_energy();
    }

    void account(int64_t position)
    {
        for (const int64_t start : overlaps.take_bad_headers(position))
            note_bad_header(start);
    }

    void hand_over(std::vector<reception>& out, bool waits)
    {
        payloads.collect(decoded, waits ? 0 : SIZE_MAX);
        for (reception& burst : decoded) {
            note_burst(burst);
            out.push_back(std::move(burst));
        }
        decoded.clear();
        forget_steps_before(settled());
    }

    int64_t settled() const
    {
        return payloads.oldest_offset().value_or(open ? open->offset : history.end() - depth());
    }

    int64_t ready_at(const detection& found) const
    {
        return found.start + formats[found.preamble].lead;
    }

    /// How many samples back a header can reach.
    int depth() const
    {
        int longest = 0;
        for (const format_stages& each : formats)
            longest = std::max(longest, each.lead);
        return longest + 4 * shape.symbol_len();
    }

    std::vector<format_stages> make_formats(double max_offset) const
    {
        std::vector<format_stages> all;
        for (const burst_format& format : burst_format::all()) {
            auto timing = std::make_unique<synchroniser>(shape, format.preamble, max_offset);
            const int lead =
                std::max(format.leading_symbols(code) * shape.symbol_len() + timing->margin(),
                         preambles.latency(static_cast<int>(all.size())));
            all.push_back(
                {format, std::move(timing), format.leading_words(std::nullopt, code), lead});
        }
        return all;
    }

    const waveform shape;
    const coset_code code; ///< of preambles, headers and pilots
    std::optional<front_end> front;
    detector preambles;
    const std::vector<format_stages> formats;
    sample_history history;
    carrier_sense sense;
    arbiter overlaps;
    std::vector<detection> detections; ///< those whose headers have yet to arrive
    /// Reading a header must not disturb the payload that is coming in.
    std::unique_ptr<timing_tracker> candidate, incoming;
    std::optional<reception> open;
    burst_decoder headers, trials;
    std::vector<reception> decoded;
    scheduler payloads;
};

receiver::receiver(const waveform& shape,
                   double max_offset,
                   int retries,
                   const threading& options,
                   bool has_front_end)
    : d_stages(std::make_unique<stages>(shape, max_offset, retries, options, has_front_end))
{
}

receiver::~receiver() = default;

void receiver::process(const gr_complex* samples, size_t count, std::vector<reception>& out)
{
    d_stages->process(samples, count);
    collect(out);
}

void receiver::collect(std::vector<reception>& out, bool waits) { d_stages->hand_over(out, waits); }

void receiver::flush(std::vector<reception>& out)
{
    d_stages->flush();
    collect(out, true);
}

bool receiver::is_busy() { return d_stages->is_busy(); }

int64_t receiver::settled() const { return d_stages->settled(); }

receiver_counters receiver::counters() const
{
    using kind = zrm::interference::signal_kind;
    receiver_counters counts = d_stages->counters;
    if (const std::optional<front_end>& front = d_stages->front) {
        counts.tones = front->survey().count(kind::tone);
        counts.narrowband_signals = front->survey().count(kind::narrowband);
        counts.neighbours = front->survey().count(kind::neighbour);
    }
    return counts;
}

std::vector<interference> receiver::interference() const
{
    return d_stages->front ? d_stages->front->survey().found() : std::vector<zrm::interference>();
}

std::vector<stream_mark> receiver::take_marks()
{
    const std::vector<stream_mark> none;
    return std::exchange(d_stages->marks, none).value_or(none);
}

} // namespace gr::zrm
