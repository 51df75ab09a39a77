#include "ofdm/receive/receiver.h"
#include "dsp/require.h"

namespace gr::zrm {

namespace {

constexpr size_t piece = 8192;
constexpr int header_retries = 1024;
/// How long the detector takes to be sure, counted from the preamble's start.
constexpr int symbols_to_sight = 9;
/// A payload now and then repeats itself a little. This is in units of that correlation's variance.
constexpr float threshold_in_payload = 2.5f;

int lead_of(const waveform& shape, const coset_code& header_code, int margin)
{
    const int symbols = preamble_symbols + frame::words_for(header::size, header_code.bits());
    return std::max(symbols, symbols_to_sight) * shape.symbol_len() + margin;
}

} // namespace

receiver::receiver(const waveform& shape, double max_offset, int retries)
    : d_shape(shape),
      d_retries(require_range("retries", retries, 0, max_retries)),
      d_synchroniser(shape, max_offset),
      d_header_reader(header_code(shape.code())),
      d_lead(lead_of(shape, d_header_reader.code(), d_synchroniser.margin())),
      d_depth(d_lead + (equaliser::max_batch + 2) * shape.symbol_len()),
      d_samples(d_depth, piece),
      d_detector(shape.symbol_len()),
      d_trial(std::make_unique<equaliser>(shape)),
      d_channel(std::make_unique<equaliser>(shape)),
      d_payload_reader(shape.code())
{
}

int64_t receiver::settled() const { return d_open ? d_open->offset : d_samples.end() - d_depth; }

void receiver::process(const gr_complex* samples, size_t count, std::vector<reception>& out)
{
    for (size_t first = 0; first < count; first += piece) {
        d_samples.append(samples + first, std::min(piece, count - first));
        advance(out);
    }
}

void receiver::flush(std::vector<reception>& out)
{
    const int64_t end = d_samples.end();
    const std::vector<gr_complex> silence(d_depth);
    process(silence.data(), silence.size(), out);
    if (d_open) {
        ++d_counters.abandoned;
        close_burst(out);
    }
    d_sighting.reset();
    d_samples.restart(end);
    d_detector.restart(end);
}

void receiver::advance(std::vector<reception>& out)
{
    for (;; d_sighting.reset()) {
        if (!d_sighting)
            d_sighting = d_detector.scan(d_samples);
        if (!d_sighting || d_sighting->start + d_lead > d_samples.end())
            return read_payload(d_samples.end(), out);
        read_payload(d_sighting->start + d_lead, out);
        if (is_worth_a_look(*d_sighting))
            open_burst(*d_sighting, out);
    }
}

bool receiver::is_worth_a_look(const sighting& seen) const
{
    return !d_open ||
           (seen.start > d_open->offset + preamble_symbols * d_shape.symbol_len() &&
            seen.strength * seen.strength * d_shape.code().length() > threshold_in_payload);
}

void receiver::open_burst(const sighting& seen, std::vector<reception>& out)
{
    ++d_counters.sightings;
    const std::optional<burst_lock> lock = d_synchroniser.lock(d_samples, seen);
    if (!lock)
        return;
    d_trial->train(d_samples, *lock);
    if (!frame_reader::can_read(d_header_reader.code(), *d_trial))
        return;
    d_header_reader.start(header::size, header_seed);
    if (d_header_reader.read(d_samples, seen.start + d_lead, *d_trial) !=
            frame_reader::progress::whole ||
        !d_header_reader.check(*d_trial, header_retries)) {
        d_counters.bad_headers += !d_open;
        return;
    }
    const auto fields = header::unpack(d_header_reader.contents().data(), d_shape.code());
    if (!fields) {
        ++d_counters.unsupported;
        return;
    }

    if (d_open) {
        ++d_counters.abandoned;
        close_burst(out);
    }
    d_channel.swap(d_trial);
    if (fields->code.text() != d_payload_reader->code().text())
        d_payload_reader.emplace(fields->code);
    d_payload_reader->start(fields->payload_bytes, d_header_reader.contents().check());
    d_open = reception{*fields, std::nullopt, std::max<int64_t>(lock->start, 0), 0, 0, 0, {}};
}

void receiver::read_payload(int64_t horizon, std::vector<reception>& out)
{
    if (!d_open)
        return;
    const frame_reader::progress progress = d_payload_reader->read(d_samples, horizon, *d_channel);
    if (progress == frame_reader::progress::waiting)
        return;
    if (progress == frame_reader::progress::hopeless) {
        ++d_counters.abandoned;
    } else if (const std::optional<int> tries = d_payload_reader->check(*d_channel, d_retries)) {
        d_open->payload = d_payload_reader->contents().data();
        d_open->retries = *tries;
        ++d_counters.packets;
        d_counters.mended += *tries > 0;
    } else {
        ++d_counters.bad_payloads;
    }
    close_burst(out);
}

void receiver::close_burst(std::vector<reception>& out)
{
    const double share_of_band = 1.0 * d_shape.code().length() / d_shape.fft_len();
    d_open->snr_db = 10 * std::log10(d_payload_reader->snr() * share_of_band);
    d_open->frequency_offset = d_channel->frequency() * d_shape.fft_len() / two_pi;
    d_open->constellation = d_payload_reader->constellation();
    out.push_back(*std::exchange(d_open, std::nullopt));
}

} // namespace gr::zrm
