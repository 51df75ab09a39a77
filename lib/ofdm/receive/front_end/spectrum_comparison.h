#pragma once

#include "ofdm/receive/front_end/periodogram.h"

namespace gr::zrm {

/// A ratio of powers. A step under 6 dB does the equalisers little harm, and is as large as the
/// chance changes of a narrow signal.
constexpr float least_step = 4;

/// How many times the larger is the smaller.
inline float disparity(float one, float other) { return std::max(one / other, other / one); }

/// Tells what changed a stream's power by the spectra on both sides of the change. A step of gain
/// moves all of the spectrum, a burst's edge only our band, and a keyed signal only its own cells.
class spectrum_comparison
{
public:
    spectrum_comparison(const band_plan& plan, periodogram& spectrum)
        : d_plan(plan), d_spectrum(spectrum)
    {
    }

    /// `ratio` is the power after over that before. The periodogram is left with the side after.
    void measure(const gr_complex* before, const gr_complex* after, float ratio);

    bool shows_burst_edge() const;
    bool shows_gain_step(bool is_under_interference) const;

private:
    struct band_levels {
        float floor, subcarriers, unused, guard;
    };

    band_levels measure_band(const gr_complex* samples);
    bool is_keying() const;
    bool has_kept_its_shape() const;

    const band_plan& d_plan;
    periodogram& d_spectrum;
    band_levels d_before{}, d_after{};
    std::vector<float> d_old_cells;
    float d_ratio = 1;
};

} // namespace gr::zrm
