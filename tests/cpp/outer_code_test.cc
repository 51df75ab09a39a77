// The outer code and the lists that it iterates with, each against a known truth.

#include "fec/convolutional_code.h"
#include "fec/interleaver.h"
#include "known_truth.h"
#include "modulation/candidate_list.h"

#include <boost/test/unit_test.hpp>

#include <map>

using namespace gr::zrm;
using namespace gr::zrm::known_truth;
using boost::test_tools::tolerance;

BOOST_AUTO_TEST_SUITE(outer_code)

std::vector<double> random_odds(size_t count, std::mt19937& random)
{
    std::vector<double> odds(count);
    std::generate(odds.begin(), odds.end(), [&] { return std::exp(gaussian(random, 8).real()); });
    return odds;
}

/// Sums over all the words: what the other bits' odds say about one bit.
template <class Weight>
double exact_extrinsic(const std::vector<bit_string>& words,
                       const std::vector<double>& odds,
                       size_t bit,
                       Weight likelihood)
{
    double sums[2] = {};
    for (size_t word = 0; word < words.size(); ++word) {
        double weight = likelihood(word);
        for (size_t other = 0; other < odds.size(); ++other)
            weight *= other != bit && words[word][other] ? odds[other] : 1;
        sums[words[word][bit]] += weight;
    }
    return sums[1] / sums[0];
}

std::vector<bit_string> all_messages(int bits)
{
    std::vector<bit_string> messages(1 << bits);
    for (size_t value = 0; value < messages.size(); ++value)
        for (int bit = 0; bit < bits; ++bit)
            messages[value].push_back(value >> bit & 1);
    return messages;
}

BOOST_AUTO_TEST_CASE(bcjr_equals_the_sum_over_all_codewords)
{
    std::mt19937 random(1);
    std::vector<bit_string> words = all_messages(7);
    std::transform(words.begin(), words.end(), words.begin(), convolutional_encode);
    const std::vector<double> odds = random_odds(words[0].size(), random);
    std::vector<double> extrinsic;
    bcjr_decoder().decode(odds, extrinsic);
    for (size_t bit = 0; bit < odds.size(); ++bit)
        BOOST_TEST(extrinsic[bit] == exact_extrinsic(words, odds, bit, [](size_t) { return 1.0; }),
                   tolerance(1e-9));
}

BOOST_AUTO_TEST_CASE(a_list_of_every_message_demaps_exactly)
{
    std::mt19937 random(2);
    constexpr int bits = 6, count = 1 << bits;
    constexpr float noise = 0.7f;
    std::vector<uint64_t> packed(count);
    std::iota(packed.begin(), packed.end(), 0);
    std::vector<float> correlations(count);
    std::generate(correlations.begin(), correlations.end(),
                  [&] { return gaussian(random, 2).real(); });
    candidate_list list;
    list.assign(bits, count, packed.data(), correlations.data(), count, noise);
    const std::vector<double> priors = random_odds(bits, random);
    double extrinsic[bits];
    list.demap(priors.data(), extrinsic);
    const auto likelihood = [&](size_t word) { return std::exp(2.0 * correlations[word] / noise); };
    for (int bit = 0; bit < bits; ++bit)
        BOOST_TEST(extrinsic[bit] == exact_extrinsic(all_messages(bits), priors, bit, likelihood),
                   tolerance(1e-4));
}

BOOST_AUTO_TEST_CASE(a_list_tells_the_bits_of_a_message_of_any_length)
{
    for (const int bits : {64, 1536, 24576}) {
        std::vector<uint64_t> packed(bits / 64, 1);
        packed.resize(2 * packed.size());
        const float correlations[] = {20, 0};
        candidate_list list;
        list.assign(bits, 2, packed.data(), correlations, 2, 1);
        std::vector<double> priors(bits, 1), extrinsic(bits);
        list.demap(priors.data(), extrinsic.data());
        // The second message, and half of the 256 that stand for the unlisted, say otherwise.
        BOOST_TEST(extrinsic[0] == std::exp(40) / 129, tolerance(0.02));
        BOOST_TEST(list.confidence() == 1, tolerance(1e-6f));
    }
}

BOOST_AUTO_TEST_CASE(the_interleaver_sends_neighbours_in_the_trellis_to_different_words)
{
    for (const int frame_bits : {400, 864, 8064})
        for (const int data_bits : {2, 3, 7}) {
            const interleaver order(frame_bits, data_bits, 17);
            std::map<uint32_t, int> word_of;
            for (size_t place = 0; place < order.sources().size(); ++place)
                word_of[order.sources()[place]] = place / 17;
            BOOST_TEST(word_of.size() == order.sources().size());
            int shared = 0;
            for (auto bit = word_of.begin(); std::next(bit) != word_of.end(); ++bit)
                shared += bit->second == std::next(bit)->second;
            BOOST_TEST(shared == 0);
        }
}

BOOST_AUTO_TEST_CASE(the_known_words_can_stop_at_an_early_pilot)
{
    const coset_code code("II:m=5,q=4");
    const header fields{code, 8191, 0, false, outer_coding{3, 12}};
    const burst_format& format = burst_format::of(fields);
    const burst_words all = format.known_words(fields, code);
    const burst_words first = format.known_words(fields, code, 100);
    BOOST_TEST(first.roles.size() == format.leading_symbols(code) + 10 * 12u);
    BOOST_TEST(std::equal(first.roles.begin(), first.roles.end(), all.roles.begin()));
    BOOST_TEST(std::equal(first.header_code_words.begin(), first.header_code_words.end(),
                          all.header_code_words.begin()));
}

BOOST_AUTO_TEST_SUITE_END()
