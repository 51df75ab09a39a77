#pragma once

#include "dsp/pooled_fft.h"

namespace gr::zrm {

/// Four times oversampling, and interpolation over four samples on either side, find a peak to
/// within 0.01 dB.
constexpr int envelope_oversampling = 4, envelope_margin = 4;

/// The highest power of a signal between its samples, or `floor` if that is higher. The signal
/// is oversampled four times, and envelope_margin more samples lie on either side.
float peak_power(const gr_complex* samples, int count, float floor = 0);

/// Measures the peak-to-mean envelope power ratio (PMEPR) of vectors of evenly spaced subcarriers.
/// That is the PAPR of the complex baseband signal, between its samples too.
class ZRM_API envelope_meter
{
public:
    explicit envelope_meter(int length);

    int length() const { return d_length; }
    /// The linear ratio. It is 0 if every subcarrier is zero, and NaN if one is not finite.
    float pmepr(const gr_complex* subcarriers);

private:
    const int d_length, d_size;
    inverse_fft d_transform;
    std::vector<gr_complex> d_signal;
};

} // namespace gr::zrm
