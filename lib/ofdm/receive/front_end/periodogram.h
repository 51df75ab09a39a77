#pragma once

#include "dsp/pooled_fft.h"
#include "dsp/samples.h"
#include "ofdm/receive/front_end/band_plan.h"

namespace gr::zrm {

/// The Hann-windowed power spectrum of a frame, and the levels in it that our own signal explains.
///
/// A burst has n subcarriers of about equal power. So whatever its layout and CFO, it fills the n
/// strongest cells of the band, and what stands far above most of those is not ours.
class ZRM_API periodogram
{
public:
    /// `size` is a power of two, and at least the number of cells.
    periodogram(const band_plan& plan, int size);

    int size() const { return d_size; }
    const std::vector<float>& window() const { return d_window; }

    /// Fills frame() with the windowed samples, less a DC offset.
    void load(const gr_complex* samples, gr_complex dc);
    /// The same for a DC offset that is not known. This leaves nothing in the frame's first bin.
    void load_without_dc(const gr_complex* samples);
    gr_complex* frame() { return d_transform.get_inbuf(); }
    void measure();

    /// Scaled so that an inverse FFT gives the frame back, times the size.
    const gr_complex* bins() { return d_transform.get_outbuf(); }
    const std::vector<float>& powers() const { return d_powers; }
    /// A cell's bins run from its own first to the next cell's, modulo the size.
    int first_bin(int cell) const { return d_first_bins[cell]; }
    /// The mean power of each cell's bins.
    const std::vector<float>& cells() const { return d_cells; }

    /// A bin's usual power in our band, from signal and noise, whatever narrow signals lie there.
    float floor() const { return d_floor; }
    /// The same where multipath makes our signal strong. Interference is measured against this.
    float ceiling(int cell) const { return d_ceilings[cell]; }
    /// The `rank`-th strongest of these cells.
    float ranked(const std::vector<int>& cells, int rank);
    float median(const std::vector<int>& cells) { return ranked(cells, (cells.size() + 1) / 2); }

private:
    const band_plan& d_plan;
    const int d_size;
    forward_fft d_transform;
    std::vector<float> d_window, d_powers, d_cells, d_ceilings, d_gathered;
    std::vector<int> d_first_bins;
    float d_floor = 0;
};

} // namespace gr::zrm
