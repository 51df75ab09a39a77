#include "blocks/ports.h"
#include "blocks/stream_end.h"
#include "dsp/require.h"
#include "ofdm/transmitter.h"

#include <gnuradio/zrm/ofdm_tx.h>

#include <deque>
#include <mutex>
#include <utility>

namespace gr::zrm {

namespace {

constexpr int most_padding = 1 << 24, buffer_size = 32768;

struct packet {
    byte_string payload;
    std::optional<uint32_t> sequence;
    bool end_of_file = false;
    pmt::pmt_t time;
};

bool is_whole(const pmt::pmt_t& value)
{
    return pmt::is_uint64(value) || (pmt::is_integer(value) && pmt::to_long(value) >= 0);
}

/// As the USRP sink wants it: a tuple of whole seconds and their fraction. PDUs also carry a pair,
/// or plain seconds.
pmt::pmt_t as_uhd_time(const pmt::pmt_t& time)
{
    if (pmt::is_tuple(time) || pmt::is_pair(time)) {
        const bool is_tuple = pmt::is_tuple(time);
        return pmt::make_tuple(
            pmt::from_uint64(pmt::to_uint64(is_tuple ? pmt::tuple_ref(time, 0) : pmt::car(time))),
            pmt::from_double(pmt::to_double(is_tuple ? pmt::tuple_ref(time, 1) : pmt::cdr(time))));
    }
    const double seconds = require_range("tx_time", pmt::to_double(time), 0.0, 1e18);
    return pmt::make_tuple(pmt::from_uint64(static_cast<uint64_t>(seconds)),
                           pmt::from_double(seconds - std::floor(seconds)));
}

/// Throws if the message is not a PDU that can be sent.
packet packet_of(const pmt::pmt_t& message)
{
    const pmt::pmt_t metadata = pmt::car(message), data = pmt::cdr(message);
    require_range<size_t>("payload", pmt::length(data), 0, waveform::max_payload);
    packet result{pmt::u8vector_elements(data), std::nullopt, false, nullptr};
    if (!pmt::is_dict(metadata))
        return result;
    const auto entry = [&](const char* key) {
        return pmt::dict_ref(metadata, pmt::mp(key), pmt::PMT_F);
    };
    const pmt::pmt_t end = entry("end_of_file");
    result.end_of_file = pmt::is_true(end) && !(is_whole(end) && pmt::to_uint64(end) == 0);
    if (const pmt::pmt_t sequence = entry("sequence"); is_whole(sequence))
        result.sequence = static_cast<uint32_t>(pmt::to_uint64(sequence));
    if (const pmt::pmt_t time = entry("tx_time"); !pmt::is_false(time))
        result.time = as_uhd_time(time);
    return result;
}

const tx_options& checked(const tx_options& options)
{
    require_range("pad_front", options.pad_front, 0, most_padding);
    require_range("pad_back", options.pad_back, 0, most_padding);
    require_range("pad_multiple", options.pad_multiple, 1, most_padding);
    require_range("max_queue", options.max_queue, 1, 1 << 20);
    require_range("packet_size", options.packet_size, 1, waveform::max_payload);
    return options;
}

class ofdm_tx_impl final : public ofdm_tx
{
public:
    ofdm_tx_impl(const waveform& shape, const tx_options& options)
        : block("ofdm_tx", optional_port_of<uint8_t>(), port_of<gr_complex>()),
          d_options(checked(options)),
          d_peak(options.peak),
          d_transmitter(shape, options.peak)
    {
        // With the default buffer, waking the next block would cost as much as the modem does.
        // set_min_output_buffer() would log to stdout, where samples may be going.
        d_min_output_buffer.assign(1, buffer_size);
        set_tag_propagation_policy(TPP_DONT);
        message_port_register_in(d_port);
        set_msg_handler(d_port, [this](const pmt::pmt_t& message) { take(message); });
    }

    /// The scheduler records the buffer's size as its maximum, and a second run would then ignore
    /// the minimum, and log that.
    bool stop() override
    {
        if (max_output_buffer(0) == buffer_size)
            d_max_output_buffer[0] = -1;
        return true;
    }

    float peak() const override { return d_peak; }
    void set_peak(float peak) override { d_peak = transmitter::checked_peak(peak); }

    transmitter_counters counters() const override
    {
        const std::lock_guard lock(d_mutex);
        return d_counters;
    }

    void forecast(int, gr_vector_int& needed) override
    {
        if (!needed.empty())
            needed[0] = d_done == d_total && d_queue.empty() &&
                        (d_file_ended || !input_ends_after(*this, 0));
    }

    int general_work(int room,
                     gr_vector_int& offered,
                     gr_vector_const_void_star& in,
                     gr_vector_void_star& out) override
    {
        auto* samples = static_cast<gr_complex*>(out[0]);
        int written = 0, read = 0;
        while (written < room) {
            if (d_done == d_total) {
                // The word that the source has finished can overtake its last PDUs.
                for (pmt::pmt_t late; d_queue.empty() && (late = delete_head_nowait(d_port));)
                    take(late);
                if (d_queue.empty() && !in.empty())
                    read = cut_packet(static_cast<const uint8_t*>(in[0]), read, offered[0]);
                if (d_queue.empty())
                    break;
                begin_burst(nitems_written(0) + written);
            }
            written += write(samples + written, room - written);
            if (d_done == d_total)
                add_item_tag(0, nitems_written(0) + written - 1, pmt::mp("tx_eob"), pmt::PMT_T,
                             alias_pmt());
        }
        consume_each(read);
        return written;
    }

private:
    void take(const pmt::pmt_t& message)
    {
        try {
            enqueue(packet_of(message));
        } catch (const std::exception&) {
            const std::lock_guard lock(d_mutex);
            ++d_counters.offered;
            ++d_counters.refused;
        }
    }

    void enqueue(packet next)
    {
        // A dropped packet keeps its number, so that receivers see the hole.
        next.sequence = next.sequence.value_or(d_sequence);
        d_sequence = next.end_of_file ? 0 : *next.sequence + 1;
        const std::lock_guard lock(d_mutex);
        ++d_counters.offered;
        if (d_queue.size() < static_cast<size_t>(d_options.max_queue))
            d_queue.push_back(std::move(next));
        else
            ++d_counters.dropped;
        d_counters.queued = d_queue.size();
    }

    /// A full packet waits for the next byte, or for the end of the file. Returns how far it read.
    int cut_packet(const uint8_t* bytes, int first, int offered)
    {
        const int end = std::min<int>(offered, first + d_options.packet_size - d_partial.size());
        d_partial.insert(d_partial.end(), bytes + first, bytes + end);
        d_file_ended &= first == offered;
        const bool is_last = end == offered && !d_file_ended && input_ends_after(*this, offered);
        if (end < offered || is_last) {
            enqueue({std::exchange(d_partial, {}), std::nullopt, is_last, nullptr});
            d_file_ended = is_last;
        }
        return end;
    }

    void begin_burst(uint64_t offset)
    {
        const packet next = std::move(d_queue.front());
        d_queue.pop_front();
        d_transmitter.set_peak(d_peak);
        d_signal_end = d_options.pad_front +
                       d_transmitter.start(next.payload, *next.sequence, next.end_of_file);
        const int64_t multiple = d_options.pad_multiple;
        d_total = (d_signal_end + d_options.pad_back + multiple - 1) / multiple * multiple;
        d_done = 0;

        add_item_tag(0, offset, pmt::mp("tx_sob"), pmt::PMT_T, alias_pmt());
        if (!d_options.length_tag.empty())
            add_item_tag(0, offset, pmt::mp(d_options.length_tag), pmt::from_long(d_total),
                         alias_pmt());
        if (next.time)
            add_item_tag(0, offset, pmt::mp("tx_time"), next.time, alias_pmt());
        const std::lock_guard lock(d_mutex);
        ++d_counters.sent;
        d_counters.queued = d_queue.size();
    }

    /// Writes from the front padding, the signal or the back padding, whichever is due.
    int write(gr_complex* out, int room)
    {
        const bool in_front = d_done < d_options.pad_front,
                   in_signal = !in_front && d_done < d_signal_end;
        const int64_t end = in_front ? d_options.pad_front : in_signal ? d_signal_end : d_total;
        const auto count = static_cast<int>(std::min<int64_t>(room, end - d_done));
        if (in_signal)
            d_transmitter.read(out, count);
        else
            std::fill_n(out, count, 0);
        d_done += count;
        return count;
    }

    const pmt::pmt_t d_port = pmt::mp("pdus");
    const tx_options d_options;
    std::atomic<float> d_peak;
    mutable std::mutex d_mutex; ///< for the counters: all else stays in the block's thread
    transmitter_counters d_counters;

    std::deque<packet> d_queue;
    uint32_t d_sequence = 0;
    byte_string d_partial;
    bool d_file_ended = false;
    transmitter d_transmitter;
    int64_t d_done = 0, d_signal_end = 0, d_total = 0; ///< samples of the padded burst
};

} // namespace

ofdm_tx::sptr ofdm_tx::make(const waveform& shape, const tx_options& options)
{
    return gnuradio::make_block_sptr<ofdm_tx_impl>(shape, options);
}

} // namespace gr::zrm
