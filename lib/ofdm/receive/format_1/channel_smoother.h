#pragma once

#include "dsp/pooled_fft.h"

#include <gnuradio/zrm/waveform.h>

namespace gr::zrm::format_1 {

/// Cleans a channel estimate with what is known of multipath: the taps are few, and lie in the
/// cyclic prefix. This is the LMMSE estimator of van de Beek and others ("On channel estimation in
/// OFDM systems", 1995), with the power delay profile taken from the estimate itself.
class ZRM_API channel_smoother
{
public:
    explicit channel_smoother(const waveform& shape);

    /// `noise` is the variance of each of `raw`'s errors.
    void smooth(const std::vector<gr_complex>& raw, float noise, std::vector<gr_complex>& out);

private:
    const gr_complex* to_delays(const std::vector<gr_complex>& subcarriers);
    /// Multiplies by the channel's covariance under d_prior.
    void apply_prior(const std::vector<gr_complex>& in, std::vector<gr_complex>& out);

    const int d_fft_len;
    const std::vector<int> d_bins;
    std::vector<int> d_delays; ///< those that a tap can have
    inverse_fft d_reverse;
    forward_fft d_forward;
    std::vector<float> d_prior;
    std::vector<gr_complex> d_residual, d_direction, d_image;
};

} // namespace gr::zrm::format_1
