#pragma once

#include <gnuradio/gr_complex.h>
#include <gnuradio/zrm/api.h>

#include <vector>

namespace gr::zrm {

/// Tames a symbol whose energy, or its spread over the subcarriers, is far from what this channel
/// and noise give. One bad symbol loses a payload that has no outer code.
///
/// The front end leaves two such kinds: those under an AGC's moving gain, and those with the click
/// of a keyed signal on a few subcarriers. The first are scaled back. In the second, the strong
/// subcarriers are nearly erased, which is the best treatment of noise with heavy tails.
/// `power` is the response's mean.
ZRM_API void
limit_symbol(gr_complex* symbol, const std::vector<gr_complex>& response, float power, float noise);

} // namespace gr::zrm
