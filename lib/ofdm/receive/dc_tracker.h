#pragma once

#include "dsp/samples.h"

namespace gr::zrm {

/// Follows a DC offset by what is left of each window's mean once its word is decided.
///
/// A steady offset is known ahead, and comes off without touching the signal. The less steady it
/// is, the more of each window's own mean comes off instead, which costs about one carrier.
class dc_tracker
{
public:
    void start(gr_complex offset, float scatter, int count)
    {
        d_offset = offset;
        d_scatter = scatter;
        d_count = count;
    }

    /// The offset in a window with this mean, to which signal and noise add these variances.
    gr_complex offset_in(gr_complex mean, float signal, float noise) const
    {
        const float doubt = std::max(d_scatter - 2 * noise, 0.0f);
        return d_offset + doubt / (doubt + signal + noise) * (mean - d_offset);
    }

    void learn(gr_complex measured)
    {
        const gr_complex error = measured - d_offset;
        d_count = std::min(d_count + 1, 16);
        d_offset += error / static_cast<float>(d_count);
        d_scatter += (power_of(error) - d_scatter) / 4;
    }

private:
    gr_complex d_offset = 0;
    float d_scatter = 0;
    int d_count = 0;
};

} // namespace gr::zrm
