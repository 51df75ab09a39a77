#pragma once

// Messages and words: evaluating a function, and recognising one.

#include "code/message.h"

namespace gr::zrm {

/// Evaluates the message's function at every subcarrier. This overwrites `in`.
void write_word(const code_structure& code, message& in, uint8_t* word);

/// False if a block is not of the code's form. is_encodable() has the remaining checks.
bool read_word(const code_structure& code, const uint8_t* word, message& out);

/// Turns values into coefficients along the given variables, in place: the Möbius transform.
/// `table` has at least 8 bytes.
void to_coefficients(const code_structure& code, const std::vector<int>& variables, uint8_t* table);

void write_complementary_set(const code_structure& code, const uint8_t* word, uint8_t* set);

} // namespace gr::zrm
