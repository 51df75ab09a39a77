#include "ofdm/receive/format_1/dc_canceller.h"

namespace gr::zrm::format_1 {

namespace {

/// An average over this many windows adds a sixteenth to the noise of one subcarrier.
constexpr int offset_memory = 16;
/// Short, so that a DC offset which starts to move is noticed within a batch.
constexpr float variance_memory = 4;
/// A variance from so few windows is rough. Only what passes twice the noise counts as movement.
constexpr float variance_margin = 2;

} // namespace

/// Each window's mean is the DC plus one unknown, the word's own mean, times its rotation. That is
/// a straight line to fit by least squares.
std::vector<gr_complex> dc_canceller::train(const gr_complex* means,
                                            const std::vector<gr_complex>& rotations,
                                            int subcarriers)
{
    d_count = static_cast<int>(rotations.size());
    const auto count = static_cast<float>(d_count);
    gr_complex mean = 0, mean_rotation = 0, product = 0;
    for (int symbol = 0; symbol < d_count; ++symbol) {
        mean += means[symbol] / count;
        mean_rotation += rotations[symbol] / count;
        product += means[symbol] * std::conj(rotations[symbol]) / count;
    }
    const float spread = 1 - power_of(mean_rotation);
    gr_complex own = (product - mean * std::conj(mean_rotation)) / spread;
    d_variance = 0;
    for (int symbol = 0; symbol < d_count; ++symbol)
        d_variance += power_of(means[symbol] - mean - own * (rotations[symbol] - mean_rotation)) /
                      (count - 2);

    // An offset that moves spoils the fit. A word's mean is about as strong as one subcarrier.
    own /= 1 + d_variance * subcarriers / (count * spread);
    d_offset = mean - own * mean_rotation;
    std::vector<gr_complex> offsets(d_count);
    for (int symbol = 0; symbol < d_count; ++symbol)
        offsets[symbol] = means[symbol] - own * rotations[symbol];
    return offsets;
}

gr_complex dc_canceller::offset_in(gr_complex mean, float signal, float noise) const
{
    const float movement = std::max(d_variance - variance_margin * noise, 0.0f);
    return d_offset + movement / (movement + signal + noise) * (mean - d_offset);
}

void dc_canceller::update(gr_complex measured)
{
    const gr_complex error = measured - d_offset;
    d_count = std::min(d_count + 1, offset_memory);
    d_offset += error / static_cast<float>(d_count);
    d_variance += (power_of(error) - d_variance) / variance_memory;
}

} // namespace gr::zrm::format_1
