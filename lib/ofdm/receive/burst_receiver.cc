#include "ofdm/receive/burst_receiver.h"
#include "dsp/require.h"
#include "ofdm/receive/format_1/reader.h"
#include "ofdm/receive/format_2/reader.h"

namespace gr::zrm {

namespace {

/// Samples are taken in pieces that stay in the processor's cache from stage to stage.
constexpr size_t piece = 8192;
/// A payload now and then repeats itself a little. This is in units of that correlation's variance,
/// so it is passed about once in e^10 symbols.
constexpr float threshold_in_payload = 10;
/// Under this strength, an SNR of -3 dB, a payload repeats itself less than the noise does.
constexpr float loud_payload = 1 / 3.0f;
/// This bounds the memory that waiting bursts take. It lets one burst take several times as long as
/// the rest without idling a thread.
constexpr size_t closed_bursts_per_thread = 8;

std::vector<preamble> preambles_of(const std::vector<burst_format>& formats)
{
    std::vector<preamble> preambles;
    for (const burst_format& format : formats)
        preambles.push_back(format.preamble);
    return preambles;
}

template <class Chains>
int longest_lead(const Chains& chains)
{
    int longest = 0;
    for (const auto& chain : chains)
        longest = std::max(longest, chain.lead);
    return longest;
}

} // namespace

burst_receiver::burst_receiver(const waveform& shape,
                               const std::vector<burst_format>& formats,
                               double max_offset,
                               int retries,
                               const threading& options)
    : d_shape(shape),
      d_header_code(header_code(shape.code())),
      d_detector(shape.symbol_len(), preambles_of(formats)),
      d_chains(make_chains(
          formats, max_offset, require_range("retries", retries, 0, max_retries), options)),
      d_depth(longest_lead(d_chains) + (format_1::max_batch + 2) * shape.symbol_len()),
      d_samples(d_depth, piece),
      d_most_closed(closed_bursts_per_thread * options.threads)
{
}

std::vector<burst_receiver::chain>
burst_receiver::make_chains(const std::vector<burst_format>& formats,
                            double max_offset,
                            int retries,
                            const threading& options) const
{
    require_range("threads", options.threads, 1, threading::max_threads);
    const auto pool = format_2::make_decoder_pool(d_shape, retries, options);
    std::vector<chain> chains;
    for (const burst_format& format : formats) {
        auto timing = std::make_unique<synchroniser>(d_shape, format.preamble, max_offset);
        const int header_end =
            format.leading_symbols(d_header_code) * d_shape.symbol_len() + timing->margin();
        const int lead = std::max(header_end, d_detector.latency(static_cast<int>(chains.size())));
        auto reader = format.version == 1
                          ? std::make_unique<format_1::reader>(d_shape, format, retries)
                          : format_2::make_reader(d_shape, format, pool);
        chains.push_back({format, std::move(timing), std::move(reader), lead});
    }
    return chains;
}

void burst_receiver::set_behind(bool is_behind)
{
    for (const chain& stages : d_chains)
        stages.reader->set_behind(is_behind);
}

int64_t burst_receiver::settled() const
{
    if (!d_closed.empty())
        return d_closed.front().first;
    return d_open ? d_open->offset : d_samples.end() - d_depth;
}

void burst_receiver::process(const gr_complex* samples, size_t count, std::vector<reception>& out)
{
    d_bad_headers.clear();
    for (size_t first = 0; first < count; first += piece) {
        d_samples.append(samples + first, std::min(piece, count - first));
        advance(out);
    }
    collect(d_most_closed, out);
}

void burst_receiver::flush(std::vector<reception>& out)
{
    const int64_t end = d_samples.end();
    const std::vector<gr_complex> silence(d_depth);
    process(silence.data(), silence.size(), out);
    if (d_open)
        close_burst(payload_status::abandoned, out);
    collect(0, out);
    count_bad_header();
    d_latest.reset();
    d_detections.clear();
    d_samples.restart(end);
    d_detector.restart(end);
}

int64_t burst_receiver::ready_at(const detection& found) const
{
    return found.start + d_chains[found.preamble].lead;
}

int64_t burst_receiver::preamble_len(const detection& found) const
{
    return d_chains[found.preamble].format.preamble.symbols() * d_shape.symbol_len();
}

void burst_receiver::advance(std::vector<reception>& out)
{
    while (is_payload_undisturbed() ? follow_undisturbed_payload(out) : search(out)) {
    }
    if (d_unreadable && d_unreadable->end + longest_lead(d_chains) <= d_samples.end())
        count_bad_header();
}

bool burst_receiver::is_payload_undisturbed() const
{
    return d_open && latest_reader().is_undisturbed();
}

/// Everything happens in the order of the last sample that it needs, however the samples arrive.
/// Returns false if it needs more of them.
bool burst_receiver::search(std::vector<reception>& out)
{
    d_detector.scan(d_samples, d_detections);
    std::sort(d_detections.begin(), d_detections.end(), [this](const auto& a, const auto& b) {
        return std::pair(ready_at(a), a.preamble) < std::pair(ready_at(b), b.preamble);
    });
    auto found = d_detections.begin();
    for (; found != d_detections.end() && ready_at(*found) <= d_samples.end(); ++found) {
        read_payload(ready_at(*found), out);
        if (is_payload_undisturbed())
            return true;
        if (is_worth_a_look(*found))
            open_burst(*found, out);
    }
    d_detections.erase(d_detections.begin(), found);
    read_payload(d_samples.end(), out);
    return is_payload_undisturbed();
}

/// The detector rests meanwhile, which saves a sixth of the time on a strong signal. It then starts
/// again from before the disturbance. Returns false if the payload needs more samples.
bool burst_receiver::follow_undisturbed_payload(std::vector<reception>& out)
{
    read_payload(d_samples.end(), out);
    if (is_payload_undisturbed())
        return false;
    d_detections.clear();
    d_detector.restart(latest_reader().undisturbed_until());
    return true;
}

bool burst_receiver::is_worth_a_look(const detection& found) const
{
    if (!d_latest || found.start >= d_latest->end - d_shape.symbol_len() / 2)
        return true;
    const detection& latest = d_latest->found;
    if (found.start <= d_latest->start + preamble_len(latest))
        return found.strength > latest.strength;
    // A weak burst must be found during a payload that has vanished, or that a header lied about.
    const bool is_in_loud_payload =
        latest.strength > loud_payload && found.power > latest.power / 2;
    const int products = d_chains[found.preamble].format.preamble.symbols() - 1;
    return !is_in_loud_payload ||
           found.strength * found.strength * products * d_header_code.length() >
               threshold_in_payload;
}

/// Format 2's header can be read under a stronger signal, and its short CRC now and then passes a
/// piece of a payload. Neither may end a burst that is still coming in.
bool burst_receiver::lies_under_open_burst(const detection& found, const burst_reader& reader) const
{
    const std::optional<double> snr = reader.header_snr();
    if (!d_open || !snr || *snr > 1)
        return false;
    // What the header saw as noise holds at least half of the open burst's signal.
    const detection& open = d_latest->found;
    return open.strength > loud_payload &&
           found.power / (1 + *snr) > open.power * (1 - open.strength / 2);
}

void burst_receiver::open_burst(const detection& found, std::vector<reception>& out)
{
    ++d_counters.sightings;
    const chain& stages = d_chains[found.preamble];
    const std::optional<burst_lock> lock = stages.synchroniser->lock(d_samples, found);
    if (!lock)
        return;
    const header_status status = stages.reader->read_header(d_samples, *lock, ready_at(found));
    if (status == header_status::no_signal || lies_under_open_burst(found, *stages.reader))
        return;
    if (status == header_status::unreadable)
        return note_unreadable_header(found, lock->start);

    if (d_unreadable && d_unreadable->end > lock->start - d_shape.symbol_len())
        d_unreadable.reset();
    if (status == header_status::unsupported) {
        ++d_counters.unsupported;
        if (!d_open)
            d_latest = {found, lock->start, lock->start + stages.lead};
        return;
    }
    if (d_open)
        close_burst(payload_status::abandoned, out);
    d_open = reception{stages.reader->begin_payload()};
    d_open->offset = std::max<int64_t>(lock->start, 0);
    d_open->length =
        int64_t{d_shape.symbol_len()} * stages.format.symbols(d_open->fields, d_header_code);
    d_open->format_version = stages.format.version;
    d_latest = {found, lock->start, lock->start + d_open->length};
}

void burst_receiver::note_unreadable_header(const detection& found, int64_t start)
{
    const int64_t end = start + preamble_len(found);
    if (d_open || (d_latest && start < d_latest->end - d_shape.symbol_len() / 2) ||
        (d_unreadable && start < d_unreadable->end))
        return;
    count_bad_header();
    d_unreadable = {found, start, end};
}

void burst_receiver::count_bad_header()
{
    if (!d_unreadable)
        return;
    ++d_counters.bad_headers;
    d_bad_headers.push_back(std::max<int64_t>(std::exchange(d_unreadable, {})->start, 0));
}

void burst_receiver::read_payload(int64_t horizon, std::vector<reception>& out)
{
    if (!d_open)
        return;
    if (const payload_status status = latest_reader().read_payload(d_samples, horizon);
        status != payload_status::waiting)
        close_burst(status, out);
}

void burst_receiver::close_burst(payload_status status, std::vector<reception>& out)
{
    const chain& stages = d_chains[d_latest->found.preamble];
    if (status == payload_status::abandoned)
        d_latest->end = d_latest->start + stages.lead;
    const int64_t offset = d_open->offset;
    d_closed.emplace_back(offset, stages.reader->conclude(*std::exchange(d_open, {}), status));
    collect(d_most_closed, out);
}

void burst_receiver::collect(size_t most_left, std::vector<reception>& out)
{
    while (!d_closed.empty() && (d_closed.size() > most_left ||
                                 d_closed.front().second.wait_for(std::chrono::seconds(0)) ==
                                     std::future_status::ready)) {
        std::future<burst_outcome> oldest = std::move(d_closed.front().second);
        d_closed.pop_front();
        auto [burst, status] = oldest.get();
        d_counters.packets += status == payload_status::delivered;
        d_counters.mended += burst.retries > 0;
        d_counters.bad_payloads += status == payload_status::bad;
        d_counters.abandoned +=
            status == payload_status::abandoned || status == payload_status::hurried;
        d_hurried += status == payload_status::hurried;
        out.push_back(std::move(burst));
    }
}

} // namespace gr::zrm
