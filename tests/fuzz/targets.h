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

/// The input picks a waveform, then damages two bursts. A clean third must still arrive, and
/// nothing that was not sent.
inline void damaged_bursts(byte_string input)
{
    static const waveform shapes[] = {waveform(), waveform(coset_code("III:m=5,q=8,k=2,p=2")),
                                      waveform(coset_code("I:m=4,q=2"), {17, {}, 1, {}, true}, 0),
                                      waveform(coset_code("II:m=4,q=64"), {}, 32, 16)};
    input.resize((input.size() / 8 + 1) * 8);
    const waveform& shape = shapes[input[0] % 4];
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
    const auto clean_start = static_cast<int64_t>(stream.size());
    stream.insert(stream.end(), burst.begin(), burst.end());

    receiver listener(shape, 4, 16);
    std::vector<reception> heard;
    listener.process(stream.data(), stream.size(), heard);
    listener.flush(heard);
    for (const reception& each : heard)
        require(!each.payload || *each.payload == payload);
    require(!heard.empty() && heard.back().payload &&
            std::abs(heard.back().offset - clean_start) <= 1);
}

} // namespace gr::zrm::fuzz
