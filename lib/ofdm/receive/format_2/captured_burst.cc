#include "ofdm/receive/format_2/captured_burst.h"

namespace gr::zrm::format_2 {

known_symbols::known_symbols(const burst_words& words, const coset_code& header_code, int count)
    : roles(words.roles.begin(), words.roles.begin() + count)
{
    for (int symbol = 0; symbol < count; ++symbol)
        if (roles[symbol] != symbol_role::payload)
            symbols.push_back(symbol);
    subcarriers.resize(symbols.size() * header_code.length());
    header_code.modulate(words.header_code_words.data(), symbols.size(), subcarriers.data());
}

known_symbols known_symbols::from(int first, bool with_header) const
{
    known_symbols kept;
    kept.roles = roles;
    const size_t length = subcarriers.size() / symbols.size();
    for (size_t i = 0; i < symbols.size(); ++i)
        if (symbols[i] >= first && (with_header || roles[symbols[i]] != symbol_role::header)) {
            kept.symbols.push_back(symbols[i]);
            const auto word = subcarriers.begin() + i * length;
            kept.subcarriers.insert(kept.subcarriers.end(), word, word + length);
        }
    return kept;
}

} // namespace gr::zrm::format_2
