#pragma once

#include "dsp/samples.h"

#include <complex>
#include <vector>

namespace gr::zrm {

/// Finds the samples of a frame that impulses have spoilt, and takes them out.
///
/// Zeroing a sample would punch a hole in a strong neighbour, and smear that over our band. So
/// spoilt samples get the values that leave the least energy in the bins that are kept. This is
/// least-squares interpolation, as used to take clicks out of sound recordings.
class impulse_blanker
{
public:
    /// Frames come multiplied by this window.
    explicit impulse_blanker(const std::vector<float>& window);

    void start_frame();
    /// Marks the impulses in a filtered frame. Returns whether any marked sample is still strong.
    bool mark(const gr_complex* filtered);
    /// Changes the marked samples of `frame`, so that the filter gives zeros there. `response` is
    /// the filter's circular impulse response.
    void interpolate(gr_complex* frame, const gr_complex* filtered, const gr_complex* response);
    void blank(gr_complex* frame) const;

    /// In rising order.
    const std::vector<int>& marked() const { return d_marked; }

private:
    void measure(const gr_complex* frame);
    void list_marked();
    void interpolate_cluster(const int* places,
                             int count,
                             gr_complex* frame,
                             const gr_complex* filtered,
                             const gr_complex* response);

    const int d_size, d_block_len, d_group_len;
    std::vector<float> d_unwindow, d_powers, d_blocks, d_medians;
    std::vector<float> d_levels, d_peaks; ///< of each group of blocks, as a sample's power
    std::vector<uint8_t> d_is_marked;
    std::vector<int> d_marked;
    std::vector<std::complex<double>> d_factor, d_solution;
};

} // namespace gr::zrm
