#pragma once

#include <gnuradio/gr_complex.h>
#include <gnuradio/zrm/api.h>

#include <cstdint>
#include <vector>

namespace gr::zrm {

/// Reads a sampled signal between its samples: a polyphase fractional-delay filter, made from a
/// Kaiser-windowed sinc. It is flat to 0.003 dB over 90% of the band that it passes.
class interpolator
{
public:
    /// `band` is the share of the sample rate that passes. Under 1, it is an anti-aliasing filter.
    explicit interpolator(double band = 1);

    /// How many samples at() reads on either side.
    int reach() const { return d_reach; }
    /// The signal at `fraction`, from 0 up to 1, after `sample`.
    gr_complex at(const gr_complex* sample, double fraction) const;

private:
    int d_reach, d_phases;
    std::vector<float> d_taps; ///< [phase][2 × reach][I, Q]
};

/// Changes a stream's sample rate by any ratio, with no delay.
class ZRM_API resampler
{
public:
    /// `step` is the input rate over the output rate.
    explicit resampler(double step);

    std::vector<gr_complex> process(const gr_complex* samples, size_t count);
    /// Ends the stream.
    std::vector<gr_complex> flush();

private:
    const double d_step;
    const interpolator d_interpolator;
    std::vector<gr_complex> d_held;
    int64_t d_first;        ///< the input sample that d_held starts with
    int64_t d_produced = 0; ///< output samples so far
};

} // namespace gr::zrm
