#include "ofdm/receive/format_2/reader.h"
#include "ofdm/receive/format_2/burst_capture.h"
#include "ofdm/receive/format_2/decoder_pool.h"
#include "ofdm/receive/format_2/header_decoder.h"
#include "ofdm/receive/format_2/signal_quality.h"

namespace gr::zrm::format_2 {

namespace {

/// A header may claim 50,000 pilots that never come. So they are made at first for the words on
/// this many subcarriers, which takes under a millisecond, and for more as the burst reaches them.
constexpr int subcarriers_expected_first = 1 << 16, expectation_growth = 4;

class reader final : public burst_reader
{
public:
    reader(const waveform& shape, const burst_format& format, std::shared_ptr<decoder_pool> pool)
        : d_shape(shape),
          d_format(format),
          d_header_code(header_code(shape.code())),
          // The preamble and the pilots are the same under any header.
          d_leading(format.known_words({d_header_code, 0, 0, false, outer_coding{}}, d_header_code),
                    d_header_code,
                    format.leading_symbols(d_header_code)),
          d_header_capture(std::make_unique<burst_capture>(shape)),
          d_payload_capture(std::make_unique<burst_capture>(shape)),
          d_header_decoder(shape, format),
          d_pool(std::move(pool))
    {
    }

    header_status
    read_header(const sample_history& samples, const burst_lock& lock, int64_t horizon) override
    {
        d_header_capture->start(lock);
        d_header_capture->expect(d_leading.from(lock.first_symbol, false));
        if (!d_header_capture->extend(samples, horizon))
            return header_status::unreadable;
        const header_status status = d_header_decoder.decode(d_header_capture->burst());
        if (status != header_status::read)
            return status;
        // No transmitter sends a longer burst, and the capture must stay bounded.
        const int64_t symbols = d_format.symbols(d_header_decoder.fields(), d_header_code);
        return symbols * d_shape.symbol_len() > waveform::max_format_2_len
                   ? header_status::unsupported
                   : status;
    }

    std::optional<double> header_snr() const override
    {
        const channel_estimator& channel = d_header_decoder.channel();
        return channel.power() / channel.noise() * d_header_code.length() / d_shape.fft_len();
    }

    header begin_payload() override
    {
        d_fields = d_header_decoder.fields();
        const channel_estimator& channel = d_header_decoder.channel();
        d_payload_capture.swap(d_header_capture);
        captured_burst& burst = d_payload_capture->burst();
        burst.header_snr = channel.power() / channel.noise();
        expect_words(subcarriers_expected_first / d_header_code.length());
        d_header_quality = quality_of(d_shape, burst.lock, channel, 1);
        return *d_fields;
    }

    payload_status read_payload(const sample_history& samples, int64_t horizon) override
    {
        while (d_payload_capture->extend(samples, horizon)) {
            const int captured = static_cast<int>(d_payload_capture->burst().known.roles.size());
            if (captured == d_format.symbols(*d_fields, d_header_code))
                return payload_status::captured;
            expect_words(expectation_growth * captured);
        }
        return payload_status::waiting;
    }

    std::future<burst_outcome> conclude(reception burst, payload_status status) override
    {
        report(burst);
        return status == payload_status::captured
                   ? d_pool->decode(d_payload_capture->burst(), std::move(burst))
                   : ready({std::move(burst), status});
    }

private:
    void expect_words(int count)
    {
        const burst_words words = d_format.known_words(*d_fields, d_header_code, count);
        d_payload_capture->expect(known_symbols(words, d_header_code, words.roles.size())
                                      .from(d_payload_capture->burst().lock.first_symbol, true));
    }

    void report(reception& burst) override
    {
        burst.mcs = mcs_index(burst.fields.code, *burst.fields.coding);
        d_header_quality.write_to(burst);
    }

    const waveform d_shape;
    const burst_format d_format;
    const coset_code d_header_code;
    const known_symbols d_leading;
    std::unique_ptr<burst_capture> d_header_capture, d_payload_capture;
    header_decoder d_header_decoder;
    const std::shared_ptr<decoder_pool> d_pool;
    // Of the payload that is under way.
    std::optional<header> d_fields;
    signal_quality d_header_quality{};
};

} // namespace

std::shared_ptr<decoder_pool>
make_decoder_pool(const waveform& shape, int retries, const threading& options)
{
    return std::make_shared<decoder_pool>(shape, retries, options);
}

std::unique_ptr<burst_reader>
make_reader(const waveform& shape, const burst_format& format, std::shared_ptr<decoder_pool> pool)
{
    return std::make_unique<reader>(shape, format, std::move(pool));
}

} // namespace gr::zrm::format_2
