#pragma once

#include "dsp/samples.h"

#include <gnuradio/zrm/api.h>
#include <volk/volk_alloc.hh>

#include <cstdint>

namespace gr::zrm {

/// The least power of a sample that copy_usable() keeps. Anything weaker is silence.
constexpr float silent_power = 1e-36f;

/// The latest samples of a stream, by their number in it. Silence precedes the first.
class ZRM_API sample_history
{
public:
    /// Before each append() of at most `piece` samples, the last `depth` are kept.
    sample_history(int depth, int piece) : d_depth(depth), d_samples(5 * depth + piece)
    {
        restart(0);
    }

    void restart(int64_t position)
    {
        std::fill_n(d_samples.begin(), d_depth, 0);
        d_first = position - d_depth;
        d_end = position;
    }

    /// Passes over so many samples. Only those that are appended from then on may be read.
    void skip(int64_t count) { d_first += count, d_end += count; }
    void append(const gr_complex* samples, size_t count);

    const gr_complex* at(int64_t position) const { return d_samples.data() + (position - d_first); }
    gr_complex* at(int64_t position) { return d_samples.data() + (position - d_first); }
    int64_t end() const { return d_end; }

private:
    const int d_depth;
    volk::vector<gr_complex> d_samples;
    int64_t d_first, d_end;
};

} // namespace gr::zrm
