#include "ofdm/receive/front_end/spectrum_comparison.h"

#include <numeric>

namespace gr::zrm {

namespace {

/// The floor in our band is measured to about 1.5 dB on each side of a step. If it misses the step
/// in power by 6 dB, then a narrow signal was keyed.
constexpr float floor_tolerance = 4;
/// A burst's edge moves the floor too. But steady interference keeps about 0.6 to 0.95 of the power
/// in the same cells, where a signal that is keyed leaves at most 1 / least_step there.
/// This is asked only while the excisor runs: the peaks of some clean codes would pass it.
constexpr float least_shared_spectrum = 0.55f;
/// A tone has half of its power in one cell, and this share beside an impulse of 30 dB. A burst of
/// 16 subcarriers seldom has as much.
constexpr float least_keyed_share = 0.2f;
/// It also stands this far over the cells near it, which a chance peak in a neighbour seldom does.
constexpr float least_keyed_prominence = 6;
/// Noise is this much stronger on the subcarriers than beside them about once in a thousand looks.
constexpr float least_signal_contrast = 2.5f;
/// Unused cells this far under the guard have been excised, and say nothing of the noise.
constexpr float excised_level = 0.1f;

} // namespace

void spectrum_comparison::measure(const gr_complex* before, const gr_complex* after, float ratio)
{
    d_before = measure_band(before);
    d_old_cells = d_spectrum.cells();
    d_after = measure_band(after);
    d_ratio = ratio;
}

spectrum_comparison::band_levels spectrum_comparison::measure_band(const gr_complex* samples)
{
    d_spectrum.load_without_dc(samples);
    d_spectrum.measure();
    return {d_spectrum.floor(), d_spectrum.median(d_plan.subcarriers),
            d_spectrum.median(d_plan.unused),
            // A CFO may move the signal onto one half of the guard.
            d_spectrum.ranked(d_plan.guard, band_plan::guard_cells + 1)};
}

/// The floor stays where it was when tones beat, or when a narrow signal is keyed.
bool spectrum_comparison::shows_gain_step(bool is_under_interference) const
{
    const float floor_ratio = d_after.floor / d_before.floor;
    const bool has_floor_stepped =
        disparity(floor_ratio, d_ratio) < std::min(floor_tolerance, disparity(floor_ratio, 1)) ||
        (is_under_interference && (d_ratio > 1 ? floor_ratio : 1 / floor_ratio) > least_step &&
         has_kept_its_shape());
    return has_floor_stepped && !is_keying();
}

/// At a burst's edge one side is white noise, and that noise goes on beside the burst.
bool spectrum_comparison::shows_burst_edge() const
{
    const band_levels &weak = d_ratio > 1 ? d_before : d_after,
                      &strong = d_ratio > 1 ? d_after : d_before;
    const auto noise =
        weak.unused > excised_level * weak.guard ? &band_levels::unused : &band_levels::guard;
    return weak.subcarriers < least_signal_contrast * weak.*noise &&
           strong.*noise / weak.*noise < std::sqrt(strong.subcarriers / weak.subcarriers);
}

/// Whether the strong side has a peak that the weak side lacks. The floors would tell that too, but
/// an impulse can raise one of them.
bool spectrum_comparison::is_keying() const
{
    const std::vector<float>& strong = d_ratio > 1 ? d_spectrum.cells() : d_old_cells;
    const std::vector<float>& weak = d_ratio > 1 ? d_old_cells : d_spectrum.cells();
    const auto peak = std::max_element(strong.begin(), strong.end());
    const int cell = peak - strong.begin();
    float skirt = 0;
    for (int offset : {-3, -2, 2, 3})
        skirt = std::max(skirt, strong[(cell + offset + d_plan.cells) % d_plan.cells]);
    return *peak > least_keyed_share * std::accumulate(strong.begin(), strong.end(), 0.0f) &&
           *peak > least_keyed_prominence * skirt &&
           *peak > floor_tolerance * disparity(d_ratio, 1) * weak[cell];
}

/// Whether the two sides' spectra, each scaled to a sum of 1, mostly overlap.
bool spectrum_comparison::has_kept_its_shape() const
{
    const std::vector<float>& cells = d_spectrum.cells();
    const float old_sum = std::accumulate(d_old_cells.begin(), d_old_cells.end(), 0.0f),
                new_sum = std::accumulate(cells.begin(), cells.end(), 0.0f);
    float shared = 0;
    for (int cell = 0; cell < d_plan.cells; ++cell)
        shared += std::min(d_old_cells[cell] / old_sum, cells[cell] / new_sum);
    return shared > least_shared_spectrum;
}

} // namespace gr::zrm
