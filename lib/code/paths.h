#pragma once

// Numbering the paths through `count` variables. A path and its reverse give one coset, so we
// keep the one that starts below its end, and number those in lexicographic order.

#include "code/rules.h"

#include <array>
#include <cstdint>

namespace gr::zrm {

/// A path as its Lehmer code: each variable's slot among those not yet visited, ascending.
using path_slots = std::array<uint8_t, max_variables>;
/// A path as the variables that it visits, numbered from 0.
using path_variables = std::array<uint8_t, max_variables>;

inline constexpr uint32_t factorial[max_variables + 1] = {
    1, 1, 2, 6, 24, 120, 720, 5040, 40320, 362880, 3628800, 39916800, 479001600};

constexpr uint32_t path_count(int count) { return count < 2 ? 1 : factorial[count] / 2; }

/// The variables not yet visited, four bits each, so that taking one needs no loop.
class unvisited
{
public:
    int take(int slot)
    {
        const uint64_t below = (uint64_t{1} << 4 * slot) - 1;
        const int variable = d_list >> 4 * slot & 15;
        d_list = (d_list & below) | (d_list >> 4 & ~below);
        return variable;
    }

private:
    uint64_t d_list = 0xBA9876543210;
};

inline path_variables variables_of(const path_slots& slots, int count)
{
    path_variables variables{};
    unvisited rest;
    for (int i = 0; i < count; ++i)
        variables[i] = rest.take(slots[i]);
    return variables;
}

// Both directions count completions. With `left` variables to go, of which `above` are higher
// than the start and so may end the path, there are above·(left − 1)! of them.

/// The path must start below its end.
inline uint32_t rank_of_slots(const path_slots& slots, int count)
{
    if (count < 3)
        return 0;
    const int start = slots[0];
    int above = count - 1 - start;
    uint32_t rank = start * (2 * count - 1 - start) / 2 * factorial[count - 2];
    for (int i = 1; i < count - 1; ++i) {
        const int left = count - i, slot = slots[i], past_low = slot - (left - above);
        rank += (slot * above - past_low * (past_low > 0)) * factorial[left - 2];
        above -= past_low >= 0;
    }
    return rank;
}

inline path_slots slots_of_rank(uint32_t rank, int count)
{
    path_slots slots{};
    if (count < 3)
        return slots;
    uint32_t above = count - 1;
    for (; rank >= above * factorial[count - 2]; --above)
        rank -= above * factorial[count - 2];
    slots[0] = count - 1 - above;
    for (int i = 1; i < count - 1; ++i) {
        const uint32_t left = count - i, unit = factorial[left - 2], low = left - above;
        const bool high = rank >= low * above * unit;
        rank -= high * low * above * unit;
        above -= high;
        slots[i] = high * low + rank / (above * unit);
        rank %= above * unit;
    }
    return slots;
}

/// The path may be given in either direction.
inline uint32_t rank_of_variables(const path_variables& variables, int count)
{
    // Arithmetic, since a branch on the direction would be a coin toss.
    const int reversed = variables[0] > variables[count - 1];
    path_slots slots{};
    // Each variable's slot, four bits each. Visiting one moves those above it down.
    uint64_t slot_by_variable = 0xBA9876543210;
    for (int i = 0; i < count; ++i) {
        const int place = 4 * variables[i + reversed * (count - 1 - 2 * i)];
        slots[i] = slot_by_variable >> place & 15;
        slot_by_variable -= uint64_t{0x111111111110} << place;
    }
    return rank_of_slots(slots, count);
}

} // namespace gr::zrm
