#pragma once

// What the fuzzer drives. Each aborts if a rule is broken. tests/cpp runs them on seeded input.

#include "ofdm/receive/receiver.h"
#include "ofdm/transmitter.h"

#include <cstring>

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
    input.resize(header_1_bytes);
    static const coset_code own("standard");
    if (const std::optional<header> fields = unpack_header_1(input, own))
        require(pack_header_1(*fields) == input);
}

/// A header is refused, or packs to the bits that it came from, and gives its burst a length.
inline void burst_header_2(byte_string input)
{
    input.resize(9);
    static const coset_code codes[] = {coset_code("II:m=4,q=4"), coset_code("II:m=5,q=4"),
                                       coset_code("II:m=8,q=4")};
    const coset_code& own = codes[input[8] % 3];
    bit_string bits(header_2_words(own) * own.bits());
    for (size_t i = 0; i < bits.size(); ++i)
        bits[i] = input[i / 8] >> i % 8 & 1;
    const std::optional<header> fields = unpack_header_2(bits, own);
    if (!fields)
        return;
    const bit_string packed = pack_header_2(*fields, own);
    require(is_intact_header_2(packed, own) && is_intact_header_2(bits, own) == (packed == bits));
    require(fields->coding->checked() == *fields->coding);
    require(burst_format::of(*fields).symbols(*fields, own) > 0);
}

/// The input picks a waveform, then damages two bursts. A clean third must still arrive, and
/// nothing that was not sent.
inline void damaged_bursts(byte_string input)
{
    static const waveform shapes[] = {
        waveform(),
        waveform(coset_code("III:m=5,q=8,k=2,p=2")),
        waveform(coset_code("I:m=4,q=2"), {17, {}, 1, {}, true}, 0),
        waveform(coset_code("II:m=4,q=64"), {}, 32, 16),
        waveform(mcs_at(0)),
        waveform(mcs_at(2)),
        waveform(coset_code("II:m=4,q=4"), {17, {}, 1, {}, true}, 0, {}, outer_coding{8, 33}),
        waveform(coset_code("II:m=4,q=8"), {}, 32, 0, outer_coding{1, 2})};
    input.resize((input.size() / 8 + 1) * 8);
    const waveform& shape = shapes[input[0] % std::size(shapes)];
    const byte_string payload(input[1] % 64, input[2]);
    transmitter sender(shape, 1);
    std::vector<gr_complex> burst(sender.start(payload, 7, false));
    sender.read(burst.data(), burst.size());

    std::vector<gr_complex> stream = burst;
    stream.insert(stream.end(), burst.begin(), burst.end());
    for (size_t at = 8; at < input.size() && !stream.empty(); at += 8) {
        const uint8_t* edit = &input[at];
        const size_t place = (edit[1] << 8 | edit[2]) % stream.size();
        const auto first = stream.begin() + place;
        const auto last =
            first + std::min<size_t>(edit[3] * edit[3] / 16 + 1, stream.size() - place);
        float value;
        std::memcpy(&value, edit + 4, sizeof value);
        if (edit[0] % 4 == 0)
            stream.erase(first, last);
        for (auto sample = first; edit[0] % 4 != 0 && sample < last; ++sample)
            *sample = edit[0] % 4 == 1 ? gr_complex(value, -value)
                      : edit[0] % 4 == 2
                          ? *sample * value
                          : *sample * std::polar(1.0f, 1e-3f * edit[4] * (sample - first));
    }
    stream.resize(stream.size() + 4 * shape.symbol_len());
    stream.insert(stream.end(), burst.begin(), burst.end());

    // Making a receiver takes longer than running it, and a flush must leave it as good as new.
    static std::optional<receiver> receivers[std::size(shapes)];
    static int64_t positions[std::size(shapes)];
    const size_t index = &shape - shapes;
    receiver& listener =
        receivers[index] ? *receivers[index] : receivers[index].emplace(shape, 4, 16);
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
