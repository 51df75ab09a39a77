#pragma once

// The recursive systematic convolutional code (7, 5) in octal, which has four states.
//
// It is weak on purpose: iterating with the coset code gains more from a small outer code than
// from a strong one. gr-trellis can decode it, but its SISO works on metrics by tables of vectors,
// approximates the sums, and would add a component to every install.

#include <gnuradio/zrm/api.h>

#include <cstdint>
#include <vector>

namespace gr::zrm {

/// The bits that bring the encoder back to its first state.
constexpr int tail_bits = 2;

/// Returns each input bit and then its parity bit, the tail's included.
ZRM_API std::vector<uint8_t> convolutional_encode(const std::vector<uint8_t>& bits);

/// The forward-backward algorithm of Bahl, Cocke, Jelinek and Raviv (BCJR, 1974).
///
/// It works on odds, P(1)/P(0), so it needs no logarithm. Odds of 1 say nothing.
class ZRM_API bcjr_decoder
{
public:
    /// Takes odds in the order of convolutional_encode(), from 1e-20 to 1e20. Gives the extrinsic
    /// odds of each bit: what all the other bits say about it.
    void decode(const std::vector<double>& odds, std::vector<double>& extrinsic);

private:
    struct states {
        double of[4];
    };
    std::vector<states> d_forward;
};

} // namespace gr::zrm
