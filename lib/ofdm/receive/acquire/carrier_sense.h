#pragma once

#include "dsp/pooled_fft.h"
#include "ofdm/receive/acquire/detector.h"

#include <gnuradio/zrm/waveform.h>

namespace gr::zrm {

/// Tells whether the channel is busy, by energy detection in our band and by the preambles found.
///
/// Each bin of a symbol's spectrum is predicted from the symbol before, and the energy is that of
/// the error. A steady tone or a DC offset so counts for nothing. The noise floor is looked at only
/// now and then, and the rest is worked out only when it is asked for.
class ZRM_API carrier_sense
{
public:
    explicit carrier_sense(const waveform& shape);

    /// Takes the stream before the front end, which would delay it and remove other signals.
    void process(const gr_complex* samples, size_t count);
    /// Ends the stream. Another may follow, whose positions count on.
    void restart();
    int64_t position() const { return d_stream.end(); }

    bool hears_energy();
    /// Whether something that began with this preamble may still be there, and has not dropped out.
    bool still_hears(const detection& found) const;
    /// Whether a preamble stands out enough to count before its header is read.
    bool is_convincing(const detection& found) const;

private:
    static constexpr int looked_at = 8; ///< symbols

    /// The energy of the error in each of the latest symbols, in rising order.
    std::array<float, looked_at> measure();
    void follow_floor();

    const int d_fft_len, d_symbol_len;
    const std::vector<int> d_bins;
    sample_history d_stream;
    forward_fft d_transform;
    std::vector<float> d_window;
    std::vector<gr_complex> d_spectra;
    float d_floor = 0; ///< 0 while it is not known
    int64_t d_next_look = 0, d_interval = 0, d_last_quiet = 0;
};

} // namespace gr::zrm
