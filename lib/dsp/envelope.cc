#include "dsp/envelope.h"
#include "dsp/require.h"
#include "dsp/samples.h"

#include <array>

namespace gr::zrm {

namespace {

/// The sample nearest to a peak holds at least cos²(π/8) of its power.
constexpr float worst_sampling_loss = 0.85f;
/// As many as the longest FFT of a mapper has bins.
constexpr int max_subcarriers = 65536;
constexpr int nodes = 2 * envelope_margin + 1, fine_points = 7;
using fine_weights = std::array<std::array<float, nodes>, fine_points>;

/// Lagrange's, for quarters of a sample from -3/4 to 3/4.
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
    const float slope = (top[1] - top[-1]) / 2, bend = 2 * top[0] - top[1] - top[-1];
    const bool is_summit = bend > 0 && std::abs(slope) <= bend;
    return is_summit ? top[0] + slope / bend * slope / 2 : top[0];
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
    : d_length(require_range("the number of carriers", length, 1, max_subcarriers)),
      d_size(envelope_oversampling * power_of_two_from(length)),
      d_transform(d_size),
      d_signal(d_size + 2 * envelope_margin)
{
    std::fill_n(d_transform.get_inbuf(), d_size, 0);
}

float envelope_meter::pmepr(const gr_complex* carriers)
{
    double energy = 0;
    for (int i = 0; i < d_length; ++i)
        energy += 1.0 * carriers[i].real() * carriers[i].real() +
                  1.0 * carriers[i].imag() * carriers[i].imag();
    if (energy == 0 || !std::isfinite(energy))
        return energy == 0 ? 0 : NAN;

    // Centred on DC, the signal turns as slowly as it can between samples.
    const double gain = 1 / std::sqrt(energy);
    gr_complex* bins = d_transform.get_inbuf();
    for (int i = 0; i < d_length; ++i)
        bins[(i - d_length / 2) & (d_size - 1)] = gr_complex(gr_complexd(carriers[i]) * gain);
    d_transform.execute();

    const gr_complex* period = d_transform.get_outbuf();
    auto next = std::copy_n(period + d_size - envelope_margin, envelope_margin, d_signal.begin());
    std::copy_n(period, envelope_margin, std::copy_n(period, d_size, next));
    return peak_power(&d_signal[envelope_margin], d_size);
}

} // namespace gr::zrm
