#include "blocks/code_change.h"
#include "blocks/input_tags.h"
#include "blocks/ports.h"
#include "dsp/require.h"
#include "ofdm/carrier_map.h"

#include <gnuradio/zrm/ofdm_mapper.h>

namespace gr::zrm {

namespace {

/// The scheduler's buffer must hold a whole complementary set twice, and this keeps it to 64 MB.
constexpr int max_bins_per_set = 1 << 22;

/// How many symbols each word becomes.
int members_of(const coset_code& code, bool complementary_set)
{
    if (complementary_set && code.spec().kind == code_kind::zrm)
        refuse("complementary_set needs a code of Class I, II or III, not ZRM");
    return complementary_set ? code.pmepr_bound() : 1;
}

class ofdm_mapper_impl final : public ofdm_mapper
{
public:
    ofdm_mapper_impl(const coset_code& code,
                     const carrier_layout& layout,
                     bool shift,
                     float scale,
                     int members,
                     const std::string& length_tag)
        : sync_interpolator("ofdm_mapper",
                            port_of<uint8_t>(code.length()),
                            port_of<gr_complex>(layout.fft_len()),
                            members),
          d_layout(layout),
          d_shift(shift),
          d_scale(require_positive("scale", scale)),
          d_length_key(length_tag.empty() ? nullptr : pmt::mp(length_tag)),
          d_code(code),
          d_change(code,
                   d_log,
                   [members](const coset_code& other) {
                       if (members_of(other, members > 1) != members)
                           refuse("a running mapper needs complementary sets of {} symbols",
                                  members);
                   }),
          d_map(code, layout, shift, scale),
          d_set(members * code.length())
    {
        set_tag_propagation_policy(TPP_DONT);
        message_port_register_in(d_change.port);
        set_msg_handler(d_change.port, [this](const pmt::pmt_t& text) { d_change.ask(text); });
    }

    const carrier_layout& layout() const override { return d_layout; }
    coset_code code() const override { return d_change.latest(); }
    void set_code(const std::string& text) override { d_change.ask(text); }

    bool stop() override
    {
        d_log.flush();
        return true;
    }

    int work(int count, gr_vector_const_void_star& in, gr_vector_void_star& out) override
    {
        const int length = d_code.length(), fft_len = d_layout.fft_len(), members = interpolation();
        count = members * follow_tags(count / members);
        const auto* word = static_cast<const uint8_t*>(in[0]);
        auto* bins = static_cast<gr_complex*>(out[0]);
        std::fill_n(reinterpret_cast<float*>(bins), size_t{2} * count * fft_len, 0.0f);
        for (int done = 0; done < count; done += members, word += length) {
            if (members > 1)
                d_code.complementary_set(word, d_set.data());
            for (int member = 0; member < members; ++member, bins += fft_len)
                d_map.place(members > 1 ? &d_set[member * length] : word, bins);
        }
        return count;
    }

private:
    /// Passes tags on, up to the next change of code. Returns how many of the words come before it.
    int follow_tags(int words)
    {
        std::vector<tag_t> found;
        get_tags_in_window(found, 0, 0, words);
        const input_tags tags(std::move(found), nitems_read(0));
        words = tags.find(d_change.tag_key, 1, words);
        for (tag_t tag : tags.between(0, words)) {
            if (tag.key == d_change.tag_key) {
                d_change.ask(tag.value);
                continue;
            }
            if (tag.key == d_length_key && pmt::is_integer(tag.value))
                tag.value = pmt::from_long(pmt::to_long(tag.value) * interpolation());
            tag.offset = nitems_written(0) + tag.offset * interpolation();
            add_item_tag(0, tag);
        }
        if (const auto code = d_change.take()) {
            d_code = *code;
            d_map = carrier_map(d_code, d_layout, d_shift, d_scale);
            add_item_tag(0, nitems_written(0), d_change.tag_key, pmt::mp(d_code.text()));
        }
        return words;
    }

    const carrier_layout d_layout;
    const bool d_shift;
    const float d_scale;
    const pmt::pmt_t d_length_key;
    rate_limited_log d_log{*this};
    coset_code d_code;
    code_change d_change;
    carrier_map d_map;
    std::vector<uint8_t> d_set;
};

} // namespace

ofdm_mapper::sptr ofdm_mapper::make(const coset_code& code,
                                    const layout_spec& spec,
                                    bool shift,
                                    float scale,
                                    bool complementary_set,
                                    const std::string& length_tag)
{
    const carrier_layout layout(code, spec);
    const int members = members_of(code, complementary_set);
    if (members > max_bins_per_set / layout.fft_len())
        refuse("a complementary set may fill {} bins, not {} symbols of {}; lower k or fft_len",
               max_bins_per_set, members, layout.fft_len());
    return gnuradio::make_block_sptr<ofdm_mapper_impl>(code, layout, shift, scale, members,
                                                       length_tag);
}

} // namespace gr::zrm
