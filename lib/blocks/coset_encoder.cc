#include "blocks/ports.h"
#include "blocks/stream_end.h"
#include "blocks/warnings.h"

#include <gnuradio/zrm/coset_encoder.h>

#include <numeric>

namespace gr::zrm {

namespace {

class coset_encoder_impl final : public coset_encoder
{
public:
    explicit coset_encoder_impl(const coset_code& code)
        : sync_decimator(
              "coset_encoder", port_of<uint8_t>(), port_of<uint8_t>(code.length()), code.bits()),
          d_code(code)
    {
        // The scheduler would round a tag in a word's second half to the next word.
        set_tag_propagation_policy(TPP_DONT);
    }

    bool stop() override
    {
        if (detail() && input_ends_after(*this, d_code.bits() - 1) && !input_ends_after(*this, 0))
            d_log.warn("dropped the stream's last bits, which do not fill a word",
                       "a word takes " + std::to_string(d_code.bits()));
        d_log.flush();
        return true;
    }

    int work(int count, gr_vector_const_void_star& in, gr_vector_void_star& out) override
    {
        const auto* bits = static_cast<const uint8_t*>(in[0]);
        if (std::accumulate(bits, bits + count * d_code.bits(), uint8_t{0},
                            std::bit_or<uint8_t>()) > 1)
            d_log.warn("dropped all but the lowest bit of each byte",
                       "the input is one bit to a byte, so unpack a file's bytes first");
        d_code.encode(bits, count, static_cast<uint8_t*>(out[0]));
        get_tags_in_window(d_tags, 0, 0, uint64_t{1} * count * d_code.bits());
        for (tag_t& tag : d_tags) {
            tag.offset = nitems_written(0) + (tag.offset - nitems_read(0)) / d_code.bits();
            add_item_tag(0, tag);
        }
        return count;
    }

private:
    rate_limited_log d_log{*this};
    const coset_code d_code;
    std::vector<tag_t> d_tags;
};

} // namespace

coset_encoder::sptr coset_encoder::make(const coset_code& code)
{
    return gnuradio::make_block_sptr<coset_encoder_impl>(code);
}

} // namespace gr::zrm
