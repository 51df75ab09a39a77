#include "ofdm/receive/front_end/periodogram.h"
#include "dsp/vectorised.h"
#include "ofdm/receive/order_statistics.h"

namespace gr::zrm {

namespace {

/// Two equal paths with a null in mid-band put the upper quartile of the subcarriers 4 times over
/// the floor. More than that comes from interference that fills a quarter of the band.
constexpr float most_multipath_ripple = 4;
/// Multipath within the cyclic prefix makes crests at least two cells wide, so the cells on both
/// sides of a crest are strong too. A tone or a narrow signal leaves one of them free.
constexpr float crest_over_sides = 1.5f;
/// Keeps the reciprocals of the levels finite in silence.
constexpr float least_bin_power = 1e-35f;

} // namespace

periodogram::periodogram(const band_plan& plan, int size)
    : d_plan(plan),
      d_size(size),
      d_transform(size),
      d_window(size),
      d_powers(size),
      d_cells(plan.cells),
      d_ceilings(plan.cells),
      d_gathered(plan.cells),
      d_first_bins(plan.cells + 1)
{
    // Dividing by the size keeps the powers of the largest usable samples within a float.
    for (int i = 0; i < size; ++i)
        d_window[i] = static_cast<float>((1 - std::cos(two_pi * (i + 0.5) / size)) / 2 / size);
    for (int cell = 0; cell <= plan.cells; ++cell)
        d_first_bins[cell] = static_cast<int>(std::ceil((cell - 0.5) * size / plan.cells));
}

ZRM_VECTORISED void periodogram::load(const gr_complex* samples, gr_complex dc)
{
    gr_complex* windowed = frame();
    for (int i = 0; i < d_size; ++i)
        windowed[i] = (samples[i] - dc) * d_window[i];
}

ZRM_VECTORISED void periodogram::load_without_dc(const gr_complex* samples)
{
    gr_complex half_dc = 0; // The window's mean is a half.
    for (int i = 0; i < d_size; ++i)
        half_dc += samples[i] * d_window[i];
    load(samples, 2.0f * half_dc);
}

ZRM_VECTORISED void periodogram::measure()
{
    d_transform.execute();
    const gr_complex* spectrum = bins();
    const int cells = d_plan.cells;
    for (int i = 0; i < d_size; ++i)
        d_powers[i] = power_of(spectrum[i]);
    for (int cell = 0; cell < cells; ++cell) {
        const int first = d_first_bins[cell], end = d_first_bins[cell + 1];
        float sum = 0;
        for (int bin = first; bin < end; ++bin)
            sum += d_powers[bin & (d_size - 1)];
        d_cells[cell] = sum / (end - first);
    }

    // The band's median, unless a wide search for the CFO would put that among the empty cells.
    const int subcarriers = d_plan.subcarriers.size(), width = d_plan.in_band.size();
    d_floor =
        std::max(ranked(d_plan.in_band, std::min(width / 2, 3 * subcarriers / 4)), least_bin_power);
    const float upper_quartile = std::clamp(ranked_power(d_gathered.data(), width, subcarriers / 4),
                                            d_floor, most_multipath_ripple * d_floor);
    const auto set_ceiling = [&](int cell, int below, int above) {
        d_ceilings[cell] = std::min(
            std::max(crest_over_sides * std::min(d_cells[below], d_cells[above]), upper_quartile),
            most_multipath_ripple * upper_quartile);
    };
    for (int cell = 1; cell + 1 < cells; ++cell)
        set_ceiling(cell, cell - 1, cell + 1);
    set_ceiling(0, cells - 1, 1);
    set_ceiling(cells - 1, cells - 2, 0);
}

ZRM_VECTORISED float periodogram::ranked(const std::vector<int>& cells, int rank)
{
    for (size_t i = 0; i < cells.size(); ++i)
        d_gathered[i] = d_cells[cells[i]];
    return ranked_power(d_gathered.data(), cells.size(), rank);
}

} // namespace gr::zrm
