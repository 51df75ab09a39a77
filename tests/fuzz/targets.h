#pragma once

// What the fuzzer drives. Each aborts if a rule is broken. tests/cpp runs them on seeded input.

#include "dsp/samples.h"
#include "ofdm/receive/receiver.h"
#include "ofdm/transmitter.h"

#include <cstring>
#include <random>

namespace gr::zrm::fuzz {

inline void require(bool holds)
{
    if (!holds)
        std::abort();
}

/// Text is refused, or names a code that its own text names too.
inline void code_text(const byte_string& input)
{
    try {
        const coset_code code(std::string(input.begin(), input.end()));
        require(coset_code(code.text()).text() == code.text() && code.bits() > 0);
    } catch (const std::invalid_argument&) {
    }
}

inline void burst_header(byte_string input)
{
    input.resize(8);
    static const coset_code own("standard");
    bit_string bits(64);
    for (size_t i = 0; i < bits.size(); ++i)
        bits[i] = input[i / 8] >> (7 - i % 8) & 1;
    if (const std::optional<header> fields = header_1.unpack(bits, own)) {
        const bit_string packed = header_1.pack(*fields, own);
        require(std::equal(bits.begin(), bits.end(), packed.begin()) &&
                header_1.is_intact(packed, own));
    }
}

/// A header is refused, or packs to the bits that it came from, and gives its burst a length.
inline void burst_header_2(byte_string input)
{
    input.resize(9);
    static const coset_code codes[] = {coset_code("II:m=4,q=4"), coset_code("II:m=5,q=4"),
                                       coset_code("II:m=8,q=4")};
    const coset_code& own = codes[input[8] % 3];
    bit_string bits(header_2.words(own) * own.bits());
    for (size_t i = 0; i < bits.size(); ++i)
        bits[i] = input[i / 8] >> i % 8 & 1;
    const std::optional<header> fields = header_2.unpack(bits, own);
    if (!fields)
        return;
    const bit_string packed = header_2.pack(*fields, own);
    require(header_2.is_intact(packed, own) && header_2.is_intact(bits, own) == (packed == bits));
    require(fields->coding->checked() == *fields->coding);
    require(burst_format::of(*fields).symbols(*fields, own) > 0);
}

/// One edit of a stream, from eight bytes: its kind, place, length and a float.
inline void damage(std::vector<gr_complex>& stream, const uint8_t* edit)
{
    enum kind { cut, overwrite, scale, shift_frequency, add_tone, add_noise, add_copy, kinds };
    const size_t place = (edit[1] << 8 | edit[2]) % stream.size();
    const size_t count = std::min<size_t>(edit[3] * edit[3] / 16 + 1, stream.size() - place);
    if (edit[0] % kinds == cut) {
        stream.erase(stream.begin() + place, stream.begin() + place + count);
        return;
    }
    float any;
    std::memcpy(&any, edit + 4, sizeof any);
    const float level = std::exp2(edit[7] / 16.0f - 8);
    const gr_complex step = phasor(two_pi * edit[4] * edit[5] / 65536);
    std::minstd_rand random(edit[4] + 1);
    const auto part = [&] { return random() / float(random.max() / 2) - 1; };
    gr_complex rotation = 1;
    for (size_t i = 0; i < count; ++i, rotation *= step) {
        gr_complex& sample = stream[place + i];
        switch (edit[0] % kinds) {
        case overwrite:
            sample = {any, -any};
            break;
        case scale:
            sample *= any;
            break;
        case shift_frequency:
            sample *= rotation;
            break;
        case add_tone:
            sample += level * rotation;
            break;
        case add_noise:
            sample += level * gr_complex{part(), part()};
            break;
        default:
            sample += level * stream[i];
        }
    }
}

/// The input picks a waveform and a burst of either format, and damages that burst. Nothing may
/// arrive that was not sent, and a clean copy that follows must arrive.
inline void damaged_bursts(byte_string input)
{
    static const waveform shapes[] = {
        waveform(),
        waveform(coset_code("III:m=5,q=8,k=2,p=2")),
        waveform(coset_code("I:m=4,q=2"), {17, {}, 1, {}, true}, 0),
        waveform(coset_code("II:m=4,q=64"), {}, 32, 16),
        waveform(coset_code("II:m=4,q=4"), {17, {}, 1, {}, true}, 0, {}, outer_coding{8, 33}),
        waveform(coset_code("II:m=4,q=8"), {}, 32, 0, outer_coding{1, 2})};
    constexpr size_t shape_count = std::size(shapes), edit_len = 8;
    input.resize((input.size() / edit_len + 1) * edit_len);
    const size_t choice = input[0] % (shape_count + mcs_table().size());
    const size_t index = choice < shape_count ? choice : 0;
    const auto mcs = choice < shape_count ? std::nullopt : std::optional<int>(choice - shape_count);
    // Most payloads are short, for speed. The rest are long enough for the estimators to settle.
    const byte_string payload(input[1] < 240 ? input[1] % 8 : input[1] - 120, input[2]);
    transmitter sender(shapes[index], 1);
    std::vector<gr_complex> burst(sender.start(payload, 7, false, mcs));
    sender.read(burst.data(), burst.size());

    std::vector<gr_complex> stream = burst;
    for (size_t at = edit_len; at < input.size() && !stream.empty(); at += edit_len)
        damage(stream, &input[at]);
    stream.resize(stream.size() + 4 * shapes[index].symbol_len());
    stream.insert(stream.end(), burst.begin(), burst.end());

    // Making a receiver takes longer than running it, and a flush must leave it as good as new.
    static std::optional<receiver> receivers[shape_count];
    static int64_t positions[shape_count];
    receiver& listener =
        receivers[index] ? *receivers[index] : receivers[index].emplace(shapes[index], 4, 16);
    const int64_t clean_start = (positions[index] += stream.size()) - burst.size();
    std::vector<reception> heard;
    listener.process(stream.data(), stream.size(), heard);
    listener.flush(heard);
    for (const reception& each : heard)
        require(!each.payload || *each.payload == payload);
    require(!heard.empty() && heard.back().payload &&
            std::abs(heard.back().offset - clean_start) <= 1);
}

} // namespace gr::zrm::fuzz
