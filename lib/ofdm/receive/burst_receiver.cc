#include "ofdm/receive/burst_receiver.h"
#include "dsp/require.h"
#include "ofdm/receive/format_1/reader.h"

namespace gr::zrm {

namespace {

/// Samples are taken in pieces that stay in the processor's cache from stage to stage.
constexpr size_t piece = 8192;
/// A payload now and then repeats itself a little. This is in units of that correlation's variance,
/// so it is passed about once in e^10 symbols.
constexpr float threshold_in_payload = 10;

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
                               int retries)
    : d_shape(shape),
      d_header_code(header_code(shape.code())),
      d_detector(shape.symbol_len(), preambles_of(formats)),
      d_chains(make_chains(formats, max_offset, require_range("retries", retries, 0, max_retries))),
      d_depth(longest_lead(d_chains) + (format_1::max_batch + 2) * shape.symbol_len()),
      d_samples(d_depth, piece)
{
}

std::vector<burst_receiver::chain> burst_receiver::make_chains(
    const std::vector<burst_format>& formats, double max_offset, int retries) const
{
    std::vector<chain> chains;
    for (const burst_format& format : formats) {
        auto timing = std::make_unique<synchroniser>(d_shape, format.preamble, max_offset);
        const int header_end =
            format.leading_symbols(d_header_code) * d_shape.symbol_len() + timing->margin();
        const int lead = std::max(header_end, d_detector.latency(static_cast<int>(chains.size())));
        chains.push_back({format, std::move(timing),
                          std::make_unique<format_1::reader>(d_shape, format, retries), lead});
    }
    return chains;
}

int64_t burst_receiver::settled() const
{
    return d_open ? d_open->offset : d_samples.end() - d_depth;
}

void burst_receiver::process(const gr_complex* samples, size_t count, std::vector<reception>& out)
{
    d_bad_headers.clear();
    for (size_t first = 0; first < count; first += piece) {
        d_samples.append(samples + first, std::min(piece, count - first));
        advance(out);
    }
}

void burst_receiver::flush(std::vector<reception>& out)
{
    const int64_t end = d_samples.end();
    const std::vector<gr_complex> silence(d_depth);
    process(silence.data(), silence.size(), out);
    if (d_open)
        close_burst(payload_status::abandoned, out);
    d_detections.clear();
    d_samples.restart(end);
    d_detector.restart(end);
}

int64_t burst_receiver::ready_at(const detection& found) const
{
    return found.start + d_chains[found.preamble].lead;
}

/// Everything happens in the order of the last sample that it needs, however the samples arrive.
void burst_receiver::advance(std::vector<reception>& out)
{
    d_detector.scan(d_samples, d_detections);
    std::sort(d_detections.begin(), d_detections.end(), [this](const auto& a, const auto& b) {
        return std::pair(ready_at(a), a.preamble) < std::pair(ready_at(b), b.preamble);
    });
    auto found = d_detections.begin();
    for (; found != d_detections.end() && ready_at(*found) <= d_samples.end(); ++found) {
        read_payload(ready_at(*found), out);
        if (is_worth_a_look(*found))
            open_burst(*found, out);
    }
    d_detections.erase(d_detections.begin(), found);
    read_payload(d_samples.end(), out);
}

bool burst_receiver::is_worth_a_look(const detection& found) const
{
    if (!d_open)
        return true;
    const int open_symbols = d_chains[d_opened_by.preamble].format.preamble.symbols();
    const int products = d_chains[found.preamble].format.preamble.symbols() - 1;
    return found.start > d_open->offset + open_symbols * d_shape.symbol_len() &&
           found.strength * found.strength * products * d_header_code.length() >
               threshold_in_payload;
}

void burst_receiver::open_burst(const detection& found, std::vector<reception>& out)
{
    ++d_counters.sightings;
    const chain& stages = d_chains[found.preamble];
    const std::optional<burst_lock> lock = stages.synchroniser->lock(d_samples, found);
    if (!lock)
        return;
    const header_status status = stages.reader->read_header(d_samples, *lock, ready_at(found));
    if (status == header_status::unreadable && !d_open) {
        ++d_counters.bad_headers;
        d_bad_headers.push_back(std::max<int64_t>(lock->start, 0));
    }
    d_counters.unsupported += status == header_status::unsupported;
    if (status != header_status::read)
        return;

    if (d_open)
        close_burst(payload_status::abandoned, out);
    d_opened_by = found;
    d_open = reception{stages.reader->begin_payload()};
    d_open->offset = std::max<int64_t>(lock->start, 0);
    d_open->length =
        int64_t{d_shape.symbol_len()} * stages.format.symbols(d_open->fields, d_header_code);
    d_open->format_version = stages.format.version;
}

void burst_receiver::read_payload(int64_t horizon, std::vector<reception>& out)
{
    if (!d_open)
        return;
    burst_reader& reader = *d_chains[d_opened_by.preamble].reader;
    if (const payload_status status = reader.read_payload(d_samples, horizon);
        status != payload_status::waiting)
        close_burst(status, out);
}

void burst_receiver::close_burst(payload_status status, std::vector<reception>& out)
{
    d_chains[d_opened_by.preamble].reader->report(*d_open);
    d_counters.packets += status == payload_status::delivered;
    d_counters.mended += d_open->retries > 0;
    d_counters.bad_payloads += status == payload_status::bad;
    d_counters.abandoned += status == payload_status::abandoned;
    out.push_back(*std::exchange(d_open, std::nullopt));
}

} // namespace gr::zrm
