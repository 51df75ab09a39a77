#pragma once

#include "ofdm/receive/front_end/excision_mask.h"

namespace gr::zrm {

/// Takes the edges off a keyed tone, whose key clicks no narrow notch can remove.
///
/// An edge is a tone that starts in mid-frame. Its time, amplitude and phase are fitted by least
/// squares to what leaks past the notch, and it is subtracted, as in a matching pursuit. That
/// leaves a steady tone or none.
class click_canceller
{
public:
    click_canceller(const band_plan& plan, int size);

    /// Takes at most one edge out of the periodogram's frame, and says whether it did. `filtered`
    /// is that frame through the mask.
    bool cancel(periodogram& spectrum, const excision_mask& mask, const gr_complex* filtered);

private:
    bool cancel_at(double frequency,
                   periodogram& spectrum,
                   const excision_mask& mask,
                   const gr_complex* filtered);

    const int d_size, d_fft_len;
    forward_fft d_transform;
};

} // namespace gr::zrm
