#pragma once

#include "ofdm/receive/front_end/periodogram.h"

namespace gr::zrm {

/// Decides from short, occasional periodograms whether a stream needs the excisor. A false alarm
/// costs only time, since the excisor looks for itself, at eight times the resolution.
class spectrum_monitor
{
public:
    explicit spectrum_monitor(const band_plan& plan) : d_plan(plan), d_average(plan.cells, 1) {}

    void restart()
    {
        d_beside = 1;
        std::fill(d_average.begin(), d_average.end(), 1);
    }

    bool shows_interference(const periodogram& spectrum)
    {
        int peaks = 0;
        for (int cell = 0; cell < d_plan.cells; ++cell) {
            const float level = spectrum.cells()[cell] / spectrum.ceiling(cell);
            d_average[cell] += (std::min(level, peak_at_once) - d_average[cell]) / memory;
            peaks += (level > peak_at_once) | (d_average[cell] > peak_on_average);
        }
        float beside = 0;
        for (int cell : d_plan.out_of_band)
            beside += std::min(spectrum.cells()[cell] / spectrum.floor(), peak_at_once);
        d_beside += (beside / std::max<size_t>(d_plan.out_of_band.size(), 1) - d_beside) / memory;
        return peaks > 0 || d_beside > neighbour_on_average;
    }

private:
    // Cells over the periodogram's ceiling. A tone 5 dB under the rest of the stream passes the
    // first at once, and one 11 dB under it passes the second. Noise passes neither in 10^9
    // samples.
    static constexpr float peak_at_once = 12, peak_on_average = 3.5f;
    /// For the mean of the cells out of band, over the floor. White noise gives 1.25.
    static constexpr float neighbour_on_average = 2.2f;
    static constexpr float memory = 8; ///< periodograms

    const band_plan& d_plan;
    std::vector<float> d_average;
    float d_beside = 1;
};

} // namespace gr::zrm
