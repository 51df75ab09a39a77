#pragma once

#include <gnuradio/zrm/waveform.h>

#include <optional>
#include <string>

namespace gr::zrm {

/// A bound on the PMEPR of a waveform's bursts, between their samples too, as a linear ratio.
///
/// The code's own bound holds for one endless symbol. Bursts pass it a little, because windowing
/// lowers their mean power and interpolation rings where symbols meet. This bound is for the peak
/// that pmepr_probe reads, over the mean power of a stream of a few bursts or more.
ZRM_API double envelope_bound(const waveform& shape);

/// A warning for the user, if the subcarriers fill so much of the FFT that the peak suffers.
ZRM_API std::optional<std::string> crowded_fft_warning(const waveform& shape);

} // namespace gr::zrm
