#include "ofdm/receive/format_1/channel_estimator.h"
#include "dsp/lanes.h"
#include "dsp/samples.h"
#include "dsp/vectorised.h"

namespace gr::zrm::format_1 {

namespace {

using namespace simd;

/// Below this, float rounding is the noise.
constexpr float least_noise = 1e-6f;
/// How many symbols the average of a steady channel covers. Its error then costs under 0.1 dB.
constexpr float longest_memory = 32;
/// The noise is averaged over this many symbols: on 32 subcarriers it is then good to 0.2 dB.
constexpr float noise_memory = 16;
/// Filtering a full average gains under 0.1 dB, which a subcarrier at this SNR, 13 dB, can spare.
constexpr float ample_snr = 20;
/// The filter is the costly step, so it runs only when this share of the average is new.
constexpr float refresh_share = 0.25f;

} // namespace

channel_estimator::channel_estimator(const waveform& shape, const preamble& known)
    : d_preamble(known.subcarriers(header_code(shape.code()))),
      d_smoother(shape),
      d_average(d_preamble.size()),
      d_response(d_preamble.size()),
      d_previous(d_preamble.size())
{
}

void channel_estimator::train(const gr_complex* received, const std::vector<gr_complex>& rotations)
{
    const int length = static_cast<int>(d_preamble.size());
    d_symbols = static_cast<int>(rotations.size());
    d_averaged = static_cast<float>(d_symbols);
    float scatter = 0;
    for (int i = 0; i < length; ++i) {
        gr_complex mean = 0;
        for (int symbol = 0; symbol < d_symbols; ++symbol)
            mean += received[symbol * length + i] * std::conj(rotations[symbol]);
        mean /= d_averaged;
        for (int symbol = 0; symbol < d_symbols; ++symbol)
            scatter += power_of(received[symbol * length + i] - mean * rotations[symbol]);
        d_average[i] = mean * std::conj(d_preamble[i]);
        d_previous[i] =
            received[(d_symbols - 1) * length + i] * std::conj(rotations.back() * d_preamble[i]);
    }
    d_residual = d_noise = std::max(scatter / (d_symbols - 1), least_noise) / length;
    filter();
}

ZRM_VECTORISED float
channel_estimator::update(const gr_complex* gains, gr_complex measured, gr_complex tracked)
{
    const int length = static_cast<int>(d_preamble.size());
    const gr_complex* response = d_response.data();
    gr_complex *average = d_average.data(), *previous = d_previous.data();
    d_averaged = std::min(d_averaged + 1, longest_memory);
    ++d_unused;
    const float share = 1 / d_averaged;
    const lanes weight = repeated(share * std::conj(tracked)), back = repeated(std::conj(measured));
    lanes residuals{}, changes{};
    for (int i = 0; i < length; i += samples_per_vector) {
        const lanes seen = load(gains + i), aligned = product(seen, back);
        const lanes error = aligned - load(response + i), difference = aligned - load(previous + i);
        residuals += error * error;
        changes += difference * difference;
        store(aligned, previous + i);
        store((1 - share) * load(average + i) + product(seen, weight), average + i);
    }
    const float residual = sum_of_lanes(residuals), change = sum_of_lanes(changes);
    const float step = std::max(1.0f / ++d_symbols, 1 / noise_memory);
    d_residual += step * (std::max(residual, least_noise) / length - d_residual);
    // The difference of two symbols holds the noise of both.
    d_noise += step * (std::max(change / 2, least_noise) / length - d_noise);
    return residual / length;
}

void channel_estimator::forget() { d_averaged = std::max(d_averaged / 2, 1.0f); }

bool channel_estimator::refresh()
{
    if (d_unused < refresh_share * d_averaged)
        return false;
    filter();
    return true;
}

bool channel_estimator::is_settled() const { return d_averaged == longest_memory; }

void channel_estimator::filter()
{
    if (is_settled() && d_power > ample_snr * d_noise)
        d_response = d_average;
    else
        d_smoother.smooth(d_average, d_noise / d_averaged, d_response);
    d_unused = 0;
    d_power = std::max(symbol_energy(d_response.data(), d_response.size()) / d_response.size(),
                       std::numeric_limits<float>::min());
}

} // namespace gr::zrm::format_1
