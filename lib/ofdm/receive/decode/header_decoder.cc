#include "ofdm/receive/decode/header_decoder.h"
#include "ofdm/receive/decode/list_retry.h"

#include <algorithm>

namespace gr::zrm {

namespace {

/// A copy with over this many times the weakest symbol's energy holds an impulse, and counts for
/// less.
constexpr float most_usual_energy = 2;

void combine_copies(equalised_symbols& copies, size_t count, size_t length)
{
    const auto energy = [&](size_t symbol) { return copies.residual(symbol, 0); };
    float usual = INFINITY;
    for (int symbol = 0; symbol < copies.size(); ++symbol)
        usual = std::min(usual, most_usual_energy * energy(symbol));
    for (size_t i = 0; i < copies.subcarriers.size(); ++i) {
        const gr_complex weighted =
            copies.subcarriers[i] * std::min(1.0f, usual / energy(i / length));
        gr_complex& sum = copies.subcarriers[i % (count * length)];
        sum = i < count * length ? weighted : sum + weighted;
    }
}

} // namespace

std::optional<bit_string>
decode_header(frame_symbols& symbols, const burst_format& format, const coset_code& header_code)
{
    const int count = symbols.size() / format.header_copies, width = header_code.bits();
    if (format.header_copies > 1)
        combine_copies(symbols.equalised(), count, symbols.length());
    symbols.decide(count);
    bit_string bits(symbols.bits().begin(), symbols.bits().begin() + count * width);
    const auto is_intact = [&] {
        return format.header_layout.is_intact(whitened(bits, format.header_seed), header_code);
    };
    const auto set_symbol = [&](int index, const uint8_t* message) {
        std::copy_n(message, width, &bits[index * width]);
    };
    if (!is_intact() &&
        !retry_by_list(symbols, count, format.header_layout.retries, set_symbol, is_intact))
        return std::nullopt;
    return whitened(bits, format.header_seed);
}

} // namespace gr::zrm
