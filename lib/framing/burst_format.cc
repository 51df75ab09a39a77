#include "framing/burst_format.h"
#include "fec/convolutional_code.h"
#include "fec/interleaver.h"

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

int payload_words(const burst_format& format, const header& fields)
{
    const int size = fields.payload_bytes + format.sequence_bytes;
    return fields.coding ? interleaver::words_for(8 * (size + frame::check_size),
                                                  fields.coding->data_bits, fields.code.bits())
                         : frame::words_for(size, fields.code.bits());
}

/// A pilot ends each run of words, the last and shorter one too.
int pilots_among(int words, const header& fields)
{
    return fields.coding ? (words - 1) / (fields.coding->pilot_interval - 1) + 1 : 0;
}

bit_string outer_coded(const frame& contents, const header& fields)
{
    const int frame_bits = contents.size_in_bits(), data_bits = fields.coding->data_bits;
    // Most packets are as long as the one before.
    thread_local std::optional<interleaver> order;
    if (!order || !order->is_for(frame_bits, data_bits, fields.code.bits()))
        order.emplace(frame_bits, data_bits, fields.code.bits());
    return order->interleave(convolutional_encode(contents.bits()));
}

} // namespace

const std::vector<burst_format>& burst_format::all()
{
    // Each preamble's seed gives a word that resembles neither itself nor the others when shifted
    // in frequency. Its cyclic prefix is strong too, which lifts a short burst's mean power.
    static const std::vector<burst_format> formats = {
        {1, {0xA87188C1, {0, 0, 1, 0, 2}}, header_1, 0x5A524D31, 1, false, 0, INT64_MAX},
        {2,
         {0xD8399B4F, {0, 0, 3, 0, 0, 1, 3, 2, 0}},
         header_2,
         0x5A524D33,
         2,
         true,
         4,
         most_samples_in_format_2},
        {2,
         {0xFC044289, {0, 2, 2, 2, 3, 0, 3, 3, 2, 2, 3, 0, 3, 1, 0, 2, 0}},
         header_2,
         0x5A524D35,
         4,
         true,
         4,
         most_samples_in_format_2},
    };
    return formats;
}

std::vector<preamble> burst_format::preambles()
{
    std::vector<zrm::preamble> list;
    for (const burst_format& format : all())
        list.push_back(format.preamble);
    return list;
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
    return preamble.symbols() + header_copies * header_layout.words(header_code) +
           header_copies / copies_per_pilot;
}

int burst_format::symbols(const header& fields, const coset_code& header_code) const
{
    const int words = payload_words(*this, fields);
    return leading_symbols(header_code) + words + pilots_among(words, fields);
}

burst_words burst_format::leading_words(const std::optional<header>& fields,
                                        const coset_code& header_code) const
{
    burst_words burst;
    const std::vector<uint8_t> word = preamble.word(header_code);
    for (const uint8_t quarter_turns : preamble.quarter_turns) {
        for (const uint8_t symbol : word)
            burst.header_code_words.push_back((symbol + quarter_turns) % 4);
        burst.roles.push_back(symbol_role::preamble);
    }
    const int words = header_layout.words(header_code), word_bits = header_code.bits();
    const bit_string header_bits =
        fields ? whitened(header_layout.pack(*fields, header_code), header_seed)
               : bit_string(words * word_bits);
    const bit_string pilot_bits = whitening_bits(pilot_seed, header_copies * word_bits);
    for (int copy = 1; copy <= header_copies; ++copy) {
        append_words(burst, symbol_role::header, header_code, header_bits.data(), words);
        if (copy % copies_per_pilot == 0)
            append_words(burst, symbol_role::pilot, header_code,
                         &pilot_bits[(copy / copies_per_pilot - 1) * word_bits], 1);
    }
    return burst;
}

burst_words
burst_format::known_words(const header& fields, const coset_code& header_code, int most_words) const
{
    burst_words burst = leading_words(fields, header_code);
    const int words = payload_words(*this, fields), wanted = std::min(words, most_words);
    const int word_bits = header_code.bits(), leading_pilots = header_copies / copies_per_pilot;
    const bit_string pilot_bits =
        whitening_bits(pilot_seed, (leading_pilots + pilots_among(wanted, fields)) * word_bits);
    const int run = fields.coding ? fields.coding->pilot_interval - 1 : wanted;
    for (int first = 0, pilot = leading_pilots; first < wanted; first += run, ++pilot) {
        burst.roles.insert(burst.roles.end(), std::min(run, words - first), symbol_role::payload);
        if (fields.coding)
            append_words(burst, symbol_role::pilot, header_code, &pilot_bits[pilot * word_bits], 1);
    }
    return burst;
}

burst_words burst_format::words(const header& fields,
                                const byte_string& payload,
                                const coset_code& header_code) const
{
    burst_words burst = known_words(fields, header_code);
    const frame contents = payload_frame(fields, header_code, &payload);
    burst.payload_bits = fields.coding ? outer_coded(contents, fields) : contents.bits();
    return burst;
}

frame burst_format::payload_frame(const header& fields,
                                  const coset_code& header_code,
                                  const byte_string* payload) const
{
    const int size = fields.payload_bytes + sequence_bytes;
    // Under an outer code, the frame is not cut into words.
    const int word_bits = fields.coding ? 8 * (size + frame::check_size) : fields.code.bits();
    const uint32_t seed = header_layout.payload_seed(fields, header_code);
    if (!payload)
        return {size, word_bits, seed};
    byte_string bytes = *payload;
    for (int byte = sequence_bytes; byte-- > 0;)
        bytes.push_back(fields.sequence >> 8 * byte);
    return {bytes, word_bits, seed};
}

byte_string burst_format::take_payload(const frame& contents, header& fields) const
{
    byte_string bytes = contents.data();
    for (size_t byte = fields.payload_bytes; byte < bytes.size(); ++byte)
        fields.sequence = fields.sequence << 8 | bytes[byte];
    bytes.resize(fields.payload_bytes);
    return bytes;
}

} // namespace gr::zrm
