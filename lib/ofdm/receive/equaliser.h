#pragma once

// The one-tap equaliser of OFDM.

#include "dsp/lanes.h"
#include "dsp/samples.h"

#include <limits>

namespace gr::zrm {

/// Gives y·conj(H): the matched filter. All subcarriers of a word have the same power, so the
/// word that correlates best with this is the likeliest. A faded subcarrier counts for little,
/// where dividing by H would blow up its noise.
[[gnu::always_inline]] inline simd::lanes equalised(simd::lanes received, simd::lanes response)
{
    return simd::conjugate_product(received, response);
}

/// Makes y/H, which a constellation display wants, of what equalised() gave.
inline gr_complex zero_forced(gr_complex matched, gr_complex response)
{
    return matched / std::max(power_of(response), std::numeric_limits<float>::min());
}

} // namespace gr::zrm
