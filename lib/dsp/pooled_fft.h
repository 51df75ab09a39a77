#pragma once

#include <gnuradio/fft/fft.h>
#include <gnuradio/zrm/api.h>

#include <memory>

namespace gr::zrm {

/// GNU Radio's complex FFT, with a plan that is used again once its owner is gone.
///
/// GNU Radio reads and rewrites FFTW's wisdom file for each FFT that it makes. That takes over a
/// millisecond, and a receiver has about thirty.
template <bool forward>
class ZRM_API pooled_fft
{
public:
    /// Both buffers start as zeros.
    explicit pooled_fft(int size);
    ~pooled_fft();

    gr_complex* get_inbuf() { return d_plan->get_inbuf(); }
    gr_complex* get_outbuf() { return d_plan->get_outbuf(); }
    void execute() { d_plan->execute(); }

private:
    std::unique_ptr<fft::fft<gr_complex, forward>> d_plan;
};

using forward_fft = pooled_fft<true>;
using inverse_fft = pooled_fft<false>;

} // namespace gr::zrm
