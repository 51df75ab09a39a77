#pragma once

#include "ofdm/receive/front_end/click_canceller.h"
#include "ofdm/receive/front_end/impulse_blanker.h"

namespace gr::zrm {

/// Removes what is concentrated in frequency or in time: frequency-domain excision by weighted
/// overlap-add, with Hann windows that overlap by three quarters, and an impulse blanker inside it.
///
/// Each hides the other: a neighbour buries impulses, and an impulse raises the floor of the
/// spectrum. So a frame goes round both until neither finds more.
class ZRM_API excisor
{
public:
    static constexpr int hops_per_frame = 4;

    /// At least 12 FFT lengths, so that a tone's notch is about half a subcarrier wide.
    static int frame_len_for(const band_plan& plan) { return power_of_two_from(12 * plan.cells); }

    explicit excisor(const band_plan& plan);

    int frame_len() const { return d_spectrum.size(); }
    int hop() const { return frame_len() / hops_per_frame; }

    /// `dc` is the stream's DC offset, as far as it is known.
    void restart(gr_complex dc);
    /// Takes a frame that starts one hop after the last. Returns the cleaned samples of its first
    /// hop, less dc(). They are whole from the fourth frame on.
    const gr_complex* process(const gr_complex* samples);
    /// A notch at DC would take signal with it whenever a CFO puts a subcarrier there, whereas the
    /// equalisers remove a steady offset exactly. So the offset bypasses the excisor.
    gr_complex dc() const { return d_dc; }

    // What was found in the last frame.
    periodogram& spectrum() { return d_spectrum; }
    const std::vector<bin_run>& excised() const { return d_mask.runs(); }
    const std::vector<int>& blanked() const { return d_blanker.marked(); }

private:
    /// The window's mean is a half.
    gr_complex dc_error() { return 2.0f * d_spectrum.bins()[0]; }
    void clean_frame(const gr_complex* samples);
    void filter();

    periodogram d_spectrum;
    excision_mask d_mask;
    click_canceller d_clicks;
    impulse_blanker d_blanker;
    inverse_fft d_inverse;
    std::vector<gr_complex> d_filtered, d_overlap;
    gr_complex d_dc = 0;
};

} // namespace gr::zrm
