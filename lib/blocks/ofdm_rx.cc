#include "blocks/pdu.h"
#include "blocks/ports.h"
#include "blocks/stream_clock.h"
#include "blocks/stream_end.h"
#include "dsp/require.h"
#include "ofdm/receive/receiver.h"

#include <gnuradio/zrm/ofdm_rx.h>

#include <mutex>
#include <utility>

namespace gr::zrm {

namespace {

uint64_t bursts_in(const receiver_counters& counters)
{
    return counters.packets + counters.bad_headers + counters.unsupported + counters.bad_payloads +
           counters.abandoned;
}

class ofdm_rx_impl final : public ofdm_rx
{
public:
    ofdm_rx_impl(const waveform& shape, const rx_options& options)
        : block("ofdm_rx", port_of<gr_complex>(), no_ports()),
          d_fft_len(shape.fft_len()),
          d_receiver(shape, options.max_offset, options.retries),
          d_clock(require_range("sample_rate", options.sample_rate, 0.0, 1e12))
    {
        for (const pmt::pmt_t& port : {d_pdus, d_carriers, d_stats})
            message_port_register_out(port);
    }

    receiver_counters counters() const override
    {
        const std::lock_guard lock(d_mutex);
        return d_counters;
    }

    bool stop() override
    {
        d_log.flush();
        return true;
    }

    void forecast(int, gr_vector_int& needed) override { needed[0] = d_end.needed(*this); }

    int general_work(int,
                     gr_vector_int& offered,
                     gr_vector_const_void_star& in,
                     gr_vector_void_star&) override
    {
        const int held = d_end.held(*this), count = offered[0];
        get_tags_in_window(d_tags, 0, held, count);
        for (const tag_t& tag : d_tags)
            d_clock.read(tag, d_seen + (tag.offset - nitems_read(0) - held), d_log);
        d_seen += count - held;

        const bool at_end = input_ends_after(*this, count);
        d_receiver.process(static_cast<const gr_complex*>(in[0]) + held, count - held,
                           d_receptions);
        if (at_end)
            d_receiver.flush(d_receptions);
        d_end.consume(*this, count, at_end);

        publish_counters();
        for (const reception& burst : d_receptions)
            publish(burst);
        d_receptions.clear();
        d_clock.forget_before(d_receiver.settled());
        return 0;
    }

private:
    void publish(const reception& burst)
    {
        const auto& points = burst.constellation;
        if (!points.empty() && !pmt::is_null(message_subscribers(d_carriers)))
            message_port_pub(d_carriers, pmt::cons(pmt::make_dict(),
                                                   pmt::init_c32vector(points.size(), points)));
        if (!burst.payload)
            return;
        pmt::pmt_t metadata = metadata_of(burst);
        if (const double rate = d_clock.rate(); rate > 0)
            metadata = pmt::dict_add(metadata, pmt::mp("frequency_offset_hz"),
                                     pmt::from_double(burst.frequency_offset * rate / d_fft_len));
        if (const pmt::pmt_t time = d_clock.time_of(burst.offset))
            metadata = pmt::dict_add(metadata, pmt::mp("rx_time"), time);
        message_port_pub(
            d_pdus, pmt::cons(metadata, pmt::init_u8vector(burst.payload->size(), *burst.payload)));
    }

    void publish_counters()
    {
        const receiver_counters now = d_receiver.counters();
        std::unique_lock lock(d_mutex);
        const receiver_counters before = std::exchange(d_counters, now);
        lock.unlock();
        warn_of_losses(before, now);
        if (bursts_in(now) == bursts_in(before) || pmt::is_null(message_subscribers(d_stats)))
            return;
        pmt::pmt_t stats = pmt::make_dict();
        for (const auto& [name, count] : now.by_name())
            stats = pmt::dict_add(stats, pmt::mp(name), pmt::from_uint64(count));
        message_port_pub(d_stats, stats);
    }

    void warn_of_losses(const receiver_counters& before, const receiver_counters& now)
    {
        static constexpr std::pair<uint64_t receiver_counters::*, const char*> losses[] = {
            {&receiver_counters::bad_headers, "dropped a burst whose header fails its CRC"},
            {&receiver_counters::unsupported, "dropped a burst of an unknown format or code"},
            {&receiver_counters::bad_payloads, "dropped a burst whose payload fails its CRC"},
            {&receiver_counters::abandoned, "dropped a burst that is too weak, or cut off"}};
        for (const auto& [counter, cause] : losses)
            for (uint64_t count = before.*counter; count < now.*counter; ++count)
                d_log.warn(cause);
    }

    const pmt::pmt_t d_pdus = pmt::mp("pdus"), d_carriers = pmt::mp("carriers"),
                     d_stats = pmt::mp("stats");
    const int d_fft_len;
    rate_limited_log d_log{*this};
    receiver d_receiver;
    stream_clock d_clock;
    stream_end d_end;
    int64_t d_seen = 0;
    std::vector<tag_t> d_tags;
    std::vector<reception> d_receptions;

    mutable std::mutex d_mutex;
    receiver_counters d_counters;
};

} // namespace

ofdm_rx::sptr ofdm_rx::make(const waveform& shape, const rx_options& options)
{
    return gnuradio::make_block_sptr<ofdm_rx_impl>(shape, options);
}

} // namespace gr::zrm
