#pragma once

#include "dsp/samples.h"

namespace gr::zrm {

/// Writes first·exp(j·frequency·i), with `frequency` in radians per sample.
///
/// Each pass doubles what is written, so the loops vectorise and the rounding does not pile up.
inline void fill_with_tone(gr_complex* out, size_t count, gr_complex first, double frequency)
{
    std::complex<double> step = std::polar(1.0, frequency);
    std::fill_n(out, std::min<size_t>(count, 1), first);
    for (size_t done = 1; done < count; done *= 2, step *= step) {
        const gr_complex rotation(step);
        std::transform(out, out + std::min(done, count - done), out + done,
                       [rotation](gr_complex sample) { return sample * rotation; });
    }
}

} // namespace gr::zrm
