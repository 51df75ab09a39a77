#pragma once

// The two base graphs of 5G NR's LDPC codes: 3GPP TS 38.212, tables 5.3.2-2 and 5.3.2-3.

#include <cstdint>
#include <vector>

namespace gr::zrm {

struct base_graph {
    /// Stands for an identity matrix that is shifted cyclically, by an amount for each set of
    /// lifting sizes.
    struct entry {
        uint8_t row, column;
        uint16_t shifts[8];
    };
    /// These rows are solved together. Each later one adds a parity column of its own.
    static constexpr int core_rows = 4;
    static constexpr int most_entries_in_a_row = 19;

    int information_columns, rows;
    std::vector<entry> entries; ///< by row, and within it by column
};

extern const base_graph base_graph_1, base_graph_2;

} // namespace gr::zrm
