#pragma once

#include <gnuradio/gr_complex.h>

#include <vector>

namespace gr::zrm {

/// A burst's cells, by antenna, symbol and subcarrier: what was received in each, and the gain and
/// the noise power that it is estimated to have. One antenna's symbols follow each other in memory.
class resource_grid
{
public:
    explicit resource_grid(int subcarriers, int antennas = 1)
        : d_subcarriers(subcarriers), d_planes(antennas)
    {
    }

    int antennas() const { return static_cast<int>(d_planes.size()); }
    int subcarriers() const { return static_cast<int>(d_subcarriers); }
    /// Makes room for so many symbols. Those that are there stay.
    void reserve(size_t symbols)
    {
        for (plane& cells : d_planes)
            if (cells.noise.size() < symbols * d_subcarriers) {
                cells.received.resize(symbols * d_subcarriers);
                cells.gains.resize(symbols * d_subcarriers);
                cells.noise.resize(symbols * d_subcarriers);
            }
    }

    gr_complex* received(int symbol, int antenna = 0)
    {
        return &d_planes[antenna].received[symbol * d_subcarriers];
    }
    gr_complex* gains(int symbol, int antenna = 0)
    {
        return &d_planes[antenna].gains[symbol * d_subcarriers];
    }
    /// The error of a gain's estimate counts as noise.
    float* noise(int symbol, int antenna = 0)
    {
        return &d_planes[antenna].noise[symbol * d_subcarriers];
    }

private:
    struct plane {
        std::vector<gr_complex> received, gains;
        std::vector<float> noise;
    };
    const size_t d_subcarriers;
    std::vector<plane> d_planes;
};

} // namespace gr::zrm
