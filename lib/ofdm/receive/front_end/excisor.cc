#include "ofdm/receive/front_end/excisor.h"

namespace gr::zrm {

namespace {

/// These bound the work on a frame. An impulse beside a neighbour, both at 30 dB, takes three
/// rounds.
constexpr int most_rounds = 5, most_edges = 4;
/// In frames. A slow tone must not pass for DC.
constexpr float bypass_memory = 128;
/// An offset is gone when a frame shows less than this share of its power.
constexpr float vanished_dc = 0.1f;
/// What is left 100 dB under the interference is the window's leakage and a float's rounding. That
/// repeats from frame to frame, and would keep waking the detector.
constexpr double dynamic_range = 1e-10;
/// The sum of four squared Hann windows that lie a quarter apart.
constexpr float overlap_gain = 1.5f;

} // namespace

excisor::excisor(const band_plan& plan)
    : d_spectrum(plan, frame_len_for(plan)),
      d_mask(plan, frame_len()),
      d_clicks(plan, frame_len()),
      d_blanker(d_spectrum.window()),
      d_inverse(frame_len()),
      d_filtered(frame_len()),
      d_overlap(frame_len())
{
}

void excisor::restart(gr_complex dc)
{
    d_dc = dc;
    d_mask.restart();
    std::fill(d_overlap.begin(), d_overlap.end(), 0);
}

const gr_complex* excisor::process(const gr_complex* samples)
{
    const int size = frame_len();
    clean_frame(samples);
    // A broken sample can pass for a huge offset, which must not be added to all that follows.
    if (power_of(d_dc + dc_error()) < vanished_dc * power_of(d_dc)) {
        d_dc = 0;
        clean_frame(samples);
    }
    d_mask.remember(d_spectrum);
    if (d_mask.gains()[0] == 0)
        d_dc += dc_error() / bypass_memory;

    std::fill(std::copy(d_overlap.begin() + hop(), d_overlap.end(), d_overlap.begin()),
              d_overlap.end(), 0);
    const float* window = d_spectrum.window().data();
    const float scale = 1.0f * size * size / overlap_gain;
    for (int i = 0; i < size; ++i)
        d_overlap[i] += d_filtered[i] * (window[i] * scale);
    return d_overlap.data();
}

void excisor::clean_frame(const gr_complex* samples)
{
    const int size = frame_len();
    d_spectrum.load(samples, d_dc);
    gr_complex* frame = d_spectrum.frame();
    d_blanker.start_frame();
    for (int round = 0, edges = 0;;) {
        d_spectrum.measure();
        d_mask.choose(d_spectrum);
        filter();
        if (edges < most_edges && d_clicks.cancel(d_spectrum, d_mask, d_filtered.data())) {
            ++edges;
            continue;
        }
        if (!d_blanker.mark(d_filtered.data()) || ++round == most_rounds)
            break;
        if (d_mask.is_empty()) {
            d_blanker.blank(frame);
            continue;
        }
        gr_complex* gains = d_inverse.get_inbuf();
        for (int i = 0; i < size; ++i)
            gains[i] = d_mask.gains()[i] / size;
        d_inverse.execute();
        d_blanker.interpolate(frame, d_filtered.data(), d_inverse.get_outbuf());
    }
    d_blanker.blank(d_filtered.data());
    if (!d_mask.is_empty() &&
        energy_of(d_filtered.data(), size) < dynamic_range * energy_of(frame, size))
        std::fill(d_filtered.begin(), d_filtered.end(), 0);
}

void excisor::filter()
{
    const int size = frame_len();
    if (d_mask.is_empty()) {
        std::copy_n(d_spectrum.frame(), size, d_filtered.begin());
        return;
    }
    const gr_complex* bins = d_spectrum.bins();
    const float *gains = d_mask.gains().data(), scale = 1.0f / size;
    gr_complex* kept = d_inverse.get_inbuf();
    for (int i = 0; i < size; ++i)
        kept[i] = bins[i] * (gains[i] * scale);
    d_inverse.execute();
    std::copy_n(d_inverse.get_outbuf(), size, d_filtered.begin());
}

} // namespace gr::zrm
