#pragma once

#include "ofdm/receive/format_1/channel_estimator.h"

namespace gr::zrm::format_1 {

/// Tames a symbol whose energy, or its spread over the subcarriers, is far from what is expected.
///
/// The front end leaves two such kinds: those under an AGC's moving gain, and those with the click
/// of a keyed signal on a few subcarriers. The first are scaled back. In the second, the strong
/// subcarriers are nearly erased, which is the best treatment of noise with heavy tails.
/// Other symbols pass untouched.
class ZRM_API symbol_limiter
{
public:
    explicit symbol_limiter(int length) : d_expected(length), d_ratios(length) {}

    /// Nothing is known of the channel yet, so each symbol is held against the others.
    void limit_preamble(gr_complex* symbols, int count);
    void limit(gr_complex* symbols, int count, const channel_estimator& channel);

private:
    void limit_to_expected(gr_complex* symbol);

    std::vector<float> d_expected, d_ratios;
};

} // namespace gr::zrm::format_1
