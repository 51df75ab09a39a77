#pragma once

#include "fec/base_graphs.h"

#include <gnuradio/zrm/api.h>

namespace gr::zrm {

/// One code block of 5G NR's quasi-cyclic LDPC codes (3GPP TS 38.212, section 5.3.2).
///
/// A codeword is the standard's circular buffer, without its filler bits. Its start alone is a code
/// of a higher rate. Unlike in the standard, the base graph depends only on the number of
/// information bits, so that transmissions at different rates are parts of one codeword.
class ZRM_API ldpc_code
{
public:
    static constexpr int least_information_bits = 8, most_information_bits = 8448;
    /// The graph's first columns are never sent.
    static constexpr int punctured_columns = 2;

    explicit ldpc_code(int information_bits);

    int information_bits() const { return d_information_bits; }
    int length() const { return (columns() - punctured_columns) * d_lifting_size - filler_bits(); }
    /// Takes and gives one bit in each byte.
    void encode(const uint8_t* bits, uint8_t* codeword) const;

    /// Check i of a layer takes bit (i + shift) mod lifting_size() of each of its edges' columns.
    struct edge {
        int column, shift;
    };
    const std::vector<std::vector<edge>>& layers() const { return d_layers; }
    int lifting_size() const { return d_lifting_size; }
    int information_columns() const { return d_graph->information_columns; }
    int columns() const { return information_columns() + d_graph->rows; }
    /// The zeros that follow the information bits, to the end of their columns.
    int filler_bits() const { return information_columns() * d_lifting_size - d_information_bits; }

private:
    int d_information_bits, d_lifting_size = 0;
    const base_graph* d_graph;
    std::vector<std::vector<edge>> d_layers;
};

} // namespace gr::zrm
