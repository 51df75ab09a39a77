#pragma once

#include "fec/ldpc_code.h"

#include <optional>

namespace gr::zrm {

/// Layered belief propagation (Hocevar, "A reduced complexity decoder architecture via layered
/// decoding of LDPC codes", 2004) in 8 bits. Every instruction set gives the same result.
class ZRM_API ldpc_decoder
{
public:
    /// Takes an LLR for each bit of the codeword: positive for 1, and 0 for a bit that was not
    /// sent. Writes the likeliest information bits. Stops as soon as they meet every check, and
    /// then gives the number of iterations.
    std::optional<int>
    decode(const ldpc_code& code, const float* llrs, int most_iterations, uint8_t* bits);

private:
    /// A column's sums of LLRs lie twice in a row, shifted as the last layer left them.
    struct column {
        int8_t *sums, *spare;
        int shift;
    };

    void load(const ldpc_code& code, const float* llrs);
    const int8_t* sums_at(const ldpc_code::edge& edge) const;
    void iterate();
    bool all_checks_hold() const;

    int d_size = 0;
    std::vector<const std::vector<ldpc_code::edge>*> d_layers;
    std::vector<column> d_columns;
    std::vector<int8_t> d_word, d_sums, d_messages;
};

} // namespace gr::zrm
