#include "dsp/envelope.h"
#include "dsp/require.h"
#include "dsp/samples.h"

#include <array>

namespace gr::zrm {

namespace {

/// At four times oversampling, the sample nearest to a peak holds at least cos²(π/8) of the peak's
/// power. So no weaker sample can lie beside a new peak.
constexpr float worst_sampling_loss = 0.85f;
/// The longest FFT of a mapper has this many bins.
constexpr int max_subcarriers = 65536;
/// A polynomial through `nodes` samples is read at `fine_points` places, a quarter sample apart.
constexpr int nodes = 2 * envelope_margin + 1, fine_points = 7;
using fine_weights = std::array<std::array<float, nodes>, fine_points>;

/// The weights of Lagrange interpolation, for each quarter of a sample from -3/4 to 3/4.
constexpr fine_weights lagrange_weights()
{
    fine_weights weights{};
    for (int point = 0; point < fine_points; ++point)
        for (int node = 0; node < nodes; ++node) {
            const double place = envelope_margin + (point - fine_points / 2) / 4.0;
            double weight = 1;
            for (int other = 0; other < nodes; ++other)
                weight *= other == node ? 1 : (place - other) / (node - other);
            weights[point][node] = static_cast<float>(weight);
        }
    return weights;
}

/// Interpolates the power around a sample, and fits a parabola to the highest three points.
float peak_near(const gr_complex* sample)
{
    static constexpr fine_weights weights = lagrange_weights();
    std::array<float, fine_points> powers;
    for (int point = 0; point < fine_points; ++point) {
        gr_complex value = 0;
        for (int node = 0; node < nodes; ++node)
            value += weights[point][node] * sample[node - envelope_margin];
        powers[point] = power_of(value);
    }
    const float* top = std::max_element(&powers[1], &powers[fine_points - 1]);
    const float slope = (top[1] - top[-1]) / 2, curvature = 2 * top[0] - top[1] - top[-1];
    const bool has_maximum = curvature > 0 && std::abs(slope) <= curvature;
    return has_maximum ? top[0] + slope / curvature * slope / 2 : top[0];
}

} // namespace

float peak_power(const gr_complex* samples, int count, float floor)
{
    float peak = floor;
    for (int i = 0; i < count; ++i)
        peak = std::max(peak, power_of(samples[i]));
    for (int i = 0; i < count; ++i)
        if (power_of(samples[i]) > worst_sampling_loss * peak)
            peak = std::max(peak, peak_near(samples + i));
    return peak;
}

envelope_meter::envelope_meter(int length)
    : d_length(require_range("the number of subcarriers", length, 1, max_subcarriers)),
      d_size(envelope_oversampling * power_of_two_from(length)),
      d_transform(d_size),
      d_signal(d_size + 2 * envelope_margin)
{
}

float envelope_meter::pmepr(const gr_complex* subcarriers)
{
    double energy = 0;
    for (int i = 0; i < d_length; ++i)
        energy += 1.0 * subcarriers[i].real() * subcarriers[i].real() +
                  1.0 * subcarriers[i].imag() * subcarriers[i].imag();
    if (energy == 0 || !std::isfinite(energy))
        return energy == 0 ? 0 : NAN;

    // With the band centred on DC, the phase changes least between samples, which makes the
    // interpolation most accurate. The envelope is the same at any centre frequency.
    const double gain = 1 / std::sqrt(energy);
    gr_complex* bins = d_transform.get_inbuf();
    for (int i = 0; i < d_length; ++i)
        bins[(i - d_length / 2) & (d_size - 1)] = gr_complex(gr_complexd(subcarriers[i]) * gain);
    d_transform.execute();

    // The symbol is periodic, so its margins are copied from its other end.
    const gr_complex* period = d_transform.get_outbuf();
    auto next = std::copy_n(period + d_size - envelope_margin, envelope_margin, d_signal.begin());
    std::copy_n(period, envelope_margin, std::copy_n(period, d_size, next));
    return peak_power(&d_signal[envelope_margin], d_size);
}

} // namespace gr::zrm
