#include "fec/ldpc_code.h"
#include "dsp/require.h"

namespace gr::zrm {

namespace {

constexpr int most_bits_in_graph_2 = 3840, largest_lifting_size = 384;
/// Each set of lifting sizes is one of these times the powers of two (table 5.3.2-1).
constexpr int lifting_bases[] = {2, 3, 5, 7, 9, 11, 13, 15};

/// Short blocks use fewer columns, which makes their lifting size larger (section 5.2.2).
int columns_to_fill(int bits)
{
    return bits > most_bits_in_graph_2 ? 22 : bits > 640 ? 10 : bits > 560 ? 9 : bits > 192 ? 8 : 6;
}

/// Adds `column`, shifted cyclically, to `sum`.
void add_shifted(const uint8_t* column, int shift, int size, uint8_t* sum)
{
    for (int i = 0; i < size - shift; ++i)
        sum[i] ^= column[i + shift];
    for (int i = 0; i < shift; ++i)
        sum[size - shift + i] ^= column[i];
}

} // namespace

ldpc_code::ldpc_code(int information_bits)
    : d_information_bits(require_range(
          "information_bits", information_bits, least_information_bits, most_information_bits)),
      d_graph(information_bits > most_bits_in_graph_2 ? &base_graph_1 : &base_graph_2),
      d_layers(d_graph->rows)
{
    int set = 0;
    d_lifting_size = largest_lifting_size + 1;
    for (int i = 0; i < int(std::size(lifting_bases)); ++i)
        for (int size = lifting_bases[i]; size < d_lifting_size; size *= 2)
            if (size * columns_to_fill(information_bits) >= information_bits) {
                d_lifting_size = size;
                set = i;
            }
    for (const base_graph::entry& each : d_graph->entries)
        d_layers[each.row].push_back({each.column, each.shifts[set] % d_lifting_size});
}

void ldpc_code::encode(const uint8_t* bits, uint8_t* codeword) const
{
    const int size = d_lifting_size, first_parity = information_columns();
    std::vector<uint8_t> word(columns() * size), sum(size);
    std::copy_n(bits, d_information_bits, word.begin());
    const auto column = [&](int index) { return &word[index * size]; };

    // In the sum of the core's rows, all parity columns cancel but one shift of the first
    // (Richardson and Urbanke, "Efficient encoding of low-density parity-check codes", 2001).
    int shift_left = 0;
    for (int row = 0; row < base_graph::core_rows; ++row)
        for (const edge& each : d_layers[row])
            if (each.column < first_parity)
                add_shifted(column(each.column), each.shift, size, sum.data());
            else if (each.column == first_parity)
                shift_left ^= each.shift;
    add_shifted(sum.data(), (size - shift_left) % size, size, column(first_parity));

    // Each other row's last column is now its only unknown one, and is not shifted.
    for (int row = 0; row < d_graph->rows; ++row) {
        const std::vector<edge>& edges = d_layers[row];
        if (row != base_graph::core_rows - 1)
            for (size_t i = 0; i + 1 < edges.size(); ++i)
                add_shifted(column(edges[i].column), edges[i].shift, size,
                            column(edges.back().column));
    }
    codeword = std::copy(column(punctured_columns), &word[d_information_bits], codeword);
    std::copy(column(first_parity), word.data() + word.size(), codeword);
}

} // namespace gr::zrm
