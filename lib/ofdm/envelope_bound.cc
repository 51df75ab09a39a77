// The interpolated burst at time t is a sum over its symbols x_s of
//
//     y_s(t) = Σ_n h(t - n) w_s(n) x_s(n),
//
// where h is the interpolator and w_s the symbol's window. The code keeps |x_s| under its peak P at
// every time, so |y_s(t)| <= P Σ_n |h(t - n) w_s(n)| by Hölder's inequality. That is loose, but x_s
// has power only in the subcarriers' band. Any other kernel with the same response in that band
// gives the same y_s(t), and so its L1 norm is a bound too. We seek the kernel of least norm, which
// is basis pursuit, by Douglas-Rachford splitting. Every iterate has the right response, so to stop
// early only loosens the bound. The symbols' bounds then add, as if their peaks met in phase.

#include "ofdm/envelope_bound.h"
#include "dsp/envelope.h"
#include "dsp/interpolator.h"
#include "dsp/samples.h"
#include "ofdm/transmitter.h"

#include <fmt/format.h>

#include <numeric>

namespace gr::zrm {

namespace {

/// Bounds one symbol's share of the interpolated signal, as a multiple of the symbol's peak.
class symbol_gain_bound
{
public:
    /// Times lie on the peak meter's grid.
    static constexpr int steps_per_sample = envelope_oversampling;

    explicit symbol_gain_bound(const waveform& shape) : d_forward(size), d_inverse(size)
    {
        const auto& bins = shape.layout().carriers();
        const auto [low, high] = std::minmax_element(bins.begin(), bins.end());
        const double scale = 1.0 * span / shape.fft_len();
        for (int bin = std::floor(*low * scale); bin <= std::ceil(*high * scale); ++bin)
            d_band.push_back((bin + size) % size);

        const interpolator filter;
        d_reach = filter.reach();
        std::vector<gr_complex> impulse(4 * d_reach + 1);
        impulse[2 * d_reach] = 1;
        for (int step = 0; step < 2 * d_reach * steps_per_sample; ++step)
            d_taps.push_back(filter
                                 .at(&impulse[d_reach + step / steps_per_sample],
                                     1.0 * (step % steps_per_sample) / steps_per_sample)
                                 .real());
    }

    /// How many samples the interpolator reads on either side.
    int reach() const { return d_reach; }

    /// `time` counts steps from the first sample of `window`.
    double at(const std::vector<double>& window, int time)
    {
        gr_complex* kernel = d_forward.get_inbuf();
        std::fill_n(kernel, size, 0);
        double norm = 0;
        for (int tap = 0; tap < static_cast<int>(d_taps.size()); ++tap) {
            const int lag = tap - d_reach * steps_per_sample, step = time + lag;
            const auto sample = static_cast<size_t>(step / steps_per_sample);
            if (step >= 0 && step % steps_per_sample == 0 && sample < window.size()) {
                kernel[(lag + size) % size] = static_cast<float>(d_taps[tap] * window[sample]);
                norm += std::abs(d_taps[tap] * window[sample]);
            }
        }
        d_forward.execute();
        std::vector<gr_complex> response;
        for (int bin : d_band)
            response.push_back(d_forward.get_outbuf()[bin]);
        return std::min(norm, least_norm(response));
    }

private:
    /// Kernels span this many samples, so responses agree at every 1/128 of the sample rate. That
    /// includes each subcarrier of an FFT of 32, 64 or 128. For other lengths it samples a response
    /// that is smooth at this spacing, since the interpolator is only 48 samples long.
    static constexpr int span = 128, size = span * steps_per_sample;
    /// The soft threshold, as a share of the response's ripple. Of 0.03, 0.3 and 1, this gave the
    /// lowest bounds in so many iterations, for FFTs of 40 to 64 and roll-offs of 0 to 8.
    static constexpr float threshold_per_ripple = 0.3f;
    static constexpr int max_iterations = 30;
    /// A norm this near to the least possible loosens the bound by under 0.02 dB.
    static constexpr double close_enough = 1e-3;

    double least_norm(const std::vector<gr_complex>& response)
    {
        const auto count = static_cast<float>(response.size());
        const gr_complex mean =
            std::accumulate(response.begin(), response.end(), gr_complex()) / count;
        float ripple = 0;
        for (gr_complex value : response)
            ripple += std::abs(value - mean) / count;
        const float threshold = threshold_per_ripple * ripple;

        // A flat response would need only one tap, and no kernel has a lower norm than that.
        gr_complex* state = d_forward.get_inbuf();
        std::fill_n(state, size, 0);
        state[0] = mean;
        double least = INFINITY;
        for (int i = 0; i < max_iterations && least > std::abs(mean) + close_enough; ++i) {
            d_forward.execute();
            std::copy_n(d_forward.get_outbuf(), size, d_inverse.get_inbuf());
            for (size_t k = 0; k < d_band.size(); ++k)
                d_inverse.get_inbuf()[d_band[k]] = response[k];
            d_inverse.execute();
            double norm = 0;
            for (int n = 0; n < size; ++n) {
                const gr_complex tap = d_inverse.get_outbuf()[n] / float{size};
                const gr_complex reflected = 2.0f * tap - state[n];
                const float magnitude = std::sqrt(power_of(reflected));
                state[n] +=
                    reflected * (magnitude > threshold ? 1 - threshold / magnitude : 0.0f) - tap;
                norm += std::sqrt(power_of(tap));
            }
            least = std::min(least, norm);
        }
        return least;
    }

    forward_fft d_forward;
    inverse_fft d_inverse;
    std::vector<int> d_band;
    std::vector<double> d_taps;
    int d_reach;
};

/// A symbol's raised-cosine window, as docs/burst-format.md gives it.
std::vector<double> symbol_window(const waveform& shape)
{
    std::vector<double> window(shape.symbol_len() + shape.rolloff(), 1);
    const std::vector<float> ramp = transmitter::ramp_of(shape.rolloff());
    std::copy(ramp.begin(), ramp.end(), window.begin());
    std::copy(ramp.begin(), ramp.end(), window.rbegin());
    return window;
}

/// The mean power of a stream of bursts of any length, over the peak power of their symbols.
double least_mean_power(const waveform& shape, const std::vector<double>& window)
{
    // In a long burst the words are whitened, so their powers add where symbols overlap.
    const double long_bursts =
        std::inner_product(window.begin(), window.end(), window.begin(), 0.0) / shape.symbol_len() /
        shape.code().pmepr_bound();

    // In the shortest, the ramps at the ends and the preamble's own prefix count the most.
    constexpr int bursts = 16;
    transmitter sender(shape, 1);
    std::vector<gr_complex> symbol(shape.symbol_len());
    double energy = 0, count = 0;
    for (int sequence = 0; sequence < bursts; ++sequence)
        for (count += sender.start({}, sequence, false); sender.remaining() > 0;) {
            const int64_t part = std::min<int64_t>(sender.remaining(), symbol.size());
            sender.read(symbol.data(), part);
            energy += energy_of(symbol.data(), part);
        }

    // A cyclic prefix's energy varies from word to word, by about 4% of its symbol's for the
    // default waveform. This allows for three standard deviations over 150 symbols.
    constexpr double allowance = 0.99;
    return allowance * std::min(long_bursts, energy / count);
}

} // namespace

double envelope_bound(const waveform& shape)
{
    constexpr int steps = symbol_gain_bound::steps_per_sample;
    symbol_gain_bound bound(shape);
    const std::vector<double> window = symbol_window(shape);

    // One symbol's gain, from where the interpolator first reads it. The window is symmetric, and
    // where the interpolator sees only its flat top, the gain repeats with each sample.
    const int lead = bound.reach() * steps, flat_from = 2 * lead + (shape.rolloff() + 1) * steps;
    const int length = (static_cast<int>(window.size()) - 1) * steps + 2 * lead + 1;
    std::vector<double> gains(length);
    for (int i = 0; 2 * i < length; ++i)
        gains[i] = gains[length - 1 - i] =
            i < flat_from ? bound.at(window, i - lead) : gains[i - steps];

    // The gain of a symbol and all that follow it. Reversed, it is that of all that went before.
    const int period = shape.symbol_len() * steps;
    std::vector<double> onward = gains;
    for (int i = period; i < length; ++i)
        onward[i] += onward[i - period];

    // Symbols within a burst meet with no gap. Bursts meet with a gap of the roll-off, or more.
    double worst = 0;
    const auto meet = [&](int gap) {
        for (int i = period + gap * steps; i < length; ++i)
            worst = std::max(worst, onward[length - 1 - i] + onward[i - period - gap * steps]);
    };
    meet(0);
    for (int gap = shape.rolloff(); period + gap * steps < length; ++gap)
        meet(gap);
    worst = std::max(worst, *std::max_element(onward.begin(), onward.end()));

    return worst * worst / least_mean_power(shape, window);
}

std::optional<std::string> crowded_fft_warning(const waveform& shape)
{
    // The default layout reaches a quarter of the FFT either side of DC, and costs 0.3 dB.
    constexpr int fft_len_per_outermost_bin = 4;
    constexpr double tolerated_db = 0.5;

    const auto& bins = shape.layout().carriers();
    const auto [low, high] = std::minmax_element(bins.begin(), bins.end());
    const int roomy_fft_len = fft_len_per_outermost_bin * std::max(-*low, *high);
    if (shape.fft_len() >= roomy_fft_len)
        return std::nullopt;
    const double code_db = 10 * std::log10(shape.code().pmepr_bound());
    const double bound_db = 10 * std::log10(envelope_bound(shape));
    if (bound_db <= code_db + tolerated_db)
        return std::nullopt;
    return fmt::format("the subcarriers nearly fill an FFT of {}, so between samples the PMEPR is "
                       "bounded only by {:.1f} dB, not by the code's {:.1f} dB; an fft_len of {} "
                       "leaves room",
                       shape.fft_len(), bound_db, code_db, roomy_fft_len);
}

} // namespace gr::zrm
