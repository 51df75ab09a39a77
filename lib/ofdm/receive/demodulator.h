#pragma once

#include "ofdm/receive/synchroniser.h"

namespace gr::zrm {

/// Takes the CFO out of each window of samples, and turns it into subcarriers by an FFT.
///
/// A CFO moves the radio's DC onto the subcarriers, where a notch would take signal with it. So
/// nothing is filtered here. A later stage works out the DC, and this one says where it falls.
class ZRM_API demodulator
{
public:
    explicit demodulator(const waveform& shape);

    void tune(const burst_lock& lock);
    /// Returns the window's mean.
    gr_complex demodulate(const gr_complex* window, gr_complex* subcarriers);

    /// The subcarriers of a window whose samples all equal its mean, 1. Their inner product with
    /// any subcarriers is the mean that those give a window.
    const std::vector<gr_complex>& dc_subcarriers() const { return d_dc_subcarriers; }
    /// The variance of a window's mean, if the subcarriers are random and have these amplitudes.
    float variance_of_mean(const std::vector<gr_complex>& amplitudes) const;

private:
    void transform(gr_complex* subcarriers);

    const int d_fft_len;
    const std::vector<int> d_bins;
    std::vector<std::pair<int, int>> d_runs; ///< of adjacent bins: the first, and how many
    forward_fft d_transform;
    float d_gain = 0;
    volk::vector<gr_complex> d_derotation;
    std::vector<gr_complex> d_dc_subcarriers;
};

} // namespace gr::zrm
