#include "ofdm/receive/demodulator.h"

#include <volk/volk.h>

namespace gr::zrm {

demodulator::demodulator(const waveform& shape)
    : d_fft_len(shape.fft_len()),
      d_bins(shape.layout().indices(false)),
      d_transform(d_fft_len),
      d_derotation(d_fft_len),
      d_dc_subcarriers(d_bins.size())
{
}

void demodulator::tune(const burst_lock& lock)
{
    // At this scale a window's mean is a bin like any other, with the same noise.
    d_gain = lock.gain / d_fft_len;
    gr_complex* in = d_transform.get_inbuf();
    for (int i = 0; i < d_fft_len; ++i) {
        const gr_complex rotation = phasor(-lock.frequency * i);
        d_derotation[i] = d_gain * rotation;
        in[i] = rotation / static_cast<float>(d_fft_len);
    }
    transform(d_dc_subcarriers.data());
}

void demodulator::transform(gr_complex* subcarriers)
{
    d_transform.execute();
    const gr_complex* bins = d_transform.get_outbuf();
    for (int bin : d_bins)
        *subcarriers++ = bins[bin];
}

gr_complex demodulator::demodulate(const gr_complex* window, gr_complex* subcarriers)
{
    volk_32fc_x2_multiply_32fc(d_transform.get_inbuf(), window, d_derotation.data(), d_fft_len);
    transform(subcarriers);
    gr_complex sum;
    volk_32fc_accumulator_s32fc(&sum, window, d_fft_len);
    return d_gain * sum;
}

gr_complex demodulator::mean_of(const gr_complex* subcarriers) const
{
    gr_complex mean;
    volk_32fc_x2_conjugate_dot_prod_32fc(&mean, subcarriers, d_dc_subcarriers.data(),
                                         d_bins.size());
    return mean;
}

float demodulator::variance_of_mean(const std::vector<gr_complex>& amplitudes) const
{
    float variance = 0;
    for (size_t i = 0; i < d_bins.size(); ++i)
        variance += power_of(amplitudes[i]) * power_of(d_dc_subcarriers[i]);
    return variance;
}

} // namespace gr::zrm
