// Format 2's header decoder, payload decoder and phase loop, each against a known truth.

#include "known_truth.h"
#include "ofdm/receive/format_2/burst_capture.h"
#include "ofdm/receive/format_2/header_decoder.h"
#include "ofdm/receive/format_2/payload_decoder.h"
#include "ofdm/receive/format_2/phase_loop.h"

#include <boost/test/unit_test.hpp>

#include <numeric>

using namespace gr::zrm;
using namespace gr::zrm::format_2;
using namespace gr::zrm::known_truth;

BOOST_AUTO_TEST_SUITE(format_2_decoders)

constexpr int payload_bytes = 40, length = 32;
/// In radians per sample. The lock misses the true CFO by a hundredth of a bin.
constexpr double cfo = 0.1, cfo_error = 0.01 * two_pi / 64;

/// The SNR on a subcarrier under which no code carries so many bits on it.
double shannon_limit(double bits) { return std::exp2(bits) - 1; }

/// Bursts of one MCS, as the capture hands them on.
struct known_bursts {
    explicit known_bursts(int mcs)
        : code(header_code(shape.code())),
          fields{mcs_at(mcs).code, payload_bytes, 0, false, mcs_at(mcs).coding},
          format(burst_format::of(fields)),
          sent(burst_at(start, mcs, payload_bytes))
    {
        sent.resize(sent.size() + shape.symbol_len());
    }

    /// `snr` is on a subcarrier, and so twice that on a sample.
    captured_burst capture(double snr, bool only_header)
    {
        const int symbols =
            only_header ? format.leading_symbols(code) : format.symbols(fields, code);
        const sample_history heard = on_air(sent, cfo, snr / 2, random);
        burst_capture stage(shape);
        stage.start({start, start + 10, cfo - cfo_error, 1});
        stage.expect(
            known_symbols(format.known_words(fields, code), code, symbols).from(0, !only_header));
        BOOST_REQUIRE(stage.extend(heard, heard.end()));
        stage.burst().header_snr = static_cast<float>(snr);
        return stage.burst();
    }

    static constexpr int start = 200;
    const waveform shape;
    const coset_code code;
    const header fields;
    const burst_format format;
    samples sent;
    std::mt19937 random{1};
};

BOOST_AUTO_TEST_CASE(the_header_decoder_adds_up_copies_that_are_too_weak_alone)
{
    known_bursts bursts(0);
    header_decoder stage(bursts.shape, bursts.format);
    const auto headers_read = [&](double snr) {
        int read = 0;
        for (int trial = 0; trial < 20; ++trial)
            read += stage.decode(bursts.capture(snr, true)) == header_status::read &&
                    pack_header_2(stage.fields(), bursts.code) ==
                        pack_header_2(bursts.fields, bursts.code);
        return read;
    };
    const double limit_of_one_copy = shannon_limit(bursts.code.rate());
    BOOST_TEST(headers_read(0.8 * limit_of_one_copy) == 20);
    BOOST_TEST(headers_read(0.4 * limit_of_one_copy / bursts.format.header_copies) == 0);
}

BOOST_AUTO_TEST_CASE(the_payload_decoder_works_3_db_over_shannons_limit_and_does_not_try_under_it)
{
    known_bursts bursts(2);
    payload_decoder stage(bursts.shape, 1024);
    const auto decode = [&](double snr) {
        return stage.decode(bursts.capture(snr, false), {bursts.fields}, [] { return false; });
    };
    const double limit = shannon_limit(bursts.fields.code.rate() * 3 / 4);
    constexpr int trials = 10;
    double snr_db = 0;
    error_meter error;
    for (int trial = 0; trial < trials; ++trial) {
        const reception burst = decode(2 * limit).burst;
        BOOST_TEST((burst.payload == byte_string(payload_bytes)));
        snr_db += burst.snr_db / trials;
        error.add(burst.frequency_offset * two_pi / 64 - cfo);
    }
    BOOST_TEST(std::abs(snr_db - 10 * std::log10(limit)) < 0.4);
    // The Cramér-Rao bound on the CFO, from a line through the known symbols' phases.
    const std::vector<int> known = bursts.capture(1, false).known.symbols;
    const double middle = std::accumulate(known.begin(), known.end(), 0.0) / known.size();
    double second_moment = 0;
    for (const int symbol : known)
        second_moment += std::pow((symbol - middle) * bursts.shape.symbol_len(), 2);
    const double bound = 1 / (2 * length * (2 * limit) * second_moment);
    BOOST_TEST(error.variance() < 4 * bound);
    BOOST_TEST((decode(limit / 2).status == payload_status::abandoned));

    const reception strong = decode(100).burst;
    BOOST_TEST((strong.payload && strong.retries == 0));
    BOOST_TEST(std::abs(strong.evm_db + 20) < 0.5);
}

BOOST_AUTO_TEST_CASE(the_payload_decoder_ends_a_first_turn_only_when_behind_and_past_its_grace)
{
    known_bursts bursts(2);
    for (const double snr : {1.2, 100.0}) { // one for the lists, and one for hard decisions
        const captured_burst burst = bursts.capture(snr, false);
        for (const int hours : {0, 1}) {
            payload_decoder stage(bursts.shape, 0, std::chrono::hours(hours));
            for (const bool is_behind : {true, false})
                BOOST_TEST(
                    (stage.decode(burst, {bursts.fields}, [&] { return is_behind; }).status ==
                     (is_behind && hours == 0 ? payload_status::hurried
                                              : payload_status::delivered)));
        }
    }
}

/// Sends words with these phase errors between two pilots. Counts those that the loop gets wrong.
int wrong_words(const std::vector<double>& phases)
{
    std::mt19937 random(2);
    const coset_code code("II:m=5,q=4");
    std::vector<uint8_t> bits(phases.size() * code.bits()), symbols(phases.size() * length);
    std::generate(bits.begin(), bits.end(), [&] { return random() % 2; });
    code.encode(bits.data(), phases.size(), symbols.data());
    samples sent(symbols.size());
    code.modulate(symbols.data(), phases.size(), sent.data());
    equalised_words words;
    for (size_t i = 0; i < sent.size(); ++i)
        words.subcarriers.push_back(sent[i] * phasor(phases[i / length]) + gaussian(random, 0.03));
    std::vector<symbol_role> roles(phases.size() + 2, symbol_role::payload);
    roles.front() = roles.back() = symbol_role::pilot;

    const samples decided = phase_loop(code).decide(roles, words, [] {});
    int wrong = 0;
    for (size_t first = 0; first < sent.size(); first += length)
        wrong += power_of(decided[first] - sent[first]) > 1e-6f;
    return wrong;
}

BOOST_AUTO_TEST_CASE(the_phase_loop_follows_the_phase_past_a_psk_step_and_undoes_a_slip)
{
    // On its own, a word that is more than π/4 off is nearest to another codeword.
    BOOST_TEST(wrong_words({0.4, 0.8, 1.2, 1.6, 2, 1.6, 1.2, 0.8, 0.4}) == 0);
    // A jump of more than π/4 makes the loop slip, which the next pilot shows.
    for (const double jump : {1.1, -1.1})
        BOOST_TEST(wrong_words({0, 0, jump, 0.8 * jump, 0.6 * jump, 0.4 * jump, 0.2 * jump}) == 0);
    // Nothing shows a rotation by π/2 that is over before the pilot.
    BOOST_TEST(wrong_words({0, M_PI / 2, M_PI / 2, 0}) == 2);
}

BOOST_AUTO_TEST_SUITE_END()
