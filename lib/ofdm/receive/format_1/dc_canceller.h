#pragma once

#include "dsp/samples.h"

#include <gnuradio/zrm/api.h>

#include <vector>

namespace gr::zrm::format_1 {

/// Follows a DC offset by what is left of each window's mean once its word is decided.
///
/// A steady offset is known ahead, and comes off without touching the signal. The less steady it
/// is, the more of each window's own mean comes off instead, which costs about one subcarrier. The
/// mix of the two is the linear estimate of least mean square error.
class ZRM_API dc_canceller
{
public:
    /// Takes the mean of each preamble window, and the rotation with which the word arrived in it.
    /// Returns the DC in each.
    std::vector<gr_complex>
    train(const gr_complex* means, const std::vector<gr_complex>& rotations, int subcarriers);

    /// The DC in a window with this mean, to which signal and noise add these variances.
    gr_complex offset_in(gr_complex mean, float signal, float noise) const;
    /// Takes a window's mean, less what the decided word gave it.
    void update(gr_complex measured);

private:
    gr_complex d_offset = 0;
    float d_variance = 0; ///< of the measurements about d_offset
    int d_count = 0;
};

} // namespace gr::zrm::format_1
