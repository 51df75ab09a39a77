#pragma once

#include <gnuradio/zrm/waveform.h>

#include <algorithm>
#include <cmath>
#include <vector>

namespace gr::zrm {

/// Where in frequency a burst may lie. A cell is one bin of the waveform's FFT, which is as wide
/// as a subcarrier. Cells are in the FFT's order, with DC first.
struct band_plan {
    /// `max_offset` is the largest CFO, in bins.
    band_plan(const waveform& shape, double max_offset)
        : cells(shape.fft_len()),
          symbol_len(shape.symbol_len()),
          subcarriers(shape.layout().indices(false)),
          is_in_band(cells)
    {
        const std::vector<int>& bins = shape.layout().carriers();
        lowest = *std::min_element(bins.begin(), bins.end());
        highest = *std::max_element(bins.begin(), bins.end());

        for (int offset = 1; offset <= guard_cells; ++offset)
            for (int bin : {lowest - offset, highest + offset})
                guard.push_back((bin + cells) % cells);

        const int reach = static_cast<int>(std::ceil(max_offset));
        for (int cell : subcarriers)
            for (int offset = -reach; offset <= reach; ++offset)
                is_in_band[(cell + offset + cells) % cells] = true;
        for (int cell = 0; cell < cells; ++cell)
            (is_in_band[cell] ? in_band : out_of_band).push_back(cell);

        // A wide search leaves too few cells out of band for a median.
        if (out_of_band.size() >= least_share_out_of_band * cells) {
            unused = out_of_band;
            return;
        }
        std::vector<bool> is_used(cells);
        for (int cell : subcarriers)
            is_used[cell] = true;
        for (int cell = 0; cell < cells; ++cell)
            if (!is_used[cell])
                unused.push_back(cell);
    }

    static constexpr int guard_cells = 4;
    static constexpr double least_share_out_of_band = 0.125;

    int cells, symbol_len;
    int lowest, highest;          ///< the outermost subcarriers, in bins from DC
    std::vector<int> subcarriers; ///< with no CFO
    std::vector<uint8_t> is_in_band;
    std::vector<int> in_band, out_of_band; ///< with any CFO that is searched, and the others
    std::vector<int> unused;               ///< those most likely to hold noise alone; may be none
    std::vector<int> guard;                ///< those next to each edge, which neighbours leave free
};

} // namespace gr::zrm
