#include "code/words.h"

#include <algorithm>
#include <optional>

namespace gr::zrm {

namespace {

/// table[i with the variable set] ±= table[i without it], modulo q. Symbols are below 64, so
/// eight of them share an integer without carrying into each other.
template <bool subtract>
void butterflies(const code_structure& code, int variable, uint8_t* table)
{
    const uint64_t modulo = (code.q - 1) * every_byte;
    const auto combine = [modulo](uint64_t high, uint64_t low) {
        return (subtract ? (high | max_q * every_byte) - low : high + low) & modulo;
    };
    const int length = code.length, distance = 1 << variable;
    if (distance < 8) {
        constexpr uint64_t without[] = {0x00FF00FF00FF00FF, 0x0000FFFF0000FFFF, 0xFFFFFFFF};
        for (int i = 0; i < length; i += 8) {
            const uint64_t eight = load8(table + i);
            store8(table + i, combine(eight, (eight & without[variable]) << 8 * distance));
        }
        return;
    }
    for (int i = distance; i < length; i = (i + 8) | distance)
        store8(table + i, combine(load8(table + i), load8(table + i - distance)));
}

using path_edges = std::array<uint16_t, max_variables>;

/// The monomials of a path's edges: there are free_count - 1.
path_edges edges_of(const code_structure& code, const path_variables& path)
{
    path_edges edges{};
    for (int i = 1; i < code.free_count; ++i)
        edges[i - 1] = 1 << code.free[path[i - 1]] | 1 << code.free[path[i]];
    return edges;
}

void toggle_edges(const code_structure& code, const path_edges& edges, uint8_t* block)
{
    const int count = code.free_count - 1, half = code.q / 2;
    for (int i = 0; i < count; ++i)
        block[edges[i]] ^= half;
}

/// The path that a block's quadratic terms trace from their lower end, if they form one.
std::optional<path_variables> trace_path(const code_structure& code, const uint8_t* block)
{
    const int count = code.free_count;
    std::array<unsigned, max_variables> neighbours{};
    for (int a = 0; a < count; ++a)
        for (int b = 0; b < count; ++b)
            if (a != b && block[1 << code.free[a] | 1 << code.free[b]] == code.q / 2)
                neighbours[a] |= 1 << b;

    path_variables path{};
    while (path[0] < count - 1 && __builtin_popcount(neighbours[path[0]]) > 1)
        ++path[0];
    unsigned visited = 0;
    for (int i = 1; i < count; ++i) {
        visited |= 1 << path[i - 1];
        const unsigned onward = neighbours[path[i - 1]] & ~visited;
        if (__builtin_popcount(onward) != 1)
            return std::nullopt;
        path[i] = floor_log2(onward);
    }
    return path;
}

} // namespace

void to_coefficients(const code_structure& code, const std::vector<int>& variables, uint8_t* table)
{
    for (int variable : variables)
        butterflies<true>(code, variable, table);
}

void write_word(const code_structure& code, message& in, uint8_t* word)
{
    uint8_t* table = in.coefficients;
    for (int variable : code.restricted)
        butterflies<false>(code, variable, table);
    // Each block now holds its own affine function, to which its path is added.
    path_edges edges{};
    for (int block = 0; code.paths > 0 && block < code.blocks; ++block) {
        if (block < code.paths) {
            const path_slots slots = slots_of_rank(in.ranks[block], code.free_count);
            edges = edges_of(code, variables_of(slots, code.free_count));
        }
        toggle_edges(code, edges, table + code.block_start[block]);
    }
    for (int variable : code.free)
        butterflies<false>(code, variable, table);
    std::transform(table, table + code.length, code.representative.data(), word,
                   std::bit_xor<uint8_t>());
}

bool read_word(const code_structure& code, const uint8_t* word, message& out)
{
    if (*std::max_element(word, word + code.length) >= code.q)
        return false;
    uint8_t* table = out.coefficients;
    store8(table, 0);
    std::transform(word, word + code.length, code.representative.data(), table,
                   std::bit_xor<uint8_t>());
    to_coefficients(code, code.free, table);
    for (int block = 0; code.paths > 0 && block < code.blocks; ++block) {
        uint8_t* start = table + code.block_start[block];
        const auto path = trace_path(code, start);
        if (!path)
            return false;
        const uint32_t rank = rank_of_variables(*path, code.free_count);
        if (block < code.paths)
            out.ranks[block] = rank;
        else if (rank != out.ranks[0])
            return false;
        toggle_edges(code, edges_of(code, *path), start);
    }
    to_coefficients(code, code.restricted, table);
    return true;
}

void write_complementary_set(const code_structure& code, const uint8_t* word, uint8_t* set)
{
    uint8_t table[max_length];
    store8(table, 0);
    std::transform(word, word + code.length, table, [&](uint8_t s) { return s & (code.q - 1); });
    to_coefficients(code, code.free, table);
    for (int block = 0; block < code.blocks; ++block) {
        const int start = code.block_start[block];
        // A word from outside the code has no such set; any variable then serves.
        const int end = code.free[trace_path(code, table + start).value_or(path_variables{})[0]];
        for (int member = 0; member < 2 * code.blocks; ++member)
            for (int offset : code.block_offset) {
                const int flip =
                    __builtin_parity(block & member >> 1) ^ (member & offset >> end & 1);
                const int i = start + offset;
                set[member * code.length + i] = (word[i] + flip * code.q / 2) & (code.q - 1);
            }
    }
}

} // namespace gr::zrm
