#include "blocks/burst_schedule.h"
#include "blocks/neighbours.h"
#include "blocks/pdu.h"
#include "blocks/ports.h"
#include "blocks/stream_end.h"
#include "dsp/require.h"
#include "framing/packet_cutter.h"
#include "ofdm/envelope_bound.h"
#include "ofdm/padded_transmitter.h"

#include <gnuradio/zrm/ofdm_tx.h>

#include <atomic>
#include <mutex>

namespace gr::zrm {

namespace {

/// With fewer samples in a call, waking the next block would cost as much as the modem does.
constexpr int samples_per_call = 32768;

const tx_options& checked(const tx_options& options)
{
    // These limits only catch slips: they are 16 seconds at 1 MS/s, and 8 GB of the largest PDUs.
    constexpr int max_padding = 1 << 24, max_queue = 1 << 20;
    require_range("pad_front", options.pad_front, 0, max_padding);
    require_range("pad_back", options.pad_back, 0, max_padding);
    require_range("pad_multiple", options.pad_multiple, 1, max_padding);
    require_range("max_queue", options.max_queue, 1, max_queue);
    require_range("packet_size", options.packet_size, 1, waveform::max_payload);
    return options;
}

burst_padding padding_of(const tx_options& options)
{
    return {options.pad_front, options.pad_back, options.pad_multiple};
}

/// A tagged stream block reads only whole bursts, so the output buffer must hold the longest.
/// The buffer is shared memory, so it stops at 8 MB unless packet_size asks for more, up to 32 MB.
long buffer_size_for(const waveform& shape, const tx_options& options, int longest_payload)
{
    constexpr int64_t usual_limit = 1 << 20, limit = 1 << 22;
    const auto holding = [&](int bytes) {
        try {
            return padding_of(options).padded(shape.burst_len(bytes)) + 1;
        } catch (const std::invalid_argument&) {
            return limit; // Format 2 refuses a burst that is longer than any of these limits.
        }
    };
    return std::max({int64_t{2 * samples_per_call}, std::min(holding(longest_payload), usual_limit),
                     std::min(holding(options.packet_size), limit)});
}

class ofdm_tx_impl final : public ofdm_tx
{
public:
    ofdm_tx_impl(const waveform& shape, const tx_options& options)
        : block("ofdm_tx", optional_port_of<uint8_t>(), port_of<gr_complex>()),
          d_shape(shape),
          d_options(checked(options)),
          d_peak(options.peak),
          d_cutter(options.packet_size),
          d_queue(options.max_queue),
          d_transmitter(shape, options.peak, padding_of(options))
    {
        // set_min_output_buffer() would log to stdout, where samples may be going.
        d_min_output_buffer.assign(1, buffer_size_for(shape, options, waveform::max_payload));
        set_tag_propagation_policy(TPP_DONT);
        message_port_register_in(d_port);
        set_msg_handler(d_port, [this](const pmt::pmt_t& message) { take(message); });
    }

    /// A byte stream's packets have a known size, and a smaller buffer stays in the cache.
    bool check_topology(int inputs, int) override
    {
        if (inputs > 0 &&
            min_output_buffer(0) == buffer_size_for(d_shape, d_options, waveform::max_payload))
            d_min_output_buffer[0] = buffer_size_for(d_shape, d_options, d_options.packet_size);
        return true;
    }

    bool start() override
    {
        if (const auto warning = crowded_fft_warning(d_shape))
            d_log.warn(*warning);
        d_feeds_usrp = detail() && feeds_usrp(*this);
        return true;
    }

    bool stop() override
    {
        // The scheduler records the buffer's size as its maximum. A second run would then ignore
        // the minimum, and log that.
        if (max_output_buffer(0) >= min_output_buffer(0))
            d_max_output_buffer[0] = -1;
        set_min_noutput_items(0);
        d_log.flush();
        return true;
    }

    float peak() const override { return d_peak; }
    void set_peak(float peak) override
    {
        d_log.try_to_set("the peak", [&] { d_peak = peak ? transmitter::checked_peak(peak) : 0; });
    }

    void set_time_now(double seconds) override
    {
        d_log.try_to_set("the radio's time", [&] {
            d_schedule.set_time_now(require_range("seconds", seconds, 0.0, radio_time::latest));
        });
    }

    transmitter_counters counters() const override
    {
        const std::lock_guard lock(d_mutex);
        return d_counters;
    }

    void forecast(int, gr_vector_int& needed) override
    {
        if (!needed.empty())
            needed[0] = d_transmitter.is_idle() && d_queue.empty() &&
                        (d_stream_ended || !input_ends_after(*this, 0));
    }

    int general_work(int room,
                     gr_vector_int& offered,
                     gr_vector_const_void_star& in,
                     gr_vector_void_star& out) override
    {
        auto* samples = static_cast<gr_complex*>(out[0]);
        int written = 0, read = 0;
        room = std::min(room, samples_per_call);
        while (written < room) {
            if (d_transmitter.is_idle()) {
                // Only a call that starts between bursts knows that the buffer is half empty.
                if (written > 0 && min_noutput_items() == 0)
                    break;
                // The message that the source has finished can overtake its last PDUs.
                for (pmt::pmt_t late; d_queue.empty() && (late = delete_head_nowait(d_port));)
                    take(late);
                if (d_queue.empty() && !in.empty())
                    read = take_bytes(static_cast<const uint8_t*>(in[0]), read, offered[0]);
                if (d_queue.empty())
                    break;
                if (!begin_burst(nitems_written(0) + written))
                    continue;
            }
            written += d_transmitter.read(samples + written, room - written);
            if (d_transmitter.is_idle())
                add_tag(nitems_written(0) + written - 1, "tx_eob", pmt::PMT_T);
        }
        // The buffer is large for the sake of single long bursts. While it is more than half full,
        // packets wait in the queue instead, where max_queue and set_peak() still apply to them.
        set_min_noutput_items(d_transmitter.is_idle() ? detail()->output(0)->bufsize() / 2 : 0);
        consume_each(read);
        return written;
    }

private:
    void take(const pmt::pmt_t& message)
    {
        try {
            enqueue(outgoing_packet_of(message, d_log));
        } catch (const std::exception& error) {
            warn_of_refusal(error.what());
            const std::lock_guard lock(d_mutex);
            ++d_counters.offered;
            ++d_counters.refused;
        }
    }

    /// Each cause has its own rate limit, so that a frequent one cannot hide another.
    void warn_of_refusal(const std::string& reason)
    {
        const size_t end = reason.find(':');
        d_log.warn("refused a message: " + reason.substr(0, end),
                   end == std::string::npos ? "" : reason.substr(end + 2));
    }

    /// Queues the next packet of the byte stream, if it is complete. Returns how far it has read.
    int take_bytes(const uint8_t* bytes, int first, int offered)
    {
        const int end = first + static_cast<int>(d_cutter.fill(bytes + first, offered - first));
        d_stream_ended &= first == offered;
        if (end < offered) {
            enqueue({d_cutter.release()});
        } else if (!d_stream_ended && input_ends_after(*this, offered)) {
            d_stream_ended = true;
            const block_sptr cutter = block_that_cut_input(*this);
            if (cutter)
                d_log.warn("the last packet is not marked as a file's end",
                           cutter->alias() + " stopped early, which cut the byte stream short");
            enqueue({d_cutter.release(), !cutter});
        }
        return end;
    }

    void enqueue(outgoing_packet packet)
    {
        const bool is_queued = d_queue.push(std::move(packet));
        if (!is_queued)
            d_log.warn("dropped a PDU, because the queue is full",
                       "slow the source, raise max_queue, or use the byte input, which waits");
        const std::lock_guard lock(d_mutex);
        ++d_counters.offered;
        d_counters.dropped += !is_queued;
        d_counters.queued = d_queue.size();
    }

    /// False if the next packet is dropped or refused instead.
    bool begin_burst(uint64_t offset)
    {
        const outgoing_packet packet = d_queue.pop();
        if (packet.time && !accept_time(*packet.time)) {
            count(&transmitter_counters::dropped);
            return false;
        }
        int64_t length;
        try {
            length = d_transmitter.start(packet, d_peak);
        } catch (const std::invalid_argument& error) {
            d_log.warn("refused a packet that this waveform cannot carry", error.what());
            count(&transmitter_counters::refused);
            return false;
        }
        add_tag(offset, "tx_sob", pmt::PMT_T);
        if (!d_options.length_tag.empty())
            add_tag(offset, d_options.length_tag, pmt::from_long(length));
        if (packet.time)
            add_tag(offset, "tx_time", time_tag_of(*packet.time));
        count(&transmitter_counters::sent);
        return true;
    }

    /// Records what became of a packet that left the queue.
    void count(uint64_t transmitter_counters::*outcome)
    {
        const std::lock_guard lock(d_mutex);
        ++(d_counters.*outcome);
        d_counters.queued = d_queue.size();
    }

    /// A USRP would discard a late burst, and to send it at once could jam another station's slot.
    /// Elsewhere the tag is only a label, so it stays.
    bool accept_time(const radio_time& time)
    {
        const bool is_late = d_schedule.has_passed(time);
        if (is_late)
            d_log.warn(d_feeds_usrp ? "dropped a late PDU, whose tx_time is already past"
                                    : "a PDU is late: its tx_time is already past",
                       fmt::format("{:.6f} s", time.as_double()));
        if (!d_feeds_usrp)
            d_log.warn("a PDU has a tx_time, but no USRP sink follows",
                       "other drivers, such as gr-soapy, ignore the tag and send at once");
        return !(is_late && d_feeds_usrp);
    }

    void add_tag(uint64_t offset, const std::string& key, const pmt::pmt_t& value)
    {
        add_item_tag(0, offset, pmt::mp(key), value, alias_pmt());
    }

    const pmt::pmt_t d_port = pmt::mp("pdus");
    const waveform d_shape;
    const tx_options d_options;
    rate_limited_log d_log{*this};
    burst_schedule d_schedule;
    std::atomic<float> d_peak;
    mutable std::mutex d_mutex; ///< guards the counters
    transmitter_counters d_counters;

    // Only the block's own thread uses these.
    packet_cutter d_cutter;
    packet_queue d_queue;
    padded_transmitter d_transmitter;
    bool d_stream_ended = false, d_feeds_usrp = false;
};

} // namespace

ofdm_tx::sptr ofdm_tx::make(const waveform& shape, const tx_options& options)
{
    return gnuradio::make_block_sptr<ofdm_tx_impl>(shape, options);
}

} // namespace gr::zrm
