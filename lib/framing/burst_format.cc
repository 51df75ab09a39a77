#include "framing/burst_format.h"
#include "fec/convolutional_code.h"
#include "fec/interleaver.h"

#include <boost/endian/conversion.hpp>

#include <utility>

namespace gr::zrm {

namespace {

/// Pilots are pseudo-random words, so that they make no lines in the spectrum.
constexpr uint32_t pilot_seed = 0x5A524D50;
/// A pilot follows every so many copies of the header, to carry the channel's estimate across them.
constexpr int copies_per_pilot = 2;
/// A payload with fewer data bits than this on a subcarrier survives an SNR at which the short
/// preamble is missed. It is 12 bits on 32 subcarriers.
constexpr double least_bits_for_short_preamble = 0.375;

void append_words(
    burst_words& burst, symbol_role role, const coset_code& code, const uint8_t* bits, int count)
{
    const size_t first = burst.header_code_words.size();
    burst.header_code_words.resize(first + count * code.length());
    code.encode(bits, count, &burst.header_code_words[first]);
    burst.roles.insert(burst.roles.end(), count, role);
}

int payload_words(const header& fields)
{
    return fields.coding ? interleaver::words_for(payload_frame_2_bits(fields),
                                                  fields.coding->data_bits, fields.code.bits())
                         : frame::words_for(fields.payload_bytes, fields.code.bits());
}

/// A pilot ends each run of words, the last and shorter one too.
int pilots_among(int words, const header& fields)
{
    return fields.coding ? (words - 1) / (fields.coding->pilot_interval - 1) + 1 : 0;
}

bit_string payload_bits_2(const header& fields, byte_string payload, uint32_t seed)
{
    payload.resize(payload.size() + sequence_bytes);
    boost::endian::store_big_u32(&payload[fields.payload_bytes], fields.sequence);
    const int frame_bits = payload_frame_2_bits(fields), data_bits = fields.coding->data_bits;
    // Most packets are as long as the one before.
    thread_local std::optional<interleaver> order;
    if (!order || !order->is_for(frame_bits, data_bits, fields.code.bits()))
        order.emplace(frame_bits, data_bits, fields.code.bits());
    return order->interleave(convolutional_encode(frame(payload, frame_bits, seed).bits()));
}

} // namespace

const std::vector<burst_format>& burst_format::all()
{
    // Each preamble's seed gives a word that resembles neither itself nor the others when shifted
    // in frequency. Its cyclic prefix is strong too, which lifts a short burst's mean power.
    static const std::vector<burst_format> formats = {
        {1, {0xA87188C1, {0, 0, 1, 0, 2}}, 0x5A524D31, 1},
        {2, {0xD8399B4F, {0, 0, 3, 0, 0, 1, 3, 2, 0}}, 0x5A524D33, 2},
        {2, {0xFC044289, {0, 2, 2, 2, 3, 0, 3, 3, 2, 2, 3, 0, 3, 1, 0, 2, 0}}, 0x5A524D35, 4},
    };
    return formats;
}

const burst_format& burst_format::of(const header& fields)
{
    if (!fields.coding)
        return all()[0];
    const int data_bits = fields.coding->data_bits;
    const bool is_short =
        fields.code.rate() * data_bits >= least_bits_for_short_preamble * (data_bits + 1);
    return all()[is_short ? 1 : 2];
}

int burst_format::leading_symbols(const coset_code& header_code) const
{
    return preamble.symbols() + (version == 1 ? frame::words_for(header_1_bytes, header_code.bits())
                                              : header_copies * header_2_words(header_code) +
                                                    header_copies / copies_per_pilot);
}

int burst_format::symbols(const header& fields, const coset_code& header_code) const
{
    const int words = payload_words(fields);
    return leading_symbols(header_code) + words + pilots_among(words, fields);
}

burst_words
burst_format::known_words(const header& fields, const coset_code& header_code, int most_words) const
{
    burst_words burst;
    const std::vector<uint8_t> word = preamble.word(header_code);
    for (const uint8_t quarter_turns : preamble.quarter_turns) {
        for (const uint8_t symbol : word)
            burst.header_code_words.push_back((symbol + quarter_turns) % 4);
        burst.roles.push_back(symbol_role::preamble);
    }

    const int word_bits = header_code.bits();
    const bit_string header_bits = version == 1
                                       ? frame(pack_header_1(fields), word_bits, header_seed).bits()
                                       : whitened(pack_header_2(fields, header_code), header_seed);
    const int words = payload_words(fields), wanted = std::min(words, most_words);
    const bit_string pilot_bits = whitening_bits(
        pilot_seed, (header_copies / copies_per_pilot + pilots_among(wanted, fields)) * word_bits);
    auto append_pilot = [&, next = pilot_bits.data()]() mutable {
        append_words(burst, symbol_role::pilot, header_code, std::exchange(next, next + word_bits),
                     1);
    };
    for (int copy = 1; copy <= header_copies; ++copy) {
        append_words(burst, symbol_role::header, header_code, header_bits.data(),
                     static_cast<int>(header_bits.size()) / word_bits);
        if (copy % copies_per_pilot == 0)
            append_pilot();
    }

    const int run = fields.coding ? fields.coding->pilot_interval - 1 : words;
    for (int first = 0; first < wanted; first += run) {
        burst.roles.insert(burst.roles.end(), std::min(run, words - first), symbol_role::payload);
        if (fields.coding)
            append_pilot();
    }
    return burst;
}

burst_words burst_format::words(const header& fields,
                                const byte_string& payload,
                                const coset_code& header_code) const
{
    burst_words burst = known_words(fields, header_code);
    if (version == 1) {
        const uint32_t seed = crc32(pack_header_1(fields).data(), header_1_bytes);
        burst.payload_bits = frame(payload, fields.code.bits(), seed).bits();
    } else {
        burst.payload_bits =
            payload_bits_2(fields, payload, payload_frame_2_seed(fields, header_code));
    }
    return burst;
}

int payload_frame_2_bits(const header& fields)
{
    return 8 * (fields.payload_bytes + sequence_bytes + frame::check_size);
}

uint32_t payload_frame_2_seed(const header& fields, const coset_code& header_code)
{
    const bit_string bits = pack_header_2(fields, header_code);
    return crc32(bits.data(), bits.size());
}

} // namespace gr::zrm
