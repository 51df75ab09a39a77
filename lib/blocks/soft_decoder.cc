#include "blocks/warnings.h"
#include "dsp/require.h"

#include <gnuradio/io_signature.h>
#include <gnuradio/zrm/decoder.h>
#include <gnuradio/zrm/soft_decoder.h>
#include <volk/volk.h>

#include <atomic>

namespace gr::zrm {

namespace {

/// Sizes the scratch buffers. It is the length of the longest word, so every word fits.
constexpr int subcarriers_per_call = 1 << 16;

class soft_decoder_impl final : public soft_decoder
{
public:
    soft_decoder_impl(const coset_code& code, int list_size, bool soft, float noise_variance)
        : block("soft_decoder",
                io_signature::make(1, 2, code.length() * sizeof(gr_complex)),
                io_signature::make2(1, 2, soft ? sizeof(float) : sizeof(uint8_t), sizeof(float))),
          d_length(code.length()),
          d_bits(code.bits()),
          d_soft(soft),
          d_decoder(code, list_size),
          d_noise_variance(require_positive("noise_variance", noise_variance)),
          d_weighted(subcarriers_per_call),
          d_llrs(soft ? 0 : subcarriers_per_call / d_length * d_bits)
    {
        set_relative_rate(d_bits, 1);
        set_output_multiple(d_bits);
        set_tag_propagation_policy(TPP_DONT);
    }

    float noise_variance() const override { return d_noise_variance; }
    void set_noise_variance(float noise_variance) override
    {
        d_log.try_to_set("the noise variance", [&] {
            d_noise_variance = require_positive("noise_variance", noise_variance);
        });
    }

    bool stop() override
    {
        d_log.flush();
        return true;
    }

    void forecast(int, gr_vector_int& needed) override
    {
        std::fill(needed.begin(), needed.end(), 1);
    }

    int general_work(int room,
                     gr_vector_int& offered,
                     gr_vector_const_void_star& in,
                     gr_vector_void_star& out) override
    {
        const int count = std::min({room / d_bits, subcarriers_per_call / d_length,
                                    *std::min_element(offered.begin(), offered.end())});
        const auto* subcarriers = static_cast<const gr_complex*>(in[0]);
        if (in.size() > 1) {
            // The matched filter: each subcarrier counts by the strength of its channel.
            volk_32fc_x2_multiply_conjugate_32fc(d_weighted.data(), subcarriers,
                                                 static_cast<const gr_complex*>(in[1]),
                                                 count * d_length);
            subcarriers = d_weighted.data();
        }
        float* reliability = out.size() > 1 ? static_cast<float*>(out[1]) : nullptr;
        if (!d_soft)
            d_decoder.decode(subcarriers, count, static_cast<uint8_t*>(out[0]));
        if (d_soft || reliability)
            d_decoder.decode_soft(subcarriers, count, d_noise_variance,
                                  d_soft ? static_cast<float*>(out[0]) : d_llrs.data(),
                                  reliability);

        get_tags_in_window(d_tags, 0, 0, count);
        emit(0, count, d_bits);
        if (reliability)
            emit(1, count, 1);
        consume_each(count);
        return WORK_CALLED_PRODUCE;
    }

private:
    void emit(int port, int words, int items_per_word)
    {
        for (tag_t tag : d_tags) {
            tag.offset = nitems_written(port) + (tag.offset - nitems_read(0)) * items_per_word;
            add_item_tag(port, tag);
        }
        produce(port, words * items_per_word);
    }

    rate_limited_log d_log{*this};
    const int d_length, d_bits;
    const bool d_soft;
    decoder d_decoder;
    std::atomic<float> d_noise_variance;
    std::vector<gr_complex> d_weighted;
    std::vector<float> d_llrs;
    std::vector<tag_t> d_tags;
};

} // namespace

soft_decoder::sptr
soft_decoder::make(const coset_code& code, int list_size, bool soft, float noise_variance)
{
    return gnuradio::make_block_sptr<soft_decoder_impl>(code, list_size, soft, noise_variance);
}

} // namespace gr::zrm
