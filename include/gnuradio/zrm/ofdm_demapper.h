#pragma once

#include <gnuradio/sync_block.h>
#include <gnuradio/zrm/carrier_layout.h>

namespace gr::zrm {

/// Vectors from a forward fft_vcc in; each word's subcarriers, in order and times `scale`, out.
class ZRM_API ofdm_demapper : virtual public sync_block
{
public:
    using sptr = std::shared_ptr<ofdm_demapper>;
    static sptr make(const coset_code& code,
                     const layout_spec& layout = {},
                     bool shift = true,
                     float scale = 1);

    virtual const carrier_layout& layout() const = 0;
};

} // namespace gr::zrm
