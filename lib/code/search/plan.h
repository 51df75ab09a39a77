#pragma once

// Decoding as a walk down a tree. Each step settles one part of the message, and gives each
// of its choices a bound that no word below that choice can beat. docs/architecture.md explains it.

#include "code/message.h"

#include <algorithm>

namespace gr::zrm {

/// One choice at a step: where the path starts, where it goes next, and a coefficient in Z_q.
using label = uint16_t;
constexpr int slot_position = 6, start_position = 10;
constexpr int turn_of(label choice) { return choice & (max_q - 1); }
constexpr int slot_of(label choice) { return choice >> slot_position & 15; }
constexpr int start_of(label choice) { return choice >> start_position; }
constexpr int edge_of(label choice) { return choice >> slot_position; }

constexpr int max_digit_bits = 3;

/// Work between two steps, for the outer codes. Their words are (u, u + v), and are decoded by
/// that recursion a digit of up to three bits at a time, the lowest first.
struct chore {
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
        fold, ///< a lone block's next edge and coefficient together; at last, its constant
        edge, ///< the next edge of the path that all blocks share
        leaf, ///< a digit of one coefficient of an outer code's word
    } asks;
    uint8_t variables;     ///< free variables not yet folded away
    uint8_t starts;        ///< more than 1 only at the start of a path
    uint8_t slots;         ///< 0 if no edge is chosen
    uint8_t shift;         ///< the coefficient is a multiple of 2^shift
    uint16_t monomial;     ///< the restricted variables that the coefficient goes with
    uint16_t offset, size; ///< the blocks over which a leaf repeats
    uint16_t last_edge;    ///< edge_of() the last coset in use
    int16_t block;         ///< whose path this is
    bool opens_block;      ///< needs fresh carriers
    int first_chore, end_chore;
    int first_label, choices;
    int first_span, end_span; ///< the rows that a hypothesis hands down to its children
};

/// The steps for one code, and the rows of floats in which a hypothesis keeps its state: the
/// outer code's partial word and score tables, then the folded carriers.
struct search_plan {
    explicit search_plan(const code_structure& structure);

    /// The message that the first `count` steps' choices spell, `stride` apart.
    template <class Choice>
    void spell(const Choice* choices, size_t stride, size_t count, message& out) const;

    code_structure code;
    /// Class III's blocks take turns. The other codes' lie side by side.
    bool block_by_block;
    int side_by_side;
    int parts; ///< floats in a carrier: binary codes drop the imaginary one
    int digit_bits;
    int table_row, carrier_row, rows;
    int most_choices = 0;

    std::vector<step> steps;
    std::vector<chore> chores;
    std::vector<label> labels;
    std::vector<row_span> spans;
    /// For short paths: each one's rank, by its slots read as the digits of a number.
    std::vector<uint16_t> ranks;
};

template <class Choice>
void search_plan::spell(const Choice* choices, size_t stride, size_t count, message& out) const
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
        coefficients[now.monomial | variable] |= turn_of(choice);
    }
}

} // namespace gr::zrm
