#include "fec/ldpc_decoder.h"
#include "fec/ldpc_kernels.h"

#include <algorithm>
#include <cmath>

namespace gr::zrm {

namespace {

/// One check must be able to overrule the channel, since most parity bits have no other.
constexpr float largest_channel_llr = ldpc_largest_message - 1;

int8_t* quantise(const float* llrs, int count, int8_t* steps)
{
    return std::transform(llrs, llrs + count, steps, [](float llr) {
        const float scaled = llr == llr ? -ldpc_steps_per_unit * llr : 0;
        const float limited = std::min(std::max(scaled, -largest_channel_llr), largest_channel_llr);
        return static_cast<int8_t>(limited + std::copysign(0.5f, limited));
    });
}

} // namespace

std::optional<int>
ldpc_decoder::decode(const ldpc_code& code, const float* llrs, int most_iterations, uint8_t* bits)
{
    load(code, llrs);
    std::optional<int> iterations;
    for (int done = 1; done <= most_iterations && !iterations; ++done) {
        iterate();
        if (all_checks_hold())
            iterations = done;
    }
    for (int first = 0; first < code.information_bits(); first += d_size) {
        const int8_t* sums = sums_at({first / d_size, 0});
        std::transform(sums, sums + std::min(d_size, code.information_bits() - first), bits + first,
                       [](int8_t sum) { return sum < 0; });
    }
    return iterations;
}

void ldpc_decoder::load(const ldpc_code& code, const float* llrs)
{
    d_size = code.lifting_size();
    d_word.assign(code.columns() * d_size, 0);
    const int punctured = ldpc_code::punctured_columns * d_size;
    const int systematic = code.information_bits() - punctured;
    int8_t* fillers = quantise(llrs, systematic, &d_word[punctured]);
    int8_t* parity = std::fill_n(fillers, code.filler_bits(), INT8_MAX);
    quantise(llrs + systematic, code.length() - systematic, parity);

    const int room = 2 * d_size + ldpc_padding;
    d_sums.resize(2 * room * code.columns());
    d_columns.clear();
    for (int index = 0; index < code.columns(); ++index) {
        const int8_t* heard = &d_word[index * d_size];
        int8_t* sums = &d_sums[2 * room * index];
        std::copy_n(heard, d_size, std::copy_n(heard, d_size, sums));
        d_columns.push_back({sums, sums + room, 0});
    }

    // A layer says nothing if its own parity column was not sent.
    size_t edges = 0;
    d_layers.clear();
    for (const std::vector<ldpc_code::edge>& layer : code.layers()) {
        const int8_t* own = d_columns[layer.back().column].sums;
        if (d_layers.size() < base_graph::core_rows ||
            std::any_of(own, own + d_size, [](int8_t llr) { return llr != 0; })) {
            d_layers.push_back(&layer);
            edges += layer.size();
        }
    }
    d_messages.assign(edges * (d_size + ldpc_padding), 0);
}

const int8_t* ldpc_decoder::sums_at(const ldpc_code::edge& edge) const
{
    const column& own = d_columns[edge.column];
    return own.sums + edge.shift - own.shift + (edge.shift < own.shift ? d_size : 0);
}

void ldpc_decoder::iterate()
{
    const int8_t* in[base_graph::most_entries_in_a_row];
    int8_t* out[base_graph::most_entries_in_a_row];
    int8_t* messages = d_messages.data();
    for (const std::vector<ldpc_code::edge>* layer : d_layers) {
        int degree = 0;
        for (const ldpc_code::edge& edge : *layer) {
            column& own = d_columns[edge.column];
            in[degree] = sums_at(edge);
            out[degree++] = own.spare;
            own = {own.spare, own.sums, edge.shift};
        }
        update_layer(degree, d_size, in, messages, out);
        messages += degree * (d_size + ldpc_padding);
    }
}

bool ldpc_decoder::all_checks_hold() const
{
    return std::all_of(d_layers.begin(), d_layers.end(), [this](auto* layer) {
        const int8_t* in[base_graph::most_entries_in_a_row];
        std::transform(layer->begin(), layer->end(), in,
                       [this](const ldpc_code::edge& edge) { return sums_at(edge); });
        return layer_holds(layer->size(), d_size, in);
    });
}

} // namespace gr::zrm
