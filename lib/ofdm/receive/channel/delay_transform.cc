#include "ofdm/receive/channel/delay_transform.h"
#include "dsp/tone.h"

namespace gr::zrm {

namespace {

/// A parabola through three points then finds a path to a hundredth of the resolution.
constexpr int least_oversampling = 3;

std::vector<int> from_lowest(std::vector<int> bins)
{
    const int lowest = *std::min_element(bins.begin(), bins.end());
    for (int& bin : bins)
        bin -= lowest;
    return bins;
}

int span_of(const std::vector<int>& bins)
{
    return *std::max_element(bins.begin(), bins.end()) + 1;
}

} // namespace

delay_transform::delay_transform(const waveform& shape)
    : d_bins(from_lowest(shape.layout().carriers())),
      d_size(power_of_two_from(least_oversampling * span_of(d_bins))),
      d_resolution(d_size / span_of(d_bins)),
      d_samples_per_point(1.0 * shape.fft_len() / d_size),
      d_transform(d_size)
{
}

double delay_transform::period() const
{
    return 1.0 * d_size / std::accumulate(d_bins.begin(), d_bins.end(), 0, std::gcd<int, int>);
}

const gr_complex* delay_transform::operator()(const gr_complex* gains)
{
    gr_complex* bins = d_transform.get_inbuf();
    for (const int bin : d_bins)
        bins[bin] = *gains++;
    d_transform.execute();
    return d_transform.get_outbuf();
}

void delay_transform::path(double delay, gr_complex* gains) const
{
    std::vector<gr_complex> tone(span_of(d_bins));
    fill_with_tone(tone.data(), tone.size(), 1, -two_pi * delay / d_size);
    for (const int bin : d_bins)
        *gains++ = tone[bin];
}

} // namespace gr::zrm
