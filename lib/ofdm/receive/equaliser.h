#pragma once

// The one-tap equaliser of OFDM.

#include "dsp/samples.h"

#include <volk/volk.h>

namespace gr::zrm {

/// Writes y·conj(H): the matched filter. All subcarriers of a word have the same power, so the
/// word that correlates best with this is the likeliest. A faded subcarrier counts for little,
/// where dividing by H would blow up its noise.
inline void
equalise(const gr_complex* received, const gr_complex* response, int length, gr_complex* equalised)
{
    volk_32fc_x2_multiply_conjugate_32fc(equalised, received, response, length);
}

/// Makes y/H, which a constellation display wants, of what equalise() gave.
inline gr_complex zero_forced(gr_complex equalised, gr_complex response)
{
    return equalised / std::max(power_of(response), std::numeric_limits<float>::min());
}

} // namespace gr::zrm
