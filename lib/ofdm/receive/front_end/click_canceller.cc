#include "ofdm/receive/front_end/click_canceller.h"
#include "dsp/tone.h"

namespace gr::zrm {

namespace {

/// In bins. A steady tone 45 dB over the floor needs a narrower notch than this.
constexpr int least_splatter = 11;
/// A tone that is on for a quarter of the frame has over twice this share of its power in one bin.
/// A neighbour has less.
constexpr float least_peak_share = 0.05f;
/// Bounds the work on a frame.
constexpr int most_tones = 4;
/// An edge must explain this share of the energy in the FFT length around it. Noise gives that in
/// one frame of 10^4, and an impulse, which is white, gives under half of it.
constexpr float least_fit = 0.35f;
/// The outer eighths of a frame make under 2% of the output, and are not searched.
constexpr int frame_margin = 8;

} // namespace

click_canceller::click_canceller(const band_plan& plan, int size)
    : d_size(size), d_fft_len(plan.cells), d_transform(size)
{
}

bool click_canceller::cancel(periodogram& spectrum,
                             const excision_mask& mask,
                             const gr_complex* filtered)
{
    const auto power = [&](int bin) { return spectrum.powers()[bin & (d_size - 1)]; };
    int tried = 0;
    for (const bin_run& run : mask.runs()) {
        if (run.count < least_splatter)
            continue;
        int peak = run.first;
        float total = 0;
        for (int bin = run.first; bin < run.first + run.count; ++bin) {
            total += power(bin);
            peak = power(bin) > power(peak) ? bin : peak;
        }
        if (power(peak) < least_peak_share * total)
            continue;
        // The top of a Hann window's main lobe is nearly a parabola in decibels.
        const double below = std::log(power(peak - 1) / power(peak) + 1e-9),
                     above = std::log(power(peak + 1) / power(peak) + 1e-9);
        const double centre = peak + parabolic_peak(below, 0, above);
        if (cancel_at(two_pi * centre / d_size, spectrum, mask, filtered))
            return true;
        if (++tried == most_tones)
            break;
    }
    return false;
}

bool click_canceller::cancel_at(double frequency,
                                periodogram& spectrum,
                                const excision_mask& mask,
                                const gr_complex* filtered)
{
    gr_complex* edge = d_transform.get_inbuf();
    const float* window = spectrum.window().data();
    fill_with_tone(edge, d_size, d_size, frequency);
    for (int i = 0; i < d_size; ++i)
        edge[i] *= window[i];

    // The correlation with an edge at each sample is a sum from there to the frame's end.
    const int margin = d_size / frame_margin;
    gr_complex sum = 0, correlation = 0;
    float best = 0;
    int start = 0;
    for (int i = d_size - 1; i >= margin; --i) {
        sum += filtered[i] * std::conj(edge[i]);
        // The click grows with the window, and so does the edge that it is correlated with.
        const float weight = power_of(power_of(edge[i]));
        if (power_of(sum) > best * weight && i < d_size - margin) {
            best = power_of(sum) / weight;
            correlation = sum;
            start = i;
        }
    }
    if (best == 0)
        return false;

    std::fill_n(edge, start, 0);
    d_transform.execute();
    float leakage = 0;
    for (int i = 0; i < d_size; ++i)
        leakage += mask.gains()[i] * power_of(d_transform.get_outbuf()[i]) / d_size;
    const double around = energy_of(filtered + start - d_fft_len / 2, d_fft_len);
    if (!(leakage > 0 && power_of(correlation) / leakage > least_fit * around))
        return false;
    const gr_complex amplitude = correlation / leakage;
    gr_complex* frame = spectrum.frame();
    for (int i = start; i < d_size; ++i)
        frame[i] -= amplitude * edge[i];
    return true;
}

} // namespace gr::zrm
