#include "blocks/code_change.h"
#include "blocks/input_tags.h"
#include "blocks/output_queue.h"
#include "blocks/stream_end.h"
#include "framing/word_padding.h"

#include <gnuradio/io_signature.h>
#include <gnuradio/zrm/decoder.h>
#include <gnuradio/zrm/soft_decoder.h>
#include <volk/volk.h>

#include <atomic>

namespace gr::zrm {

namespace {

/// With less in a call, waking the blocks on either side costs as much as decoding does.
constexpr int subcarriers_per_call = 1 << 15;

size_t output_item_size(bool soft, bool packed)
{
    if (soft && packed)
        refuse("LLRs cannot be packed: set soft or packed, not both");
    return soft ? sizeof(float) : sizeof(uint8_t);
}

class soft_decoder_impl final : public soft_decoder
{
public:
    soft_decoder_impl(const coset_code& code,
                      int list_size,
                      bool soft,
                      float noise_variance,
                      bool packed,
                      const std::string& length_tag)
        : block("soft_decoder",
                io_signature::make(1, 2, code.length() * sizeof(gr_complex)),
                io_signature::make2(1, 2, output_item_size(soft, packed), sizeof(float))),
          d_length(code.length()),
          d_list_size(list_size),
          d_item_bits(packed ? 8 : 1),
          d_soft(soft),
          d_word_bits(code.bits()),
          d_decoder(code, list_size),
          d_noise_variance(require_positive("noise_variance", noise_variance)),
          d_change(
              code, d_log, [list_size](const coset_code& other) { decoder(other, list_size); }),
          d_packets(length_tag, padded_words(max_packet_bits, code.bits())),
          d_data(output_item_size(soft, packed)),
          d_reliabilities(sizeof(float))
    {
        ask_for_large_buffers();
        set_tag_propagation_policy(TPP_DONT);
        message_port_register_in(d_change.port);
        set_msg_handler(d_change.port, [this](const pmt::pmt_t& text) { d_change.ask(text); });
    }

    float noise_variance() const override { return d_noise_variance; }
    void set_noise_variance(float noise_variance) override
    {
        d_log.try_to_set("the noise variance", [&] {
            d_noise_variance = require_positive("noise_variance", noise_variance);
        });
    }

    coset_code code() const override { return d_change.latest(); }
    void set_code(const std::string& text) override { d_change.ask(text); }

    bool start() override
    {
        set_output_multiple(1);
        return true;
    }

    bool stop() override
    {
        if (detail() && input_ends_after(*this, 0)) {
            if (d_packets.remaining() > 0)
                d_log.warn("dropped the last packet, because the stream ended inside it");
            d_packets.abandon();
            discard_decoded();
        }
        ask_for_large_buffers();
        d_log.flush();
        return true;
    }

    void forecast(int, gr_vector_int& needed) override
    {
        std::fill(needed.begin(), needed.end(), d_data.empty() && d_reliabilities.empty());
    }

    int general_work(int room,
                     gr_vector_int& offered,
                     gr_vector_const_void_star& in,
                     gr_vector_void_star& out) override
    {
        d_has_reliability = out.size() > 1;
        if (d_data.empty() && d_reliabilities.empty()) {
            const int count = std::min(subcarriers_per_call / d_length,
                                       *std::min_element(offered.begin(), offered.end()));
            read(matched(in, count), count);
            consume_each(count);
        }
        d_data.write(*this, 0, out[0], room);
        if (d_has_reliability)
            d_reliabilities.write(*this, 1, out[1], room);
        return WORK_CALLED_PRODUCE;
    }

private:
    /// The scheduler sizes the buffers on both sides for two output multiples. That is the only
    /// way for a block to enlarge its input buffer, so the multiple is large until it starts.
    void ask_for_large_buffers()
    {
        set_relative_rate(d_word_bits, d_item_bits);
        set_output_multiple(subcarriers_per_call / d_length * d_word_bits / d_item_bits);
    }

    /// The matched filter: each subcarrier counts by the strength of its channel, if that is given.
    const gr_complex* matched(const gr_vector_const_void_star& in, int count)
    {
        const auto* subcarriers = static_cast<const gr_complex*>(in[0]);
        if (in.size() == 1)
            return subcarriers;
        d_weighted.resize(count * d_length);
        volk_32fc_x2_multiply_conjugate_32fc(d_weighted.data(), subcarriers,
                                             static_cast<const gr_complex*>(in[1]),
                                             count * d_length);
        return d_weighted.data();
    }

    void read(const gr_complex* subcarriers, int count)
    {
        std::vector<tag_t> found;
        get_tags_in_window(found, 0, 0, count);
        const input_tags tags(std::move(found), nitems_read(0));
        for (int first = 0; first < count;) {
            const bool at_boundary = d_packets.remaining() == 0;
            const int unread = first;
            if (at_boundary && d_packets.is_tagged())
                first = d_packets.open(tags, first, count, d_log);
            ask_for_codes(tags.between(unread, first + 1));
            if (first == count)
                return;
            if (at_boundary)
                change_code();
            if (at_boundary && d_packets.is_tagged() && d_has_reliability)
                d_reliabilities.tag(0, d_packets.key(), pmt::from_long(d_packets.remaining()));

            int end = tags.find(d_change.tag_key, first + 1, count);
            if (d_packets.is_tagged())
                end = d_packets.advance(tags, first, end, d_log);
            for (const tag_t& tag : tags.between(first, end))
                if (!d_packets.is_length(tag) && tag.key != d_change.tag_key)
                    keep_tag(tag.offset - first, tag);
            decode(subcarriers + size_t{1} * first * d_length, end - first);
            if (!d_packets.is_tagged())
                release(decoded_bits() / d_item_bits);
            else if (d_packets.remaining() == 0)
                release_packet();
            first = end;
        }
    }

    void ask_for_codes(const input_tags::range& tags)
    {
        for (const tag_t& tag : tags)
            if (tag.key == d_change.tag_key)
                d_change.ask(tag.value);
    }

    void change_code()
    {
        if (const auto code = d_change.take()) {
            d_decoder = decoder(*code, d_list_size);
            d_word_bits = code->bits();
            tag_t tag;
            tag.key = d_change.tag_key;
            tag.value = pmt::mp(code->text());
            keep_tag(0, tag);
        }
    }

    /// `word` counts from the next one to be decoded.
    void keep_tag(size_t word, tag_t tag)
    {
        if (d_has_reliability)
            d_reliabilities.tag(word, tag.key, tag.value, tag.srcid);
        tag.offset = (decoded_bits() + word * d_word_bits) / d_item_bits;
        d_decoded_tags.push_back(tag);
    }

    size_t decoded_bits() const { return d_soft ? d_llrs.size() : d_bits.size(); }

    void decode(const gr_complex* subcarriers, int count)
    {
        const size_t before = decoded_bits(), more = size_t{1} * count * d_word_bits;
        float* reliability = d_has_reliability ? d_reliabilities.extend<float>(count) : nullptr;
        if (!d_soft) {
            d_bits.resize(before + more);
            d_decoder.decode(subcarriers, count, &d_bits[before]);
        }
        if (d_soft || reliability) {
            // With hard output the LLRs are only a by-product, and each call overwrites them.
            d_llrs.resize(d_soft ? before + more : more);
            d_decoder.decode_soft(subcarriers, count, d_noise_variance,
                                  &d_llrs[d_llrs.size() - more], reliability);
        }
    }

    void release_packet()
    {
        const std::optional<size_t> bits = d_soft ? unpadded_size(d_llrs.data(), d_llrs.size())
                                                  : unpadded_size(d_bits.data(), d_bits.size());
        const size_t items = bits.value_or(0) / d_item_bits;
        if (items == 0) {
            d_log.warn("dropped a packet that is empty without its padding");
        } else {
            if (*bits % d_item_bits)
                d_log.warn("a packet's length may be wrong, because its last word is damaged");
            d_data.tag(0, d_packets.key(), pmt::from_long(items));
            release(items);
        }
        discard_decoded();
    }

    /// Moves the first decoded bits to the output, as so many items.
    void release(size_t items)
    {
        // In a packet, a tag on the padding moves to the last item.
        for (const tag_t& tag : d_decoded_tags)
            d_data.tag(d_packets.is_tagged() ? std::min<size_t>(tag.offset, items - 1) : tag.offset,
                       tag.key, tag.value, tag.srcid);
        d_decoded_tags.clear();
        if (d_soft) {
            std::copy_n(d_llrs.begin(), items, d_data.extend<float>(items));
            d_llrs.clear();
            return;
        }
        uint8_t* out = d_data.extend(items);
        if (d_item_bits == 1)
            std::copy_n(d_bits.begin(), items, out);
        else
            for (size_t bit = 0; bit < 8 * items; ++bit)
                out[bit / 8] = static_cast<uint8_t>(out[bit / 8] << 1 | d_bits[bit]);
        d_bits.erase(d_bits.begin(), d_bits.begin() + items * d_item_bits);
    }

    void discard_decoded()
    {
        d_bits.clear();
        d_llrs.clear();
        d_decoded_tags.clear();
    }

    const int d_length, d_list_size, d_item_bits;
    const bool d_soft;
    rate_limited_log d_log{*this};
    int d_word_bits;
    decoder d_decoder;
    std::atomic<float> d_noise_variance;
    code_change d_change;
    packet_boundaries d_packets;
    bool d_has_reliability = false;
    std::vector<gr_complex> d_weighted;

    // What is decoded waits here for the end of its packet or of its byte.
    std::vector<uint8_t> d_bits;
    std::vector<float> d_llrs;
    std::vector<tag_t> d_decoded_tags; ///< with offsets in output items
    output_queue d_data, d_reliabilities;
};

} // namespace

soft_decoder::sptr soft_decoder::make(const coset_code& code,
                                      int list_size,
                                      bool soft,
                                      float noise_variance,
                                      bool packed,
                                      const std::string& length_tag)
{
    return gnuradio::make_block_sptr<soft_decoder_impl>(code, list_size, soft, noise_variance,
                                                        packed, length_tag);
}

} // namespace gr::zrm
