#pragma once

#include "code/packed_bits.h"
#include "code/structure.h"

namespace gr::zrm {

/// What a word says, half-way between its bits and its symbols. Sized for the largest code so
/// that it can live on the stack; a code uses only the start of each array.
struct message {
    /// The linear part's algebraic normal form, indexed by each monomial's mask of variables.
    alignas(8) uint8_t coefficients[max_length];
    uint32_t ranks[max_paths];
};

// Bits and messages: this is the on-air bit order.

void read_message(const code_structure& code, const uint8_t* bits, message& out);
void write_bits(const code_structure& code, const message& in, uint8_t* bits);
/// Whether some bits give this message.
bool is_encodable(const code_structure& code, const message& in);
bool is_coset_in_use(const code_structure& code, const uint32_t* ranks);

/// The coset bits are one number, whose digits in base path_count() are the paths' ranks.
void read_ranks(const code_structure& code, const uint8_t* bits, uint32_t* ranks);
/// ⌊log2(base^exponent)⌋, exactly.
int whole_bits_of_power(uint32_t base, int exponent);

} // namespace gr::zrm
