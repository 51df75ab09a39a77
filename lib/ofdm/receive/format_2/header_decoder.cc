#include "ofdm/receive/format_2/header_decoder.h"

namespace gr::zrm::format_2 {

namespace {

/// Each try passes a wrong header's CRC-15 once in 32768, so they are few. With these the
/// header fails less often than the detector does.
constexpr int header_retries = 64;
/// A word with over this many times the weakest word's energy holds an impulse, and counts for
/// less.
constexpr float most_usual_energy = 2;

} // namespace

header_decoder::header_decoder(const waveform& shape, const burst_format& format)
    : d_own_code(shape.code()),
      d_code(header_code(shape.code())),
      d_seed(format.header_seed),
      d_copies(format.header_copies),
      d_demodulator(shape),
      d_channel(shape),
      d_decoder(d_code, std::min(iterative_decoder::longest_list, decoder::max_list_size(d_code))),
      d_retry(d_code),
      d_combined(header_2_words(d_code) * d_code.length())
{
}

float header_decoder::combine_copies(const captured_burst& burst)
{
    const std::vector<symbol_role>& roles = burst.known.roles;
    equalised_words copies;
    copies.resize(d_copies * header_2_words(d_code), d_code.length());
    for (size_t symbol = 0, word = 0; symbol < roles.size(); ++symbol)
        if (roles[symbol] == symbol_role::header)
            d_channel.equalise(symbol, &d_received[symbol * d_code.length()], copies, word++);

    const float usual =
        most_usual_energy * *std::min_element(copies.energy.begin(), copies.energy.end());
    std::fill(d_combined.begin(), d_combined.end(), 0);
    for (size_t i = 0; i < copies.subcarriers.size(); ++i)
        d_combined[i % d_combined.size()] +=
            copies.subcarriers[i] * std::min(usual / copies.energy[i / d_code.length()], 1.0f);
    return *std::max_element(copies.noise.begin(), copies.noise.end());
}

header_status header_decoder::decode(const captured_burst& burst)
{
    const int length = d_code.length(), words = header_2_words(d_code);
    const known_symbols& known = burst.known;
    d_demodulator.tune(burst.lock);
    d_demodulator.demodulate_all(burst, burst.timing_with_spare_prefix, d_received);
    channel_observations seen;
    for (size_t i = 0; i < known.symbols.size(); ++i)
        seen.add(known.symbols[i], 1, &d_received[known.symbols[i] * length],
                 &known.subcarriers[i * length], length);
    d_channel.estimate(seen, static_cast<int>(known.roles.size()));
    // Under Shannon's limit for the copies together, nothing could be read.
    if (!(d_copies * d_channel.power() > (std::exp2(d_code.rate()) - 1) * d_channel.noise()))
        return header_status::no_signal;

    const float noise = combine_copies(burst);
    bit_string bits(words * d_code.bits());
    std::vector<uint8_t> symbols(words * length);
    d_decoder.decode_words(d_combined.data(), words, bits.data(), symbols.data());
    const auto is_intact = [&] { return is_intact_header_2(whitened(bits, d_seed), d_code); };
    if (!is_intact()) {
        std::vector<gr_complex> decided(symbols.size());
        d_code.modulate(symbols.data(), words, decided.data());
        d_retry.clear();
        for (int word = 0; word < words; ++word)
            d_retry.offer(word, &d_combined[word * length], &decided[word * length]);
        const auto set_word = [&](int word, const uint8_t* message) {
            std::copy_n(message, d_code.bits(), &bits[word * d_code.bits()]);
        };
        if (!d_retry.search(d_decoder, noise, header_retries, set_word, is_intact))
            return header_status::unreadable;
    }
    d_fields = unpack_header_2(whitened(bits, d_seed), d_own_code);
    return d_fields ? header_status::read : header_status::unsupported;
}

} // namespace gr::zrm::format_2
