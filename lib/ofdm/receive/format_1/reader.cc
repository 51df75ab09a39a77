#include "ofdm/receive/format_1/reader.h"
#include "ofdm/receive/equaliser.h"

namespace gr::zrm::format_1 {

namespace {

/// A header gets this many retries whatever the payload gets. Its CRC-32 then passes a wrong one
/// once in four million failures.
constexpr int header_retries = 1 << 10;
/// No short code works within 1 dB of Shannon's limit, and decisions on noise fit no better than
/// that limit. So one test tells both a weak signal and a vanished one.
constexpr double least_gap_to_capacity = 1.25;
/// A preamble shows only from its second symbol on, and the detector needs one before its first.
constexpr int unchecked_symbols = 3;

bool has_a_chance(const coset_code& code, const channel_estimator& channel)
{
    const double snr = channel.snr();
    return snr > least_gap_to_capacity * (std::exp2(code.rate()) - 1) && std::isfinite(snr);
}

void add_to_constellation(const gr_complex* equalised,
                          int symbols,
                          const std::vector<gr_complex>& response,
                          std::vector<gr_complex>& points)
{
    for (int i = 0; i < symbols && points.size() < constellation_points; ++i) {
        points.resize(points.size() + response.size());
        std::transform(response.begin(), response.end(), equalised + i * response.size(),
                       points.end() - response.size(), [](gr_complex gain, gr_complex matched) {
                           return zero_forced(matched, gain);
                       });
    }
}

} // namespace

reader::reader(const waveform& shape, const burst_format& format, int retries)
    : d_shape(shape),
      d_header_seed(format.header_seed),
      d_retries(retries),
      d_header_loop(std::make_unique<tracking_loop>(shape, format.preamble)),
      d_payload_loop(std::make_unique<tracking_loop>(shape, format.preamble)),
      d_header_decoder(header_code(shape.code())),
      d_equalised(max_batch * shape.code().length())
{
}

header_status
reader::read_header(const sample_history& samples, const burst_lock& lock, int64_t horizon)
{
    d_header_loop->train(samples, lock);
    if (!has_a_chance(d_header_decoder.code(), d_header_loop->channel()))
        return header_status::no_signal;
    d_header_decoder.start(header_1_bytes, d_header_seed);
    progress so_far;
    if (read_frame(samples, horizon, *d_header_loop, d_header_decoder, header_retries, so_far) !=
        payload_status::delivered)
        return header_status::unreadable;
    d_header = unpack_header_1(d_header_decoder.contents().data(), d_shape.code());
    return d_header ? header_status::read : header_status::unsupported;
}

header reader::begin_payload()
{
    d_payload_loop.swap(d_header_loop);
    if (!d_payload_decoder || d_header->code.text() != d_payload_decoder->code().text())
        d_payload_decoder.emplace(d_header->code);
    d_payload_decoder->start(d_header->payload_bytes, d_header_decoder.contents().check());
    d_payload = {};
    return *d_header;
}

payload_status reader::read_payload(const sample_history& samples, int64_t horizon)
{
    const payload_status status = read_frame(samples, horizon, *d_payload_loop, *d_payload_decoder,
                                             d_skips_retries ? 0 : d_retries, d_payload);
    return status == payload_status::bad && d_skips_retries ? payload_status::hurried : status;
}

payload_status reader::read_frame(const sample_history& samples,
                                  int64_t horizon,
                                  tracking_loop& loop,
                                  frame_decoder& decoder,
                                  int retries,
                                  progress& so_far)
{
    const channel_estimator& channel = loop.channel();
    while (decoder.words_left() > 0) {
        if (!has_a_chance(decoder.code(), channel))
            return payload_status::abandoned;
        // Whole batches only, so that the result does not depend on how the samples arrive.
        const int count = std::min(so_far.batch, decoder.words_left());
        if (loop.end_of(count) > horizon)
            return payload_status::waiting;
        const gr_complex* equalised = d_equalised.data();
        loop.equalise(samples, count, d_equalised.data());
        const int standing = loop.update(decoder.decode(equalised, count), count,
                                         decoder.code().q(), decoder.is_certain(channel.snr()));
        decoder.accept(equalised, standing, channel.snr());

        add_to_constellation(equalised, standing, channel.response(), so_far.constellation);
        so_far.signal += standing * channel.power();
        so_far.noise += standing * channel.noise();
        so_far.residual += standing * channel.residual();
        so_far.batch = std::min(2 * standing, max_batch);

        // A burst that follows a cut one in perfect step fits its channel too. But then its
        // preamble is decoded as one word, over and over. No header is long enough to settle.
        const bool is_undisturbed = channel.is_settled() && decoder.is_certain(channel.snr()) &&
                                    !decoder.has_repeated_a_word();
        if (is_undisturbed)
            so_far.undisturbed_until = loop.end_of(-unchecked_symbols);
        if (std::exchange(so_far.is_undisturbed, is_undisturbed) != is_undisturbed &&
            decoder.words_left() > 0)
            return payload_status::waiting;
    }
    so_far.retries =
        decoder.check(channel.residual(), has_a_chance(decoder.code(), channel) ? retries : 0);
    return so_far.retries ? payload_status::delivered : payload_status::bad;
}

void reader::report(reception& burst)
{
    if (d_payload.retries) {
        burst.payload = d_payload_decoder->contents().data();
        burst.retries = *d_payload.retries;
    }
    if (d_payload.signal == 0) {
        // The burst was given up before its first word, so the header's figures stand.
        const channel_estimator& channel = d_payload_loop->channel();
        d_payload.signal = channel.power();
        d_payload.noise = channel.noise();
        d_payload.residual = channel.residual();
    }
    const double share_of_band = 1.0 * d_shape.code().length() / d_shape.fft_len();
    burst.snr_db = 10 * std::log10(d_payload.signal / d_payload.noise * share_of_band);
    burst.evm_db = 10 * std::log10(d_payload.residual / d_payload.signal);
    burst.frequency_offset = d_payload_loop->phase().frequency() * d_shape.fft_len() / two_pi;
    burst.constellation = std::move(d_payload.constellation);
}

} // namespace gr::zrm::format_1
