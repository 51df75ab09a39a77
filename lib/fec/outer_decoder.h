#pragma once

#include "fec/convolutional_code.h"
#include "fec/interleaver.h"

#include <functional>

namespace gr::zrm {

/// The soft-in, soft-out decoder of the punctured and interleaved convolutional code.
class ZRM_API outer_decoder
{
public:
    /// `data_bits` sets the rate, data_bits / (data_bits + 1).
    outer_decoder(int frame_bits, int data_bits, int symbol_bits)
        : d_order(frame_bits, data_bits, symbol_bits)
    {
    }

    const interleaver& order() const { return d_order; }

    /// Takes the odds, P(1)/P(0), of each bit as it was sent. Writes what all the others say about
    /// each, and returns the frame's likeliest bits.
    const std::vector<uint8_t>& decode(const double* odds, double* extrinsic);
    /// Flips that frame's least certain bits, in at most `tries` patterns, until it `is_intact`
    /// (Chase, 1972). A weak code leaves a floor of such small errors at high rates.
    bool flip_uncertain_bits(int tries,
                             const std::function<bool(const std::vector<uint8_t>&)>& is_intact);

private:
    const interleaver d_order;
    bcjr_decoder d_trellis;
    std::vector<double> d_coded, d_extrinsic; ///< in the order of the convolutional code
    std::vector<uint8_t> d_frame;
};

} // namespace gr::zrm
