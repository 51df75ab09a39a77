// The outer code and format 2's estimators, each against a known truth.

#include "known_truth.h"
#include "ofdm/receive/format_2/burst_capture.h"
#include "ofdm/receive/format_2/channel_estimator.h"

#include <boost/test/unit_test.hpp>

#include <set>

using namespace gr::zrm;
using namespace gr::zrm::format_2;
using namespace gr::zrm::known_truth;
using boost::test_tools::tolerance;

BOOST_AUTO_TEST_SUITE(burst_format_2)

constexpr int fft_len = 64, symbol_len = 80, length = 32;

samples path_at(double delay, gr_complex gain = 1)
{
    samples gains;
    const waveform shape;
    for (const int bin : shape.layout().carriers())
        gains.push_back(gain * phasor(-two_pi * bin * delay / fft_len));
    return gains;
}

samples with_noise(samples values, double power, std::mt19937& random)
{
    for (gr_complex& value : values)
        value += gaussian(random, power);
    return values;
}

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

BOOST_AUTO_TEST_CASE(the_timing_tracker_nears_the_bound_on_the_sfo)
{
    std::mt19937 random(3);
    constexpr double drift = 150e-6 * symbol_len, snr = 0.5;
    constexpr int pilots = 40, interval = 12, trials = 60;
    timing_tracker stage{waveform()};
    error_meter error;
    for (int trial = 0; trial < trials; ++trial) {
        stage.restart();
        for (int symbol = 0; symbol < pilots * interval; symbol += interval) {
            const samples gains = path_at(6 + (drift - stage.drift()) * symbol, phasor(random()));
            stage.update(symbol, with_noise(gains, 1 / snr, random).data());
        }
        error.add(stage.drift() - drift);
    }
    // The Cramér-Rao bound on one delay, and then on the slope of a line through so many.
    const double second_moment = std::pow(two_pi / fft_len, 2) * 2 * (16 * 17 * 33 / 6);
    const double bound =
        12 / (2 * snr * second_moment * interval * interval * pilots * (pilots * pilots - 1));
    BOOST_TEST(error.variance() < 3 * bound);
    BOOST_TEST(error.variance() > bound / 2);
}

BOOST_AUTO_TEST_CASE(the_timing_tracker_spares_the_prefix_that_the_paths_leave)
{
    timing_tracker stage{waveform()};
    samples gains = path_at(2);
    const samples later = path_at(9, 0.6f);
    std::transform(gains.begin(), gains.end(), later.begin(), gains.begin(), std::plus<>());
    for (int symbol = 0; symbol < 9; ++symbol)
        stage.update(symbol, gains.data());
    BOOST_TEST(stage.timing_with_spare_prefix().shift == 2);
    BOOST_TEST(stage.timing_with_spare_prefix().spare_prefix == 12 - 7);
}

BOOST_AUTO_TEST_CASE(averaging_the_prefix_lowers_the_noise_as_stated)
{
    std::mt19937 random(4);
    captured_burst burst{
        {0, 20, 0.1, 1}, with_noise(samples(300 * symbol_len), 1, random), {}, {}, {}};
    burst.known.roles.resize(299);
    burst_demodulator stage{waveform()};
    stage.tune(burst.lock);
    for (const symbol_timing timing : {symbol_timing{}, symbol_timing{0, 0, 12}}) {
        samples received;
        stage.demodulate_all(burst, timing, received);
        BOOST_TEST(energy_of(received.data(), received.size()) / received.size() ==
                       stage.noise_share(timing) / fft_len,
                   tolerance(0.03));
    }
}

BOOST_AUTO_TEST_CASE(the_fading_smoother_knows_its_own_error)
{
    std::mt19937 random(5);
    error_meter error;
    double predicted = 0;
    for (int trial = 0; trial < 10; ++trial) {
        // Watterson's Gaussian spectrum, with a spread of 2% of the symbol rate.
        samples gains(400), tone(gains.size());
        for (int i = 0; i < 20; ++i) {
            fill_with_tone(tone.data(), tone.size(), gaussian(random, 1 / 20.0),
                           gaussian(random, 2).real() * 0.01 * two_pi);
            std::transform(gains.begin(), gains.end(), tone.begin(), gains.begin(), std::plus<>());
        }
        std::vector<gain_measurement> measured;
        for (int symbol = 0; symbol < 400; ++symbol)
            measured.push_back({symbol, gains[symbol] + gaussian(random, 0.1), 0.1f});
        std::vector<gain_estimate> estimates;
        smooth_fading(measured, likeliest_fading(measured), estimates);
        for (int symbol = 0; symbol < 400; ++symbol) {
            error.add(estimates[symbol].gain - gains[symbol]);
            predicted += estimates[symbol].variance;
        }
    }
    // The Wiener filter of that spectrum leaves 0.0068, and 0.0073 without the symbol's own.
    BOOST_TEST((error.variance() > 0.006 && error.variance() < 0.0073 * 1.4));
    BOOST_TEST(predicted == error.sum, tolerance(0.5));
}

BOOST_AUTO_TEST_CASE(the_channel_estimator_finds_the_paths_the_noise_and_the_cfo)
{
    std::mt19937 random(6);
    constexpr double noise = 0.1, phase_step = 0.03;
    constexpr int pilots = 20, interval = 6, trials = 30, symbols = (pilots - 1) * interval + 1;
    samples channel = path_at(3.3, 0.8f);
    const samples later = path_at(10.6, {0, 0.6f}), ones(length, 1);
    std::transform(channel.begin(), channel.end(), later.begin(), channel.begin(), std::plus<>());
    const auto channel_at = [&](int symbol) {
        samples gains = channel;
        for (gr_complex& gain : gains)
            gain *= phasor(phase_step * symbol);
        return gains;
    };

    channel_estimator stage{waveform()};
    error_meter gain_error, cfo_error;
    double measured_noise = 0;
    for (int trial = 0; trial < trials; ++trial) {
        channel_observations seen;
        for (int symbol = 0; symbol < symbols; symbol += interval)
            seen.add(symbol, 1, with_noise(channel_at(symbol), noise, random).data(), ones.data(),
                     length);
        stage.estimate(seen, symbols);
        samples response(length);
        for (int symbol = 1; symbol < symbols; symbol += interval) {
            stage.response(symbol, response.data());
            const samples truth = channel_at(symbol);
            for (int i = 0; i < length; ++i)
                gain_error.add(response[i] - truth[i]);
        }
        cfo_error.add(stage.phase_step() - phase_step);
        measured_noise += stage.noise() / trials;
    }
    BOOST_TEST(measured_noise == noise, tolerance(0.03));
    // Two complex gains, two delays and the CFO: seven real unknowns, each worth half a complex
    // one.
    const double gain_bound = 3.5 * noise / (pilots * length);
    BOOST_TEST(
        (gain_error.variance() > 0.7 * gain_bound && gain_error.variance() < 3 * gain_bound));
    const double cfo_bound =
        6 * noise / (length * interval * interval * pilots * (pilots * pilots - 1));
    BOOST_TEST(cfo_error.variance() < 3 * cfo_bound);
}

BOOST_AUTO_TEST_CASE(the_channel_estimator_scales_down_a_jammed_subcarrier)
{
    std::mt19937 random(7);
    const samples channel = path_at(5), ones(length, 1);
    channel_observations seen;
    for (int symbol = 0; symbol < 30; ++symbol) {
        samples gains = with_noise(channel, 0.1, random);
        gains[7] += gaussian(random, 100);
        seen.add(symbol, 1, gains.data(), ones.data(), length);
    }
    channel_estimator stage{waveform()};
    stage.estimate(seen, 30);
    samples response(length);
    stage.response(15, response.data());
    BOOST_TEST(stage.noise() == 0.1f, tolerance(0.15f));
    BOOST_TEST(power_of(response[7]) == 0.1f / 100, tolerance(1.0f));
    BOOST_TEST(power_of(response[20]) == 1, tolerance(0.1f));
}

BOOST_AUTO_TEST_SUITE_END()
