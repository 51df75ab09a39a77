#include "blocks/output_queue.h"
#include "blocks/pdu.h"
#include "blocks/ports.h"
#include "blocks/stream_clock.h"
#include "blocks/stream_end.h"
#include "dsp/require.h"
#include "framing/hole_counter.h"
#include "ofdm/receive/receiver.h"

#include <gnuradio/zrm/ofdm_rx.h>

#include <mutex>
#include <utility>

namespace gr::zrm {

namespace {

/// With the default buffer, an eighth of this, waking the threads takes a fifth of the time, and a
/// radio overflows during any burst that is hard to decode.
constexpr int input_buffer_len = 65536;
/// The channel is sensed this often, and only if the port is connected.
constexpr int symbols_between_senses = 2;

/// Grows with each burst, and with each interfering signal that is found.
uint64_t events_in(const receiver_counters& counters)
{
    return counters.packets + counters.bad_headers + counters.unsupported + counters.bad_payloads +
           counters.abandoned + counters.tones + counters.narrowband_signals + counters.neighbours;
}

class ofdm_rx_impl final : public ofdm_rx
{
public:
    ofdm_rx_impl(const waveform& shape, const rx_options& options)
        : block("ofdm_rx", port_of<gr_complex>(), optional_port_of<uint8_t>()),
          d_fft_len(shape.fft_len()),
          d_symbol_len(shape.symbol_len()),
          d_receiver(shape,
                     options.max_offset,
                     options.retries,
                     {options.threads, options.realtime, [this] { _post(d_decoded, pmt::PMT_T); }},
                     options.front_end),
          d_clock(require_range("sample_rate", options.sample_rate, 0.0, 1e12))
    {
        set_tag_propagation_policy(TPP_DONT);
        for (const pmt::pmt_t& port : {d_pdus, d_carriers, d_stats, d_busy})
            message_port_register_out(port);
        // A burst that another thread has decoded must not wait for more samples.
        message_port_register_in(d_decoded);
        set_msg_handler(d_decoded, [this](const pmt::pmt_t&) {
            d_receiver.collect(d_receptions);
            deliver();
        });
    }

    receiver_counters counters() const override
    {
        const std::lock_guard lock(d_mutex);
        return d_counters;
    }

    packet_quality quality() const override
    {
        const std::lock_guard lock(d_mutex);
        return d_quality;
    }

    /// The scheduler sizes the input's buffer for two outputs' worth, so the rate asks for a large
    /// one. The rate goes back before the run, or a short input would never be offered.
    bool check_topology(int, int) override
    {
        set_relative_rate(1, input_buffer_len / 2);
        return true;
    }

    bool start() override
    {
        set_relative_rate(1, 1);
        return true;
    }

    bool stop() override
    {
        d_log.flush();
        return true;
    }

    void forecast(int, gr_vector_int& needed) override
    {
        needed[0] = d_bytes.empty() ? d_end.needed(*this) : 0;
    }

    int general_work(int room,
                     gr_vector_int& offered,
                     gr_vector_const_void_star& in,
                     gr_vector_void_star& out) override
    {
        if (d_bytes.empty())
            read(static_cast<const gr_complex*>(in[0]), offered[0]);
        if (out.empty())
            return 0;
        d_bytes.write(*this, 0, out[0], room);
        return WORK_CALLED_PRODUCE;
    }

private:
    void read(const gr_complex* samples, int count)
    {
        const int held = d_end.held(*this);
        get_tags_in_window(d_tags, 0, held, count);
        for (const tag_t& tag : d_tags)
            d_clock.read(tag, d_seen + (tag.offset - nitems_read(0) - held), d_log);

        const bool at_end = input_ends_after(*this, count);
        const bool senses = !pmt::is_null(message_subscribers(d_busy));
        const int interval = symbols_between_senses * d_symbol_len;
        for (int first = held, taken; first < count; first += taken) {
            taken =
                senses ? std::min<int>(count - first, interval - d_seen % interval) : count - first;
            d_receiver.process(samples + first, taken, d_receptions);
            if ((d_seen += taken) % interval == 0 && senses)
                publish_busy();
        }
        if (at_end) {
            d_receiver.flush(d_receptions);
            publish_busy();
        }
        d_end.consume(*this, count, at_end);
        deliver();
    }

    void publish_busy()
    {
        if (d_receiver.is_busy() != d_was_busy)
            message_port_pub(d_busy, pmt::from_bool(d_was_busy = !d_was_busy));
    }

    void deliver()
    {
        const bool has_byte_output = detail()->noutputs() > 0;
        publish_counters();
        for (const reception& burst : d_receptions) {
            publish(burst);
            if (has_byte_output && burst.payload && burst.fields.frame_type == 0)
                queue_bytes(burst);
        }
        d_receptions.clear();
        d_clock.forget_before(d_receiver.settled());
    }

    void queue_bytes(const reception& packet)
    {
        const std::vector<uint8_t>& payload = *packet.payload;
        const uint32_t sequence = packet.fields.sequence;
        // A packet that is sent twice, for safety, must not be in the bytes twice.
        if (sequence == d_last_sequence && payload == d_last_payload)
            return;
        d_last_sequence = sequence;
        d_last_payload = payload;
        if (const uint64_t count = d_holes.missing_before(sequence, packet.fields.end_of_file)) {
            d_log.warn("the byte output has a hole",
                       fmt::format("{} packets are missing before packet {}", count, sequence));
            d_missing += count;
        }
        if (payload.empty())
            return; // It has no byte to tag, so its hole waits for the next.
        if (d_missing > 0)
            d_bytes.tag(0, pmt::mp("missing_packets"), pmt::from_long(std::exchange(d_missing, 0)));
        d_bytes.tag(0, pmt::mp("packet_len"), pmt::from_long(payload.size()));
        d_bytes.tag(0, pmt::mp("sequence"), pmt::from_long(sequence));
        if (packet.fields.end_of_file)
            d_bytes.tag(0, pmt::mp("end_of_file"), pmt::PMT_T);
        std::copy(payload.begin(), payload.end(), d_bytes.extend(payload.size()));
    }

    void publish(const reception& burst)
    {
        const auto& points = burst.constellation;
        if (!points.empty() && !pmt::is_null(message_subscribers(d_carriers)))
            message_port_pub(d_carriers, pmt::cons(pmt::make_dict(),
                                                   pmt::init_c32vector(points.size(), points)));
        if (!burst.payload)
            return;
        {
            const std::lock_guard lock(d_mutex);
            d_quality = {burst.snr_db, burst.evm_db, burst.frequency_offset};
        }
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
        if (events_in(now) == events_in(before) || pmt::is_null(message_subscribers(d_stats)))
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
                     d_stats = pmt::mp("stats"), d_busy = pmt::mp("busy"),
                     d_decoded = pmt::mp("decoded");
    const int d_fft_len, d_symbol_len;
    bool d_was_busy = false;
    rate_limited_log d_log{*this};
    receiver d_receiver;
    stream_clock d_clock;
    stream_end d_end;
    int64_t d_seen = 0;
    std::vector<tag_t> d_tags;
    std::vector<reception> d_receptions;

    output_queue d_bytes{sizeof(uint8_t)};
    hole_counter d_holes;
    uint64_t d_missing = 0;
    std::optional<uint32_t> d_last_sequence;
    std::vector<uint8_t> d_last_payload;

    mutable std::mutex d_mutex; ///< guards what follows
    receiver_counters d_counters;
    packet_quality d_quality;
};

} // namespace

ofdm_rx::sptr ofdm_rx::make(const waveform& shape, const rx_options& options)
{
    return gnuradio::make_block_sptr<ofdm_rx_impl>(shape, options);
}

} // namespace gr::zrm
