#include "ofdm/receive/format_2/payload_decoder.h"
#include "ofdm/receive/equaliser.h"
#include "ofdm/receive/format_2/phase_loop.h"
#include "ofdm/receive/format_2/signal_quality.h"
#include "ofdm/receive/format_2/subcarrier_vectors.h"

#include <boost/endian/conversion.hpp>

namespace gr::zrm::format_2 {

namespace {

/// Paths too weak to be seen may leak through the spare prefix at -18 dB. That is less than the
/// noise which the prefix saves only below this SNR on a subcarrier.
constexpr float highest_snr_for_spare_prefix = 5;
/// Nothing is decoded under Shannon's limit. This share of it allows for the estimate's error.
constexpr double least_share_of_capacity = 0.8;
/// Hard decisions are worth a try where the channel could carry this many times the code's bits.
constexpr double hard_decision_margin = 2;
/// A decided word less likely than this would count for under a tenth of a pilot.
constexpr float least_confidence = 0.3f;
/// The phase loop runs where the pilots leave the phase uncertain by this many radians over q: a
/// tenth of the way to a wrong PSK symbol. It needs hard decisions that are mostly right.
constexpr double phase_uncertainty_for_loop = 0.3, phase_loop_margin = 1.5;
/// How far the loop's decisions are trusted: nearly as pilots are, but not for measuring the noise.
constexpr float phase_loop_confidence = 0.99f;
/// The EVM of so many words is good to 0.1 dB.
constexpr size_t words_for_evm = 64;
/// The error is the difference of two sums of floats, so under -70 dB it is only rounding.
constexpr double least_evm = 1e-7;
/// The candidates for each uncertain word, turn by turn. A short list settles most words cheaply.
constexpr int longest = iterative_decoder::longest_list;
constexpr int list_sizes[] = {16, longest, longest, longest};
/// The turns that start from the phase loop's decisions: one with each size of list.
constexpr size_t turns_after_phase_loop = 2;

struct out_of_time {
};

} // namespace

payload_decoder::payload_decoder(const waveform& shape, int retries, clock::duration grace)
    : d_shape(shape),
      d_header_code(header_code(shape.code())),
      d_length(shape.code().length()),
      d_retries(retries),
      d_grace(grace),
      d_demodulator(shape),
      d_channel(shape)
{
}

void payload_decoder::estimate_channel(const known_symbols& known, const decision_source& decisions)
{
    const int symbols = static_cast<int>(known.roles.size());
    std::vector<gr_complex> decided(d_length);
    d_seen.clear();
    size_t next_known = 0;
    for (int symbol = 0, word = 0; symbol < symbols; ++symbol) {
        if (next_known < known.symbols.size() && known.symbols[next_known] == symbol) {
            d_seen.add(symbol, 1, received(symbol), &known.subcarriers[next_known++ * d_length],
                       d_length);
        } else if (decisions && known.roles[symbol] == symbol_role::payload) {
            const float confidence = decisions(word++, decided.data());
            if (confidence > least_confidence)
                d_seen.add(symbol, confidence, received(symbol), decided.data(), d_length);
        }
    }
    d_channel.estimate(d_seen, symbols);
    d_words.resize(d_payload_symbols.size(), d_length);
    for (size_t word = 0; word < d_payload_symbols.size(); ++word)
        d_channel.equalise(d_payload_symbols[word], received(d_payload_symbols[word]), d_words,
                           word);
}

double payload_decoder::capacity() const
{
    double sum = 0;
    for (const int symbol : d_payload_symbols)
        sum += std::log2(1 + d_channel.snr_at(symbol));
    return sum / d_payload_symbols.size();
}

void payload_decoder::follow_phase_noise(const known_symbols& known)
{
    const std::vector<gr_complex> decided =
        phase_loop(d_decoder->code()).decide(known.roles, d_words, [this] { check_time(); });
    estimate_channel(known, [&](int word, gr_complex* subcarriers) {
        std::copy_n(&decided[word * d_length], d_length, subcarriers);
        return phase_loop_confidence;
    });
}

void payload_decoder::check_time() const
{
    if (clock::now() - d_started >= d_grace && d_is_behind())
        throw out_of_time();
}

payload_status payload_decoder::decode_in_turns(const known_symbols& known, frame& contents)
{
    const auto is_intact = [&contents](const bit_string& bits) {
        contents.set_bits(bits);
        return contents.is_intact();
    };
    const coset_code& code = d_decoder->code();
    const double margin = capacity() / code.rate();
    if (margin > hard_decision_margin && d_decoder->try_hard_decisions(d_words, is_intact))
        return payload_status::delivered;

    const auto take_turns = [&](size_t count) {
        for (size_t turn = 0; turn < count; ++turn) {
            if (turn > 0 && d_is_behind())
                return payload_status::hurried;
            if (turn > 0)
                estimate_channel(known, [this](int word, gr_complex* subcarriers) {
                    return d_decoder->decision(word, subcarriers);
                });
            d_decoder->list_candidates(d_words, list_sizes[turn]);
            if (d_decoder->iterate(is_intact))
                return payload_status::delivered;
        }
        return d_decoder->flip_uncertain_bits(d_retries, is_intact) ? payload_status::delivered
                                                                    : payload_status::bad;
    };
    if (margin > phase_loop_margin &&
        std::sqrt(d_channel.error() / d_channel.power()) * code.q() > phase_uncertainty_for_loop) {
        follow_phase_noise(known);
        if (const payload_status status = take_turns(turns_after_phase_loop);
            status != payload_status::bad)
            return status;
        // A deep fade can mislead the loop, so the pilots get their own chance.
        d_decoder->forget();
        estimate_channel(known, nullptr);
    }
    return take_turns(std::size(list_sizes));
}

void payload_decoder::measure_constellation(reception& result)
{
    const size_t words = d_payload_symbols.size(), count = std::min(words, words_for_evm);
    std::vector<gr_complex> sent(d_length), response(d_length);
    double error = 0, signal = std::numeric_limits<float>::min();
    for (size_t i = 0; i < count; ++i) {
        const size_t word = i * words / count;
        const gr_complex* equalised = &d_words.subcarriers[word * d_length];
        d_decoder->decision(word, sent.data());
        d_channel.response(d_payload_symbols[word], response.data());
        error +=
            d_words.energy[word] - 2.0 * inner_product_of(equalised, sent.data(), d_length).real();
        signal += energy_of(response.data(), d_length);
    }
    result.evm_db = 10 * std::log10(std::max(error / signal, least_evm));

    for (size_t word = 0; word < words && result.constellation.size() < constellation_points;
         ++word) {
        d_channel.response(d_payload_symbols[word], response.data());
        for (int i = 0; i < d_length; ++i)
            result.constellation.push_back(
                zero_forced(d_words.subcarriers[word * d_length + i], response[i]));
    }
}

burst_outcome payload_decoder::decode(const captured_burst& burst,
                                      reception result,
                                      const std::function<bool()>& is_behind)
{
    d_is_behind = is_behind;
    d_started = clock::now();
    header& fields = result.fields;
    const known_symbols& known = burst.known;
    d_payload_symbols.clear();
    for (size_t symbol = 0; symbol < known.roles.size(); ++symbol)
        if (known.roles[symbol] == symbol_role::payload)
            d_payload_symbols.push_back(static_cast<int>(symbol));

    const symbol_timing& timing = burst.header_snr < highest_snr_for_spare_prefix
                                      ? burst.timing_with_spare_prefix
                                      : burst.timing;
    d_demodulator.tune(burst.lock);
    d_demodulator.demodulate_all(burst, timing, d_received);
    estimate_channel(known, nullptr);
    const double noise_share = d_demodulator.noise_share(timing);
    quality_of(d_shape, burst.lock, d_channel, noise_share).write_to(result);
    const int frame_bits = payload_frame_2_bits(fields);
    if (!(capacity() * d_payload_symbols.size() * d_length > least_share_of_capacity * frame_bits))
        return {std::move(result), payload_status::abandoned};

    if (!d_decoder || d_decoder->code().text() != fields.code.text())
        d_decoder.emplace(fields.code, [this] { check_time(); });
    d_decoder->start(frame_bits, fields.coding->data_bits);
    frame contents(fields.payload_bytes + sequence_bytes, frame_bits,
                   payload_frame_2_seed(fields, d_header_code));
    payload_status status;
    try {
        status = decode_in_turns(known, contents);
    } catch (const out_of_time&) {
        return {std::move(result), payload_status::hurried};
    }
    // Decisions sharpen the CFO. They would flatter the SNR, so that stays as the pilots gave it.
    result.frequency_offset =
        quality_of(d_shape, burst.lock, d_channel, noise_share).frequency_offset;
    measure_constellation(result);
    if (status == payload_status::delivered) {
        byte_string bytes = contents.data();
        fields.sequence = boost::endian::load_big_u32(&bytes[fields.payload_bytes]);
        bytes.resize(fields.payload_bytes);
        result.payload = std::move(bytes);
        result.retries = d_decoder->rounds();
    }
    return {std::move(result), status};
}

} // namespace gr::zrm::format_2
