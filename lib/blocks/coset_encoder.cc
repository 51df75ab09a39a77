#include "blocks/ports.h"

#include <gnuradio/zrm/coset_encoder.h>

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

    int work(int count, gr_vector_const_void_star& in, gr_vector_void_star& out) override
    {
        d_code.encode(static_cast<const uint8_t*>(in[0]), count, static_cast<uint8_t*>(out[0]));
        get_tags_in_window(d_tags, 0, 0, uint64_t{1} * count * d_code.bits());
        for (tag_t& tag : d_tags) {
            tag.offset = nitems_written(0) + (tag.offset - nitems_read(0)) / d_code.bits();
            add_item_tag(0, tag);
        }
        return count;
    }

private:
    const coset_code d_code;
    std::vector<tag_t> d_tags;
};

} // namespace

coset_encoder::sptr coset_encoder::make(const coset_code& code)
{
    return gnuradio::make_block_sptr<coset_encoder_impl>(code);
}

} // namespace gr::zrm
