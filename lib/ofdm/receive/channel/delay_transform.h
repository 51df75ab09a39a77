#pragma once

#include "dsp/pooled_fft.h"
#include "dsp/samples.h"

#include <gnuradio/zrm/waveform.h>

namespace gr::zrm {

/// Turns a channel's gains on the subcarriers into its impulse response, on a grid of delays that
/// is at least three times as fine as the bandwidth resolves.
class ZRM_API delay_transform
{
public:
    explicit delay_transform(const waveform& shape);

    /// The grid's points, a power of two. They cover one FFT length, and wrap around.
    int size() const { return d_size; }
    double samples_per_point() const { return d_samples_per_point; }
    /// After how many points the response repeats, which is sooner if the subcarriers are spaced.
    double period() const;
    /// How many points apart two paths must be to be told apart.
    int resolution() const { return d_resolution; }

    /// The result holds until the next call.
    const gr_complex* operator()(const gr_complex* gains);
    /// Writes the gains of one path, at a delay in points.
    void path(double delay, gr_complex* gains) const;

private:
    std::vector<int> d_bins; ///< counted from the lowest
    int d_size, d_resolution;
    double d_samples_per_point;
    inverse_fft d_transform;
};

} // namespace gr::zrm
