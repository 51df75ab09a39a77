#pragma once

#include "ofdm/receive/format_2/burst_demodulator.h"

namespace gr::zrm::format_2 {

/// Copies a burst out of the stream, and follows its timing to know where it ends.
class ZRM_API burst_capture
{
public:
    explicit burst_capture(const waveform& shape);

    void start(const burst_lock& lock);
    /// Says how far the burst goes. It may be called again, with more symbols.
    void expect(known_symbols known);
    /// Takes the samples before `horizon`. True once the last known symbol is in.
    bool extend(const sample_history& samples, int64_t horizon);

    captured_burst& burst() { return d_burst; }

private:
    const int d_fft_len, d_symbol_len;
    burst_demodulator d_demodulator;
    timing_tracker d_tracker;
    captured_burst d_burst;
    int64_t d_origin = 0; ///< the stream's number for the first captured sample
    size_t d_next = 0;    ///< among the known symbols
    int d_tracked = -1;   ///< the last symbol that the tracker has had
    std::vector<gr_complex> d_gains;
};

} // namespace gr::zrm::format_2
