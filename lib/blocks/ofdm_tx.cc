#include "blocks/burst_schedule.h"
#include "blocks/code_change.h"
#include "blocks/input_tags.h"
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

/// Waking the next block takes a sixth of the time with this many samples in a call, and more with
/// fewer.
constexpr int samples_per_call = 65536;

const tx_options& checked(const tx_options& options)
{
    // These limits only catch slips: they are 16 seconds at 1 MS/s, and 8 GB of the largest PDUs.
    constexpr int max_padding = 1 << 24, max_queue = 1 << 20;
    require_range("pad_front", options.pad_front, 0, max_padding);
    require_range("pad_back", options.pad_back, 0, max_padding);
    require_range("pad_multiple", options.pad_multiple, 1, max_padding);
    require_range("max_queue", options.max_queue, 1, max_queue);
    require_range("packet_size", options.packet_size, 0, waveform::max_payload);
    if (options.packet_size == 0 && options.length_tag.empty())
        refuse("a packet_size of 0 cuts the input at its length tags, so give a length_tag");
    return options;
}

/// Throws if the waveform's subcarriers do not suit that MCS.
std::optional<int> checked_mcs(const waveform& shape, std::optional<int> mcs)
{
    shape.burst_len(0, mcs);
    return mcs;
}

waveform with_code(const waveform& shape, const coset_code& code)
{
    layout_spec layout;
    layout.fft_len = shape.fft_len();
    layout.carriers = shape.layout().carriers();
    return waveform(code, layout, shape.cp_len(), shape.rolloff(), shape.coding());
}

int longest_in_stream(const tx_options& options)
{
    return options.packet_size ? options.packet_size : waveform::max_payload;
}

burst_padding padding_of(const tx_options& options)
{
    return {options.pad_front, options.pad_back, options.pad_multiple};
}

/// A tagged stream block reads only whole bursts, so the output buffer must hold the longest.
/// The buffer is shared memory, so it stops at 8 MB unless packet_size asks for more, up to 32 MB.
/// It holds two full calls, unless its bursts are short: a setter would then act many packets late.
long buffer_size_for(const waveform& shape, const tx_options& options, int longest_payload)
{
    constexpr int64_t usual_limit = 1 << 20, limit = 1 << 22, few_bursts = 4;
    const auto holding = [&](int bytes, std::optional<int> mcs = {}) {
        try {
            return padding_of(options).padded(shape.burst_len(bytes, mcs)) + 1;
        } catch (const std::invalid_argument&) {
            return limit; // Format 2 refuses a burst that is longer than any of these limits.
        }
    };
    const int64_t longest = holding(longest_payload, options.mcs);
    // The MCS can change during a run, and none is slower than the first.
    const bool takes_mcs = shape.code().length() == mcs_at(0).code.length();
    const int64_t packet =
        std::max(holding(options.packet_size), takes_mcs ? holding(options.packet_size, 0) : 0);
    return std::max(
        {std::clamp<int64_t>(few_bursts * longest, samples_per_call, 2 * samples_per_call),
         std::min(longest, usual_limit), std::min(packet, limit)});
}

class ofdm_tx_impl final : public ofdm_tx
{
public:
    ofdm_tx_impl(const waveform& shape, const tx_options& options)
        : block("ofdm_tx", optional_port_of<uint8_t>(), port_of<gr_complex>()),
          d_shape(shape),
          d_options(checked(options)),
          d_peak(options.peak),
          d_mcs(checked_mcs(shape, options.mcs)),
          d_change(shape.code(),
                   d_log,
                   [this](const coset_code& code) {
                       with_code(d_shape, code).burst_len(0);
                       const std::lock_guard lock(d_mutex);
                       d_mcs.reset();
                   }),
          d_cutter(longest_in_stream(options)),
          d_packets(options.packet_size ? "" : options.length_tag, waveform::max_payload),
          d_queue(options.max_queue),
          d_transmitter(std::in_place, shape, options.peak, padding_of(options)),
          d_last_mcs(options.mcs)
    {
        // set_min_output_buffer() would log to stdout, where samples may be going.
        d_min_output_buffer.assign(1, buffer_size_for(shape, options, waveform::max_payload));
        set_tag_propagation_policy(TPP_DONT);
        message_port_register_in(d_port);
        set_msg_handler(d_port, [this](const pmt::pmt_t& message) { take(message); });
        message_port_register_in(d_change.port);
        set_msg_handler(d_change.port, [this](const pmt::pmt_t& text) { d_change.ask(text); });
        message_port_register_in(d_mcs_key);
        set_msg_handler(d_mcs_key, [this](const pmt::pmt_t& message) {
            d_log.try_to_set("the MCS", [&] { set_mcs(mcs_of(message)); });
        });
    }

    /// A byte stream's packets have a known size, and a smaller buffer stays in the cache.
    bool check_topology(int inputs, int) override
    {
        if (inputs > 0 &&
            min_output_buffer(0) == buffer_size_for(d_shape, d_options, waveform::max_payload))
            d_min_output_buffer[0] =
                buffer_size_for(d_shape, d_options, longest_in_stream(d_options));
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

    std::optional<int> mcs() const override
    {
        const std::lock_guard lock(d_mutex);
        return d_mcs;
    }

    void set_mcs(std::optional<int> mcs) override
    {
        d_log.try_to_set("the MCS", [&] {
            const std::lock_guard lock(d_mutex);
            d_mcs = checked_mcs(d_shape, mcs);
        });
    }

    coset_code code() const override { return d_change.latest(); }
    void set_code(const std::string& text) override { d_change.ask(text); }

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
            needed[0] = d_transmitter->is_idle() && d_queue.empty() &&
                        !(acts_at_end() && input_ends_after(*this, 0));
    }

    int general_work(int room,
                     gr_vector_int& offered,
                     gr_vector_const_void_star& in,
                     gr_vector_void_star& out) override
    {
        auto* samples = static_cast<gr_complex*>(out[0]);
        int written = 0, read = 0;
        const int buffer_len = detail()->output(0)->bufsize();
        const bool is_buffer_large = buffer_len > 3 * samples_per_call;
        room = std::min(room, samples_per_call);
        while (written < room) {
            if (d_transmitter->is_idle()) {
                // Only a call that starts between bursts knows that the buffer is half empty.
                if (written > 0 && min_noutput_items() == 0 && is_buffer_large)
                    break;
                // The message that the source has finished can overtake its last PDUs.
                for (pmt::pmt_t late; d_queue.empty() && (late = delete_head_nowait(d_port));)
                    take(late);
                if (d_queue.empty() && !in.empty()) {
                    const auto* bytes = static_cast<const uint8_t*>(in[0]);
                    read = d_packets.is_tagged() ? take_tagged_bytes(bytes, read, offered[0])
                                                 : take_bytes(bytes, read, offered[0]);
                }
                if (d_queue.empty())
                    break;
                if (!begin_burst(nitems_written(0) + written))
                    continue;
            }
            written += d_transmitter->read(samples + written, room - written);
            if (d_transmitter->is_idle())
                add_tag(nitems_written(0) + written - 1, "tx_eob", pmt::PMT_T);
        }
        // The buffer is large for the sake of single long bursts. While it is more than half full,
        // packets wait in the queue instead, where max_queue and set_peak() still apply to them.
        set_min_noutput_items(d_transmitter->is_idle() ? buffer_len / 2 : 0);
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

    /// Whether the end of the byte stream would complete a packet.
    bool acts_at_end() const
    {
        return d_packets.is_tagged() ? d_packets.remaining() > 0 : !d_stream_ended;
    }

    /// Like take_bytes(). The tags on a packet's first byte are its metadata, as in a PDU.
    int take_tagged_bytes(const uint8_t* bytes, int first, int offered)
    {
        // No packet reaches further, and a whole buffer's tags would be read again for each one.
        const int horizon = std::min(offered, first + waveform::max_payload);
        std::vector<tag_t> found;
        get_tags_in_window(found, 0, first, horizon);
        const input_tags tags(std::move(found), nitems_read(0));
        if (d_packets.remaining() == 0) {
            if ((first = d_packets.open(tags, first, horizon, d_log)) == horizon)
                return horizon;
            d_metadata = pmt::make_dict();
            for (const tag_t& tag : tags.between(first, first + 1))
                d_metadata = pmt::dict_add(d_metadata, tag.key, tag.value);
        }
        const int end = d_packets.advance(tags, first, horizon, d_log);
        d_cutter.fill(bytes + first, end - first);
        if (d_packets.remaining() > 0 && input_ends_after(*this, end)) {
            d_log.warn("sent the last packet short, because the stream ended inside it");
            d_packets.abandon();
        }
        if (d_packets.remaining() == 0) {
            const std::vector<uint8_t> payload = d_cutter.release();
            take(pmt::cons(d_metadata, pmt::init_u8vector(payload.size(), payload)));
        }
        return end;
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
            const block_sptr stopped = block_that_cut_input(*this);
            if (stopped)
                d_log.warn("the last packet is not marked as a file's end",
                           stopped->alias() + " stopped early, which cut the byte stream short");
            enqueue({d_cutter.release(), !stopped});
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
        outgoing_packet packet = d_queue.pop();
        if (packet.time && !accept_time(*packet.time)) {
            count(&transmitter_counters::dropped);
            return false;
        }
        if (const auto code = d_change.take()) {
            d_transmitter.emplace(with_code(d_shape, *code), d_options.peak, padding_of(d_options));
            add_tag(offset, pmt::symbol_to_string(d_change.tag_key), pmt::mp(code->text()));
        }
        if (!packet.mcs)
            packet.mcs = mcs();
        int64_t length;
        try {
            length = d_transmitter->start(packet, d_peak);
        } catch (const std::invalid_argument& error) {
            d_log.warn("refused a packet that this waveform cannot carry", error.what());
            count(&transmitter_counters::refused);
            return false;
        }
        if (packet.mcs != std::exchange(d_last_mcs, packet.mcs))
            add_tag(offset, "mcs", packet.mcs ? pmt::from_long(*packet.mcs) : pmt::PMT_NIL);
        add_tag(offset, "tx_sob", pmt::PMT_T);
        if (!d_options.length_tag.empty())
            add_tag(offset, d_options.length_tag, pmt::from_long(length));
        if (packet.time)
            add_tag(offset, "tx_time", time_tag_of(*packet.time));
        count(&transmitter_counters::sent);
        return true;
    }

    /// Records what became of a packet that left the queue.
    template <class Counter>
    void count(Counter outcome)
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

    const pmt::pmt_t d_port = pmt::mp("pdus"), d_mcs_key = pmt::mp("mcs");
    const waveform d_shape;
    const tx_options d_options;
    rate_limited_log d_log{*this};
    burst_schedule d_schedule;
    std::atomic<float> d_peak;
    mutable std::mutex d_mutex; ///< guards the counters and the MCS
    transmitter_counters d_counters;
    std::optional<int> d_mcs;
    code_change d_change;

    // Only the block's own thread uses these.
    packet_cutter d_cutter;
    packet_boundaries d_packets;
    pmt::pmt_t d_metadata; ///< of the open tagged packet
    packet_queue d_queue;
    std::optional<padded_transmitter> d_transmitter;
    std::optional<int> d_last_mcs;
    bool d_stream_ended = false, d_feeds_usrp = false;
};

} // namespace

ofdm_tx::sptr ofdm_tx::make(const waveform& shape, const tx_options& options)
{
    return gnuradio::make_block_sptr<ofdm_tx_impl>(shape, options);
}

} // namespace gr::zrm
