#pragma once

#include "ofdm/receive/format_2/delay_transform.h"
#include "ofdm/receive/lanes.h"

namespace gr::zrm::format_2 {

/// VOLK's kernel for this would leave the calling thread flushing denormal floats to zero.
[[gnu::always_inline]] inline void
scale_subcarriers(const gr_complex* subcarriers, const std::vector<float>& scales, gr_complex* out)
{
    for (size_t i = 0; i < scales.size(); i += simd::samples_per_vector) {
        const float* of = &scales[i];
        const simd::lanes factors{of[0], of[0], of[1], of[1], of[2], of[2], of[3], of[3]};
        simd::store(simd::load(subcarriers + i) * factors, out + i);
    }
}

/// Finds the few paths that make up a burst's channel, by simultaneous orthogonal matching pursuit
/// (Tropp, Gilbert and Strauss, 2006). A path's gain fades, but its delay stays for the whole
/// burst. So the channel lies in a small space, and the noise outside that space can be dropped.
class ZRM_API delay_basis
{
public:
    explicit delay_basis(const waveform& shape);

    /// Takes snapshots of the channel, [snapshot][subcarrier], all with the same white noise.
    /// `scales` are the factors on each subcarrier that made it white.
    void fit(std::vector<gr_complex> snapshots, const std::vector<float>& scales);

    int size() const { return static_cast<int>(d_vectors.size()) / d_length; }
    /// The vectors are orthonormal, and span the paths' scaled gains.
    const gr_complex* operator[](int index) const { return &d_vectors[index * d_length]; }

private:
    /// Adds what is new in the path at this delay. False if nothing is.
    bool add_path(double delay, const std::vector<float>& scales);

    const int d_length;
    delay_transform d_transform;
    std::vector<gr_complex> d_vectors;
    std::vector<gr_complex> d_responses; ///< of what is left of each snapshot
};

} // namespace gr::zrm::format_2
