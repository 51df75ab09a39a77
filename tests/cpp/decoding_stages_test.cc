// The equaliser, and the decoder of format 1's headers and payloads, each against a known truth.

#include "known_truth.h"
#include "ofdm/receive/equaliser.h"
#include "ofdm/receive/format_1/frame_decoder.h"

#include <boost/test/unit_test.hpp>

using namespace gr::zrm;
using namespace gr::zrm::known_truth;

BOOST_AUTO_TEST_SUITE(decoding_stages)

BOOST_AUTO_TEST_CASE(the_equaliser_reaches_the_matched_filter_bound)
{
    std::mt19937 random(1);
    constexpr double noise = 0.5;
    const samples response{{1, 0}, {0, 0.1f}, {-0.6f, 0.8f}, {0.3f, -2}};
    error_meter error;
    for (int trial = 0; trial < 5000; ++trial) {
        samples received = response;
        for (gr_complex& value : received)
            value += gaussian(random, noise);
        const gr_complex sum = simd::sum_of_samples(
            equalised(simd::load(received.data()), simd::load(response.data())));
        error.add(sum / static_cast<float>(energy_of(response.data(), 4)) - 1.0f);
    }
    BOOST_TEST(error.variance() == noise / energy_of(response.data(), 4),
               boost::test_tools::tolerance(0.05));
}

/// How many of 20 frames arrive, at an SNR on each subcarrier. None may be wrong.
int frames_decoded(int size, double snr, int retries)
{
    std::mt19937 random(2);
    const coset_code code("II:m=5,q=4");
    format_1::frame_decoder stage(code);
    std::vector<uint8_t> word(code.length());
    samples received(code.length());
    int arrived = 0;
    for (uint32_t seed = 0; seed < 20; ++seed) {
        byte_string data(size);
        std::generate(data.begin(), data.end(), std::ref(random));
        const bit_string bits = frame(data, code.bits(), seed).bits();
        stage.start(size, seed);
        for (const uint8_t* message = bits.data(); stage.words_left() > 0; message += code.bits()) {
            code.encode(message, 1, word.data());
            code.modulate(word.data(), 1, received.data());
            for (gr_complex& value : received)
                value += gaussian(random, 1 / snr);
            stage.decode(received.data(), 1);
            stage.accept(received.data(), 1, snr);
        }
        if (stage.check(static_cast<float>(1 / snr), retries)) {
            BOOST_TEST(stage.contents().data() == data);
            ++arrived;
        }
    }
    return arrived;
}

BOOST_AUTO_TEST_CASE(the_frame_decoder_works_by_the_union_bound_and_fails_under_shannons_limit)
{
    // At an SNR of 2.6, the union bound 2^17·Q(√(32·SNR/2)) is 7e-6 for a word. Shannon's limit
    // for 17 bits on 32 subcarriers is 0.45.
    for (const int size : {header_1_bytes, 40}) {
        BOOST_TEST(frames_decoded(size, 2.6, 0) == 20);
        BOOST_TEST(frames_decoded(size, 0.15, 64) == 0);
    }
    BOOST_TEST(frames_decoded(40, 0.8, 1024) > frames_decoded(40, 0.8, 0));
}

BOOST_AUTO_TEST_SUITE_END()
