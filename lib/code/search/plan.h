#pragma once

// Decoding is a branch-and-bound search of a tree. Each step decides one part of the message, and
// gives each of its choices a bound on the correlation of every word below that choice. A step
// halves the word by adding its two halves, as in recursive list decoding of Reed-Muller codes
// (Dumer and Shabunov). docs/theory.md explains the method.

#include "code/message.h"

#include <algorithm>

namespace gr::zrm {

/// One choice at a step: where the path starts, where it goes next, and a coefficient in Z_q.
/// They are bit fields, of 6 bits for the coefficient, then 4 for the slot, then the start.
using label = uint16_t;
constexpr int slot_position = 6, start_position = 10;
constexpr int phase_of(label choice) { return choice & (max_q - 1); }
constexpr int slot_of(label choice) { return choice >> slot_position & 15; }
constexpr int start_of(label choice) { return choice >> start_position; }
constexpr int edge_of(label choice) { return choice >> slot_position; }

/// A digit of b bits costs 4^b additions for each symbol, so wider symbols are split into digits.
constexpr int max_digit_bits = 3;

/// Work on a component code that is done between two steps. Its words have Plotkin's form
/// (u, u + v), and are decoded by that recursion one digit at a time, the lowest first.
struct component_op {
    enum kind : uint8_t { open_digit, to_v, to_u, join_uv, close_digit, add_halves } what;
    uint8_t variables;
    uint8_t shift, bits; ///< which bits of a symbol the node's tables tell apart
    uint8_t v_bits;      ///< fewer than `bits` where v is thinned
    uint16_t offset, half;
};

struct row_span {
    int first, end;
};

struct step {
    enum kind : uint8_t {
        fold, ///< a single block's next edge and coefficient; in the last step, its constant
        edge, ///< the next edge of the path that all blocks share
        leaf, ///< a digit of one coefficient of a component code's word
    } decides;
    uint8_t variables;     ///< free variables not yet folded away
    uint8_t starts;        ///< more than 1 only at the start of a path
    uint8_t slots;         ///< 0 if no edge is chosen
    uint8_t shift;         ///< the coefficient is a multiple of 2^shift
    uint16_t monomial;     ///< the restricted variables that the coefficient goes with
    uint16_t offset, size; ///< the blocks over which a leaf repeats
    uint16_t last_edge;    ///< edge_of() the last coset in use
    int16_t block;         ///< whose path this is
    bool opens_block;      ///< the step starts on a new block's subcarriers
    int first_operation, end_operation;
    int first_label, choices;
    int first_span, end_span; ///< the rows that a hypothesis passes on to its children
};

/// The steps for one code, and the rows of floats in which a hypothesis keeps its state: the
/// component code's partial word and score tables, then the folded subcarriers.
struct search_plan {
    explicit search_plan(const code_structure& structure);

    /// Builds the message from the choices of the first `count` steps, which lie `stride` apart.
    template <class Choice>
    void to_message(const Choice* choices, size_t stride, size_t count, message& out) const;

    code_structure code;
    /// Class III's blocks are searched one after another. Other codes' are searched side by side.
    bool block_by_block;
    int side_by_side;
    int parts; ///< floats in a subcarrier: binary codes drop the imaginary one
    int digit_bits;
    int table_row, carrier_row, rows;
    int most_choices = 0;

    std::vector<step> steps;
    std::vector<component_op> operations;
    std::vector<label> labels;
    std::vector<row_span> spans;
    /// For short paths: each one's rank, by its slots read as the digits of a number.
    std::vector<uint16_t> ranks;
};

template <class Choice>
void search_plan::to_message(const Choice* choices, size_t stride, size_t count, message& out) const
{
    uint8_t* const coefficients = out.coefficients;
    for (int i = 0, length = code.length; i < length; i += 64)
        std::fill_n(coefficients + i, 64, 0);
    const int free_count = code.free_count;
    const int* const free = code.free.data();
    const step* const walk = steps.data();
    path_variables path = {11, 10, 9, 8, 7, 6, 5, 4, 3, 2, 1, 0};
    // A fixed coset folds from the top variable down.
    const int first = code.paths ? 0 : max_variables - free_count;
    unvisited rest;
    uint32_t digits = 0;
    for (size_t i = 0; i < count; ++i) {
        const step& now = walk[i];
        const auto choice = static_cast<label>(choices[i * stride]);
        const int depth = free_count - now.variables, slots = now.slots;
        if (now.starts > 1) {
            rest = {};
            digits = start_of(choice);
            path[0] = rest.take(start_of(choice));
        }
        if (slots > 0) {
            digits = digits * slots + slot_of(choice);
            path[depth + 1] = rest.take(slot_of(choice));
        }
        if (slots == 1)
            out.ranks[now.block] =
                ranks.empty() ? rank_of_variables(path, free_count) : ranks[digits];
        const int variable = now.variables ? 1 << free[path[first + depth]] : 0;
        coefficients[now.monomial | variable] |= phase_of(choice);
    }
}

} // namespace gr::zrm
