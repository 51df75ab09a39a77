#pragma once

#include "dsp/lanes.h"
#include "ofdm/receive/channel/delay_transform.h"

namespace gr::zrm {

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

} // namespace gr::zrm
