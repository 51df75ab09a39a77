#pragma once

// The LDPC decoder's work on one layer, in vectors of 8-bit LLRs. Here a negative LLR means 1.

#include <cstdint>

namespace gr::zrm {

/// With 8 steps, the sums saturate too soon, and 1 word in 1000 diverges just before it is decoded.
constexpr int ldpc_steps_per_unit = 5;
/// No check says more than this, so that it takes four to turn the sign of a full sum.
constexpr int ldpc_largest_message = 42;
/// The kernels read and write up to so many bytes past the end of each array.
constexpr int ldpc_padding = 64;

/// `in` has the `size` sums of each of a layer's `degree` columns, in the order of its checks.
/// `messages` has what those checks last told each column, in rows of `size` + ldpc_padding, and
/// gets what they tell now. `out` gets the new sums twice in a row, to be read at any cyclic shift.
void update_layer(
    int degree, int size, const int8_t* const* in, int8_t* messages, int8_t* const* out);

/// Whether the signs meet all the layer's checks.
bool layer_holds(int degree, int size, const int8_t* const* in);

} // namespace gr::zrm
