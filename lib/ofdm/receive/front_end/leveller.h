#pragma once

#include "ofdm/receive/sample_history.h"

#include <optional>

namespace gr::zrm {

/// A fast feedforward AGC, which undoes the ramps and overshoots that a radio's own AGC leaves once
/// the interference that drove it is gone. It relies on our signal's nearly flat envelope.
///
/// It would also flatten fades and burst edges. So it runs only after a gain step has shown that
/// the radio's gain moves.
class leveller
{
public:
    /// Positions move in blocks of `block_len` samples, about a tenth of a symbol.
    explicit leveller(int block_len) : d_block_len(block_len) {}

    void restart() { *this = leveller(d_block_len); }
    /// Runs the leveller until `position` at least.
    void run_until(int64_t position) { d_until = position; }
    float gain() const { return d_gain; }
    bool is_running() const { return d_until.has_value(); }

    /// Copies the levelled samples from `first` on to `out`, and returns where it stopped. While
    /// it runs, that is a few blocks short of `end`.
    int64_t process(const sample_history& samples, int64_t first, int64_t end, gr_complex* out);

private:
    float level_around(const gr_complex* centre) const;

    int d_block_len;
    std::optional<int64_t> d_until;
    float d_gain = 1;
    float d_target = 0; ///< the output's RMS amplitude, or 0 before it is known
};

} // namespace gr::zrm
