#include "blocks/ports.h"
#include "dsp/require.h"

#include <gnuradio/zrm/ofdm_demapper.h>

namespace gr::zrm {

namespace {

class ofdm_demapper_impl final : public ofdm_demapper
{
public:
    ofdm_demapper_impl(const coset_code& code,
                       const carrier_layout& layout,
                       bool shift,
                       float scale)
        : sync_block("ofdm_demapper",
                     port_of<gr_complex>(layout.fft_len()),
                     port_of<gr_complex>(code.length())),
          d_layout(layout),
          d_indices(layout.indices(shift)),
          d_scale(require_positive("scale", scale))
    {
    }

    const carrier_layout& layout() const override { return d_layout; }

    int work(int count, gr_vector_const_void_star& in, gr_vector_void_star& out) override
    {
        const auto* bins = static_cast<const gr_complex*>(in[0]);
        auto* subcarriers = static_cast<gr_complex*>(out[0]);
        for (int symbol = 0; symbol < count; ++symbol, bins += d_layout.fft_len())
            for (int index : d_indices)
                *subcarriers++ = d_scale * bins[index];
        return count;
    }

private:
    const carrier_layout d_layout;
    const std::vector<int> d_indices;
    const float d_scale;
};

} // namespace

ofdm_demapper::sptr
ofdm_demapper::make(const coset_code& code, const layout_spec& layout, bool shift, float scale)
{
    return gnuradio::make_block_sptr<ofdm_demapper_impl>(code, carrier_layout(code, layout), shift,
                                                         scale);
}

} // namespace gr::zrm
