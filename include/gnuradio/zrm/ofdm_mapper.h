#pragma once

#include <gnuradio/sync_interpolator.h>
#include <gnuradio/zrm/carrier_layout.h>

namespace gr::zrm {

/// Words in; vectors for an inverse fft_vcc out.
class ZRM_API ofdm_mapper : virtual public sync_interpolator
{
public:
    using sptr = std::shared_ptr<ofdm_mapper>;

    /// `shift` puts DC in the middle, and must match the FFT's. `scale` is each subcarrier's
    /// amplitude. With `complementary_set`, each word becomes the code.pmepr_bound() symbols of
    /// its set, whose powers sum flat, and the value of `length_tag` grows to match.
    static sptr make(const coset_code& code,
                     const layout_spec& layout = {},
                     bool shift = true,
                     float scale = 1,
                     bool complementary_set = false,
                     const std::string& length_tag = "");

    virtual const carrier_layout& layout() const = 0;

    virtual coset_code code() const = 0;
    /// Takes a code of the same length, as the message port "code" does. So does a tag
    /// "zrm_code". It holds from the next word on, which gets that tag.
    virtual void set_code(const std::string& text) = 0;
};

} // namespace gr::zrm
