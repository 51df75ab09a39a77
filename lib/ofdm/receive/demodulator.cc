#include "ofdm/receive/demodulator.h"
#include "dsp/lanes.h"
#include "dsp/tone.h"
#include "dsp/vectorised.h"

namespace gr::zrm {

demodulator::demodulator(const waveform& shape)
    : d_fft_len(shape.fft_len()),
      d_bins(shape.layout().indices(false)),
      d_transform(d_fft_len),
      d_derotation(d_fft_len),
      d_dc_subcarriers(d_bins.size())
{
    for (const int bin : d_bins) {
        if (d_runs.empty() || d_runs.back().first + d_runs.back().second != bin)
            d_runs.emplace_back(bin, 0);
        ++d_runs.back().second;
    }
}

void demodulator::tune(const burst_lock& lock)
{
    // At this scale a window's mean is a bin like any other, with the same noise.
    d_gain = lock.gain / d_fft_len;
    gr_complex* in = d_transform.get_inbuf();
    fill_with_tone(d_derotation.data(), d_fft_len, d_gain, -lock.frequency);
    fill_with_tone(in, d_fft_len, 1.0f / d_fft_len, -lock.frequency);
    transform(d_dc_subcarriers.data());
}

void demodulator::transform(gr_complex* subcarriers)
{
    d_transform.execute();
    const gr_complex* bins = d_transform.get_outbuf();
    for (const auto& [first, count] : d_runs)
        subcarriers = std::copy_n(bins + first, count, subcarriers);
}

ZRM_VECTORISED gr_complex demodulator::demodulate(const gr_complex* window, gr_complex* subcarriers)
{
    const gr_complex* derotation = d_derotation.data();
    gr_complex* in = d_transform.get_inbuf();
    const int count = d_fft_len;
    simd::lanes sums{};
    int i = 0;
    for (; i + simd::samples_per_vector <= count; i += simd::samples_per_vector) {
        const simd::lanes samples = simd::load(window + i);
        simd::store(simd::product(samples, simd::load(derotation + i)), in + i);
        sums += samples;
    }
    gr_complex sum = simd::sum_of_samples(sums);
    for (; i < count; ++i) {
        in[i] = window[i] * derotation[i];
        sum += window[i];
    }
    transform(subcarriers);
    return d_gain * sum;
}

float demodulator::variance_of_mean(const std::vector<gr_complex>& amplitudes) const
{
    float variance = 0;
    for (size_t i = 0; i < d_bins.size(); ++i)
        variance += power_of(amplitudes[i]) * power_of(d_dc_subcarriers[i]);
    return variance;
}

} // namespace gr::zrm
