#pragma once

#include "ofdm/receive/synchroniser.h"

namespace gr::zrm {

/// Turns windows of samples into carriers, and says what a DC offset does to both.
///
/// A frequency offset moves the radio's DC onto the carriers, where a notch would take signal with
/// it. So nothing is filtered here: the equaliser works out the offset and subtracts it.
class demodulator
{
public:
    explicit demodulator(const waveform& shape);

    void tune(const burst_lock& lock);
    /// Returns the window's mean.
    gr_complex demodulate(const gr_complex* window, gr_complex* carriers);

    /// The carriers of a window whose samples all equal its mean, 1.
    const std::vector<gr_complex>& dc_carriers() const { return d_dc_carriers; }
    /// The mean of the window that holds just these carriers.
    gr_complex mean_of(const gr_complex* carriers) const;
    /// The variance of that mean, if the carriers are random and have these amplitudes.
    float variance_of_mean(const std::vector<gr_complex>& amplitudes) const;

private:
    void transform(gr_complex* carriers);

    const int d_fft_len;
    const std::vector<int> d_bins;
    fft::fft_complex_fwd d_transform;
    float d_gain = 0;
    std::vector<gr_complex> d_untwist, d_dc_carriers;
};

} // namespace gr::zrm
