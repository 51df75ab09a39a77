#include "framing/burst_format.h"

namespace gr::zrm {

namespace {

void append_header_code_words(burst_words& burst, const coset_code& code, const bit_string& bits)
{
    const size_t count = bits.size() / code.bits(), first = burst.header_code_words.size();
    burst.header_code_words.resize(first + count * code.length());
    code.encode(bits.data(), count, &burst.header_code_words[first]);
    burst.is_payload.insert(burst.is_payload.end(), count, false);
}

} // namespace

const burst_format& burst_format::version_1()
{
    // The preamble's seed was picked for words that do not resemble themselves when shifted in
    // frequency, and whose cyclic prefix is strong: that lifts the mean power of short bursts.
    static const burst_format format{1, {0xA87188C1, {0, 0, 1, 0, 2}}, 0x5A524D31};
    return format;
}

int burst_format::leading_symbols(const coset_code& header_code) const
{
    return preamble.symbols() + frame::words_for(header_1_bytes, header_code.bits());
}

int burst_format::symbols(const header& fields, const coset_code& header_code) const
{
    return leading_symbols(header_code) +
           frame::words_for(fields.payload_bytes, fields.code.bits());
}

burst_words burst_format::words(const header& fields,
                                const byte_string& payload,
                                const coset_code& header_code) const
{
    burst_words burst;
    const std::vector<uint8_t> word = preamble.word(header_code);
    for (const uint8_t quarter_turns : preamble.quarter_turns) {
        for (const uint8_t symbol : word)
            burst.header_code_words.push_back((symbol + quarter_turns) % 4);
        burst.is_payload.push_back(false);
    }
    const frame header_frame(pack_header_1(fields), header_code.bits(), header_seed);
    append_header_code_words(burst, header_code, header_frame.bits());
    const frame payload_frame(payload, fields.code.bits(), header_frame.check());
    burst.payload_bits = payload_frame.bits();
    burst.is_payload.insert(burst.is_payload.end(), payload_frame.words(), true);
    return burst;
}

} // namespace gr::zrm
