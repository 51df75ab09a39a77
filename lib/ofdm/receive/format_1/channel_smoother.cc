#include "ofdm/receive/format_1/channel_smoother.h"
#include "dsp/samples.h"
#include "dsp/vectorised.h"

namespace gr::zrm::format_1 {

namespace {

/// Conjugate gradients need about one iteration for each strong tap.
constexpr int most_iterations = 10;
/// They stop sooner when what is left is this share of the noise, which no decoder would notice.
constexpr float converged = 0.01f;
/// A delay holds a tap where its power passes this many times the noise's: noise does that at one
/// delay in seven. The other delays keep a little of the noise's power, in case a tap was missed.
constexpr float tap_threshold = 2, least_tap = 0.05f;
/// The noise in 32 subcarriers varies by 18%, so it seldom passes this many times its mean.
constexpr float most_noise = 1.3f;

} // namespace

channel_smoother::channel_smoother(const waveform& shape)
    : d_fft_len(shape.fft_len()),
      d_bins(shape.layout().indices(false)),
      d_reverse(d_fft_len),
      d_forward(d_fft_len),
      d_residual(d_bins.size()),
      d_direction(d_bins.size()),
      d_image(d_bins.size())
{
    const int resolution = std::max<int>(d_fft_len / d_bins.size(), 2);
    const int count = std::min(shape.cp_len() + 2 * resolution + 1, d_fft_len);
    for (int i = 0; i < count; ++i)
        d_delays.push_back((i + d_fft_len - resolution - shape.rolloff() / 2) % d_fft_len);
    d_prior.resize(count);
}

const gr_complex* channel_smoother::to_delays(const std::vector<gr_complex>& subcarriers)
{
    gr_complex* bins = d_reverse.get_inbuf();
    for (size_t i = 0; i < d_bins.size(); ++i)
        bins[d_bins[i]] = subcarriers[i];
    d_reverse.execute();
    return d_reverse.get_outbuf();
}

void channel_smoother::apply_prior(const std::vector<gr_complex>& in, std::vector<gr_complex>& out)
{
    const gr_complex* taps = to_delays(in);
    gr_complex* weighted = d_forward.get_inbuf();
    for (size_t i = 0; i < d_delays.size(); ++i)
        weighted[d_delays[i]] = d_prior[i] * taps[d_delays[i]];
    d_forward.execute();
    const gr_complex* bins = d_forward.get_outbuf();
    for (size_t i = 0; i < d_bins.size(); ++i)
        out[i] = bins[d_bins[i]];
}

ZRM_VECTORISED void channel_smoother::smooth(const std::vector<gr_complex>& raw,
                                             float noise,
                                             std::vector<gr_complex>& out)
{
    const size_t length = raw.size();
    const float floor = noise * length;
    const gr_complex* taps = to_delays(raw);
    for (size_t i = 0; i < d_delays.size(); ++i)
        d_prior[i] =
            std::max(power_of(taps[d_delays[i]]) - tap_threshold * floor, least_tap * floor) /
            (length * d_fft_len);

    // Wiener's estimate, C·(C + noise)⁻¹·raw, by conjugate gradients.
    std::fill(out.begin(), out.end(), 0);
    d_direction = d_residual = raw;
    auto left = static_cast<float>(energy_of(raw.data(), length));
    for (int iteration = 0; iteration < most_iterations && left > converged * floor; ++iteration) {
        apply_prior(d_direction, d_image);
        float curvature = 0;
        for (size_t i = 0; i < length; ++i)
            curvature += (std::conj(d_direction[i]) * (d_image[i] + noise * d_direction[i])).real();
        const float step = left / curvature;
        for (size_t i = 0; i < length; ++i) {
            out[i] += step * d_image[i];
            d_residual[i] -= step * (d_image[i] + noise * d_direction[i]);
        }
        const float before = std::exchange(left, energy_of(d_residual.data(), length));
        for (size_t i = 0; i < length; ++i)
            d_direction[i] = d_residual[i] + left / before * d_direction[i];
    }

    // If more was taken off than noise can explain, the prior was wrong: give that much back.
    float removed = 0;
    for (size_t i = 0; i < length; ++i)
        removed += power_of(raw[i] - out[i]);
    const float back = removed > most_noise * floor ? 1 - most_noise * floor / removed : 0;
    for (size_t i = 0; i < length; ++i)
        out[i] += back * (raw[i] - out[i]);
}

} // namespace gr::zrm::format_1
