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
    /// its set, whose powers sum flat.
    static sptr make(const coset_code& code,
                     const layout_spec& layout = {},
                     bool shift = true,
                     float scale = 1,
                     bool complementary_set = false);

    virtual const carrier_layout& layout() const = 0;
};

} // namespace gr::zrm
