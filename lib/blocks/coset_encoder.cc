#include "blocks/code_change.h"
#include "blocks/input_tags.h"
#include "blocks/output_queue.h"
#include "blocks/ports.h"
#include "blocks/stream_end.h"
#include "framing/word_padding.h"

#include <gnuradio/zrm/coset_encoder.h>

#include <numeric>

namespace gr::zrm {

namespace {

class coset_encoder_impl final : public coset_encoder
{
public:
    coset_encoder_impl(const coset_code& code, bool packed, const std::string& length_tag)
        : block("coset_encoder", port_of<uint8_t>(), port_of<uint8_t>(code.length())),
          d_item_bits(packed ? 8 : 1),
          d_code(code),
          d_change(code, d_log),
          d_packets(length_tag, max_packet_bits / d_item_bits),
          d_words(code.length())
    {
        set_relative_rate(d_item_bits, code.bits());
        set_tag_propagation_policy(TPP_DONT);
        message_port_register_in(d_change.port);
        set_msg_handler(d_change.port, [this](const pmt::pmt_t& text) { d_change.ask(text); });
    }

    coset_code code() const override { return d_change.latest(); }
    void set_code(const std::string& text) override { d_change.ask(text); }

    bool stop() override
    {
        d_log.flush();
        return true;
    }

    void forecast(int, gr_vector_int& needed) override
    {
        needed[0] = d_words.empty() && !(has_remainder() && input_ends_after(*this, 0));
    }

    int general_work(int room,
                     gr_vector_int& offered,
                     gr_vector_const_void_star& in,
                     gr_vector_void_star& out) override
    {
        if (d_words.empty()) {
            const int64_t wanted = int64_t{room} * d_code.bits() / d_item_bits + 1;
            const auto count = static_cast<int>(std::min<int64_t>(offered[0], wanted));
            read(static_cast<const uint8_t*>(in[0]), count);
            if (has_remainder() && input_ends_after(*this, count))
                end_stream();
            consume_each(count);
        }
        d_words.write(*this, 0, out[0], room);
        return WORK_CALLED_PRODUCE;
    }

private:
    bool has_remainder() const { return !d_bits.empty() || d_packets.remaining() > 0; }

    void read(const uint8_t* items, int count)
    {
        std::vector<tag_t> found;
        get_tags_in_window(found, 0, 0, count);
        const input_tags tags(std::move(found), nitems_read(0));
        if (!d_packets.is_tagged()) {
            change_code();
            take_bits(items, tags, 0, count);
            return;
        }
        for (int first = 0; first < count;) {
            if (d_packets.remaining() == 0) {
                if ((first = d_packets.open(tags, first, count, d_log)) == count)
                    return;
                change_code();
                d_words_due = padded_words(d_packets.remaining() * d_item_bits, d_code.bits());
                d_words.tag(0, d_packets.key(), pmt::from_long(d_words_due));
            }
            const int end = d_packets.advance(tags, first, count, d_log);
            take_bits(items, tags, first, end);
            if (d_packets.remaining() == 0)
                end_packet();
            first = end;
        }
    }

    void change_code()
    {
        if (const auto code = d_change.take()) {
            d_code = *code;
            d_words.tag(0, d_change.tag_key, pmt::mp(d_code.text()));
        }
    }

    void take_bits(const uint8_t* items, const input_tags& tags, int first, int end)
    {
        // A tag of another encoder's code would mislead the blocks that follow this one.
        for (const tag_t& tag : tags.between(first, end))
            if (!d_packets.is_length(tag) && tag.key != d_change.tag_key)
                d_words.tag((d_bits.size() + (tag.offset - first) * d_item_bits) / d_code.bits(),
                            tag.key, tag.value, tag.srcid);
        if (d_item_bits == 1) {
            if (std::accumulate(items + first, items + end, uint8_t{0}, std::bit_or<uint8_t>()) > 1)
                d_log.warn("dropped all but the lowest bit of each byte",
                           "for a file's bytes, set packed");
            d_bits.insert(d_bits.end(), items + first, items + end);
        } else {
            size_t next = d_bits.size();
            d_bits.resize(next + size_t{8} * (end - first));
            for (int i = first; i < end; ++i)
                for (int shift = 7; shift >= 0; --shift)
                    d_bits[next++] = items[i] >> shift & 1;
        }
        encode_whole_words();
    }

    void encode_whole_words()
    {
        const size_t count = d_bits.size() / d_code.bits();
        d_code.encode(d_bits.data(), count, d_words.extend(count));
        d_bits.erase(d_bits.begin(), d_bits.begin() + count * d_code.bits());
        d_words_due -= static_cast<int64_t>(count);
    }

    /// Pads up to the words that the length tag has promised.
    void end_packet()
    {
        d_bits.push_back(1);
        d_bits.resize(d_words_due * d_code.bits());
        encode_whole_words();
    }

    void end_stream()
    {
        if (d_packets.is_tagged()) {
            d_packets.abandon();
            end_packet();
        } else if (d_item_bits > 1) {
            d_bits.resize(d_code.bits());
            encode_whole_words();
        } else {
            d_log.warn("dropped the stream's last bits, which do not fill a word",
                       fmt::format("{} of {}", d_bits.size(), d_code.bits()));
            d_bits.clear();
        }
    }

    const int d_item_bits;
    rate_limited_log d_log{*this};
    coset_code d_code;
    code_change d_change;
    packet_boundaries d_packets;
    std::vector<uint8_t> d_bits; ///< those that do not fill a word yet
    int64_t d_words_due = 0;     ///< of the open packet
    output_queue d_words;
};

} // namespace

coset_encoder::sptr
coset_encoder::make(const coset_code& code, bool packed, const std::string& length_tag)
{
    return gnuradio::make_block_sptr<coset_encoder_impl>(code, packed, length_tag);
}

} // namespace gr::zrm
