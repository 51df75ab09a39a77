#pragma once

#include "dsp/tone.h"

#include <gnuradio/zrm/carrier_layout.h>

namespace gr::zrm {

/// A delay rotates each subcarrier in proportion to its frequency: the shift theorem.
class phase_ramp
{
public:
    explicit phase_ramp(const carrier_layout& layout)
        : d_fft_len(layout.fft_len()),
          d_bins(layout.carriers()),
          d_lowest(*std::min_element(d_bins.begin(), d_bins.end())),
          d_tone(*std::max_element(d_bins.begin(), d_bins.end()) - d_lowest + 1)
    {
    }

    /// Writes each subcarrier's rotation, for a `phase` at DC and a `delay` in samples.
    [[gnu::always_inline]] void write(double phase, double delay, gr_complex* rotations)
    {
        const double per_bin = -two_pi / d_fft_len * delay;
        fill_with_tone(d_tone.data(), d_tone.size(), phasor(phase + per_bin * d_lowest), per_bin);
        for (const int bin : d_bins)
            *rotations++ = d_tone[bin - d_lowest];
    }

private:
    const int d_fft_len;
    const std::vector<int> d_bins;
    const int d_lowest;
    std::vector<gr_complex> d_tone;
};

} // namespace gr::zrm
