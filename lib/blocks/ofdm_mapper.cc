#include "blocks/ports.h"
#include "dsp/require.h"
#include "ofdm/carrier_map.h"

#include <gnuradio/zrm/ofdm_mapper.h>

namespace gr::zrm {

namespace {

/// The scheduler's buffer must hold a whole complementary set twice, and this keeps it to 64 MB.
constexpr int max_bins_per_set = 1 << 22;

class ofdm_mapper_impl final : public ofdm_mapper
{
public:
    ofdm_mapper_impl(
        const coset_code& code, const carrier_layout& layout, bool shift, float scale, int members)
        : sync_interpolator("ofdm_mapper",
                            port_of<uint8_t>(code.length()),
                            port_of<gr_complex>(layout.fft_len()),
                            members),
          d_code(code),
          d_layout(layout),
          d_map(code, layout, shift, require_positive("scale", scale)),
          d_set(members * code.length())
    {
    }

    const carrier_layout& layout() const override { return d_layout; }

    int work(int count, gr_vector_const_void_star& in, gr_vector_void_star& out) override
    {
        const auto* word = static_cast<const uint8_t*>(in[0]);
        auto* bins = static_cast<gr_complex*>(out[0]);
        const int length = d_code.length(), fft_len = d_layout.fft_len(), members = interpolation();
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
    const coset_code d_code;
    const carrier_layout d_layout;
    const carrier_map d_map;
    std::vector<uint8_t> d_set;
};

} // namespace

ofdm_mapper::sptr ofdm_mapper::make(const coset_code& code,
                                    const layout_spec& spec,
                                    bool shift,
                                    float scale,
                                    bool complementary_set)
{
    const carrier_layout layout(code, spec);
    const int members = complementary_set ? code.pmepr_bound() : 1;
    if (complementary_set && code.spec().kind == code_kind::zrm)
        refuse("complementary_set needs a code of Class I, II or III, not ZRM");
    if (members > max_bins_per_set / layout.fft_len())
        refuse("a complementary set may fill {} bins, not {} symbols of {}; lower k or fft_len",
               max_bins_per_set, members, layout.fft_len());
    return gnuradio::make_block_sptr<ofdm_mapper_impl>(code, layout, shift, scale, members);
}

} // namespace gr::zrm
