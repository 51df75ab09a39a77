#include "dsp/interpolator.h"
#include "dsp/require.h"
#include "dsp/samples.h"

#include <gnuradio/fft/window.h>

namespace gr::zrm {

namespace {

/// By Kaiser's formulas, this β gives a ripple of -77 dB, and 2 × 24 taps then give a transition
/// band a tenth of the sample rate wide.
constexpr double kaiser_beta = 7.5;
constexpr int full_band_reach = 24;
/// The filter is tabulated at this many phases of a sample. A straight line between two of them is
/// wrong by at most (π/128)²/8, which is -82 dB and so under the ripple.
constexpr int full_band_phases = 128;

/// Each tap is stored twice, for I and for Q, and `count` is a multiple of 8, so that the compiler
/// vectorises the loop. VOLK 2.5's kernel for this crashes on input that is not aligned.
gr_complex dot_product(const gr_complex* samples, const float* taps, int count)
{
    const auto* parts = reinterpret_cast<const float*>(samples);
    float sums[16] = {};
    for (int first = 0; first < 2 * count; first += 16)
        for (int i = 0; i < 16; ++i)
            sums[i] += parts[first + i] * taps[first + i];
    gr_complex sum = 0;
    for (int i = 0; i < 16; i += 2)
        sum += gr_complex(sums[i], sums[i + 1]);
    return sum;
}

} // namespace

// A narrower band needs a longer filter but fewer phases. The reach is a multiple of 4 for
// dot_product(), and so is the number of phases, so that quarters of a sample are tabulated.
interpolator::interpolator(double band)
    : d_reach(4 * static_cast<int>(std::ceil(full_band_reach / 4 / band))),
      d_phases(4 * static_cast<int>(std::ceil(full_band_phases / 4 * band)))
{
    const int middle = d_reach * d_phases;
    const std::vector<float> window = fft::window::kaiser(2 * middle + 1, kaiser_beta);
    for (int phase = 0; phase <= d_phases; ++phase)
        for (int tap = 1 - d_reach; tap <= d_reach; ++tap) {
            const int distance = tap * d_phases - phase;
            const double angle = M_PI * band * distance / d_phases;
            const double sinc = distance ? std::sin(angle) / angle : 1;
            d_taps.insert(d_taps.end(), 2,
                          static_cast<float>(band * sinc * window[middle + distance]));
        }
}

gr_complex interpolator::at(const gr_complex* sample, double fraction) const
{
    const auto filtered = [&](int phase) {
        return dot_product(sample + 1 - d_reach, &d_taps[phase * 4 * d_reach], 2 * d_reach);
    };
    const int phase = static_cast<int>(fraction * d_phases);
    const auto beyond = static_cast<float>(fraction * d_phases - phase);
    const gr_complex below = filtered(phase);
    return beyond == 0 ? below : below + beyond * (filtered(phase + 1) - below);
}

resampler::resampler(double step)
    : d_step(require_range("the ratio of the sample rates", step, 1 / 64.0, 1024.0)),
      d_interpolator(std::min(1.0, 1 / step)),
      d_held(d_interpolator.reach()),
      d_first(-d_interpolator.reach())
{
}

std::vector<gr_complex> resampler::process(const gr_complex* samples, size_t count)
{
    const size_t before = d_held.size();
    d_held.resize(before + count);
    copy_usable(samples, count, d_held.data() + before);

    const int reach = d_interpolator.reach();
    const int64_t end = d_first + static_cast<int64_t>(d_held.size()) - reach;
    std::vector<gr_complex> out;
    for (double time; (time = d_produced * d_step) < end; ++d_produced) {
        const auto whole = static_cast<int64_t>(time);
        out.push_back(d_interpolator.at(&d_held[whole - d_first], time - whole));
    }
    const int64_t consumed = std::max<int64_t>(end - reach - d_first, 0);
    d_held.erase(d_held.begin(), d_held.begin() + consumed);
    d_first += consumed;
    return out;
}

std::vector<gr_complex> resampler::flush()
{
    const std::vector<gr_complex> silence(d_interpolator.reach());
    return process(silence.data(), silence.size());
}

} // namespace gr::zrm
