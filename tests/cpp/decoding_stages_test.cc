// The equaliser, and the decoders of headers and payloads, each against a known truth.

#include "known_truth.h"
#include "ofdm/receive/decode/header_decoder.h"
#include "ofdm/receive/decode/payload_decoder.h"
#include "ofdm/receive/receiver.h"

#include <boost/test/unit_test.hpp>

using namespace gr::zrm;
using namespace gr::zrm::known_truth;

BOOST_AUTO_TEST_SUITE(decoding_stages)

constexpr int length = 32;

/// The SNR on a subcarrier under which no code carries so many bits on it.
double shannon_limit(double bits) { return std::exp2(bits) - 1; }

BOOST_AUTO_TEST_CASE(the_equaliser_reaches_the_matched_filter_bound_on_two_antennas)
{
    std::mt19937 random(1);
    constexpr int symbols = 3000;
    const samples response{{1, 0}, {0, 0.1f}, {-0.6f, 0.8f}, {0.3f, -2}};
    const float noises[] = {0.5, 0.1f, 4};
    resource_grid grid(length, 2);
    grid.reserve(symbols);
    double snr = 0;
    for (int antenna = 0; antenna < 2; ++antenna)
        for (int i = 0; i < symbols * length; ++i) {
            const gr_complex gain = grid.gains(0, antenna)[i] = response[(i + antenna) % 4];
            const float noise = grid.noise(0, antenna)[i] = noises[(i % length + antenna) % 3];
            grid.received(0, antenna)[i] = gain + gaussian(random, noise);
            snr += power_of(gain) / noise / symbols;
        }
    frame_symbols stage;
    work_budget budget;
    stage.start({symbols, symbol_role::payload}, symbol_role::payload, header_code(length), grid,
                budget);
    stage.equalise();
    error_meter error;
    for (int symbol = 0; symbol < symbols; ++symbol)
        error.add(mean_of(&stage.equalised().subcarriers[symbol * length], length) *
                      (length / stage.equalised().channel_energy[symbol]) -
                  1.0f);
    BOOST_TEST(error.variance() == 1 / snr, boost::test_tools::tolerance(0.06));
}

/// A burst's symbols on a grid, through a flat channel that is known.
struct known_grid : known_burst {
    using known_burst::known_burst;

    /// `snr` is on a subcarrier.
    frame_symbols& hear(symbol_role role, double snr, work_budget& budget)
    {
        const burst_words words = format.words(fields, byte_string(fields.payload_bytes), code);
        burst.expect(words, code, true);
        grid.reserve(burst.symbols());
        symbols.start(burst.roles, role, code, grid, budget);
        for (size_t index = 0; index < burst.known.size(); ++index)
            std::copy_n(burst.word(index), length, grid.received(burst.known[index]));
        for (int symbol = 0, index = 0; symbol < burst.symbols(); ++symbol)
            if (burst.roles[symbol] == symbol_role::payload) {
                uint8_t word[length];
                fields.code.encode(&words.payload_bits[index++ * fields.code.bits()], 1, word);
                fields.code.modulate(word, 1, grid.received(symbol));
            }
        for (int i = 0; i < burst.symbols() * length; ++i) {
            grid.received(0)[i] += gaussian(random, 1 / snr);
            grid.gains(0)[i] = 1;
            grid.noise(0)[i] = 1 / snr;
        }
        symbols.equalise();
        return symbols;
    }

    captured_burst burst;
    resource_grid grid{length};
    frame_symbols symbols;
};

BOOST_AUTO_TEST_CASE(
    a_frame_with_no_outer_code_works_by_the_union_bound_and_fails_under_shannons_limit)
{
    // How many of 20 frames arrive. None may be wrong.
    const auto frames_decoded = [](int size, double snr, int retries) {
        known_grid own({}, size);
        int arrived = 0;
        for (int trial = 0; trial < 20; ++trial) {
            work_budget budget;
            frame_symbols& symbols = own.hear(symbol_role::payload, snr, budget);
            symbols.decide(symbols.size());
            frame contents = own.format.payload_frame(own.fields, own.code);
            if (payload_decoder(retries).decode(symbols, contents)) {
                BOOST_TEST(contents.data() == byte_string(size));
                ++arrived;
            }
        }
        return arrived;
    };
    // At an SNR of 2.6, the union bound 2^17·Q(√(32·SNR/2)) is 7e-6 for a word. Shannon's limit
    // for 17 bits on 32 subcarriers is 0.45.
    for (const int size : {8, 40}) {
        BOOST_TEST(frames_decoded(size, 2.6, 0) == 20);
        BOOST_TEST(frames_decoded(size, 0.15, 64) == 0);
    }
    BOOST_TEST(frames_decoded(40, 0.8, 1024) > frames_decoded(40, 0.8, 0));
}

BOOST_AUTO_TEST_CASE(the_header_decoder_adds_up_copies_that_are_too_weak_alone)
{
    known_grid own(0, 40);
    const auto headers_read = [&](double snr) {
        int read = 0;
        for (int trial = 0; trial < 20; ++trial) {
            work_budget budget;
            read += decode_header(own.hear(symbol_role::header, snr, budget), own.format,
                                  own.code) == header_2.pack(own.fields, own.code);
        }
        return read;
    };
    const double limit_of_one_copy = shannon_limit(own.code.rate());
    BOOST_TEST(headers_read(0.8 * limit_of_one_copy) == 20);
    BOOST_TEST(headers_read(0.4 * limit_of_one_copy / own.format.header_copies) == 0);
}

BOOST_AUTO_TEST_CASE(a_payload_is_given_up_when_its_budget_is_spent_and_sooner_when_behind)
{
    known_grid own(2, 40);
    const auto decodes = [&](double snr, double limit, bool is_late) {
        const std::atomic<bool> is_behind = is_late;
        work_budget unlimited, budget(limit, &is_behind);
        budget.spend(1e9);
        pilot_estimator channel(own.shape);
        frame_symbols& symbols = own.hear(symbol_role::payload, snr, budget);
        channel.estimate(own.burst, own.grid, unlimited);
        frame contents = own.format.payload_frame(own.fields, own.code);
        return payload_decoder(0).decode(symbols, contents, 3, channel).has_value();
    };
    for (const double snr : {1.0, 100.0}) { // one for the lists, and one for hard decisions
        BOOST_TEST((decodes(snr, 2e9, false) && decodes(snr, 8e9, true)));
        BOOST_TEST((!decodes(snr, 0.9e9, false) && !decodes(snr, 2e9, true)));
    }
}

BOOST_AUTO_TEST_CASE(a_payload_arrives_3_db_over_shannons_limit_and_is_not_tried_under_it)
{
    constexpr double cfo = 0.1;
    known_burst own(2, 40);
    receiver stage(own.shape, 4, 1024);
    const auto decode = [&](double snr, int mcs = 2) {
        const sample_history heard = on_air(known_burst(mcs, 40).sent, cfo, snr / 2, own.random);
        std::vector<reception> out;
        stage.process(heard.at(0), heard.end(), out);
        stage.flush(out);
        BOOST_REQUIRE(out.size() == 1u);
        return out.front();
    };
    const double limit = shannon_limit(own.code.rate() * 3 / 4);
    constexpr int trials = 10;
    double snr_db = 0;
    error_meter error;
    for (int trial = 0; trial < trials; ++trial) {
        const reception burst = decode(2 * limit);
        BOOST_TEST((burst.payload == byte_string(40)));
        snr_db += burst.snr_db / trials;
        error.add(burst.frequency_offset * two_pi / 64 - cfo);
    }
    BOOST_TEST(std::abs(snr_db - 10 * std::log10(limit)) < 0.4);
    // The Cramér-Rao bound on the CFO, from a line through the known symbols' phases.
    const std::vector<int> known = own.capture(on_air(own.sent, 0, 1, own.random), 0).known;
    const double middle = std::accumulate(known.begin(), known.end(), 0.0) / known.size();
    double second_moment = 0;
    for (const int symbol : known)
        second_moment += std::pow((symbol - middle) * own.shape.symbol_len(), 2);
    BOOST_TEST(error.variance() < 4 / (2 * length * (2 * limit) * second_moment));
    BOOST_TEST((decode(shannon_limit(mcs_at(8).code.rate() * 7 / 8) / 2, 8).status ==
                payload_status::abandoned));

    const reception strong = decode(100);
    BOOST_TEST((strong.payload && strong.retries == 0));
    BOOST_TEST(std::abs(strong.evm_db + 20) < 0.5);
}

BOOST_AUTO_TEST_SUITE_END()
