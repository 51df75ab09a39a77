// The estimator of a burst with no pilots gets a known truth in noise, and its error is held
// against its bound.

#include "known_truth.h"
#include "ofdm/receive/channel/decision_estimator.h"
#include "ofdm/receive/channel/symbol_limiter.h"
#include "ofdm/receive/decode/frame_symbols.h"

#include <boost/test/unit_test.hpp>

using namespace gr::zrm;
using namespace gr::zrm::known_truth;

namespace {

constexpr int length = 32, fft_len = 64, symbol_len = 80, preamble_symbols = 5;
/// On each subcarrier, whose signal has a mean power of 1/32 before the channel.
constexpr double snr = 10, noise_power = 1 / (snr * length);

/// A burst of format 1 through three taps of unit power.
struct three_taps : known_burst {
    three_taps() : known_burst({}, 300)
    {
        const std::pair<int, gr_complex> taps[] = {{0, 0.53f}, {3, {0, 0.76f}}, {7, -0.38f}};
        const samples direct = std::exchange(sent, samples(sent.size()));
        truth.resize(length);
        for (const auto& [delay, gain] : taps) {
            for (size_t i = delay; i < sent.size(); ++i)
                sent[i] += gain * direct[i - delay];
            for (int i = 0; i < length; ++i)
                truth[i] += gain *
                            phasor(-two_pi * shape.layout().carriers()[i] * (delay + 2) / fft_len) /
                            std::sqrt(1.0f * length);
        }
    }

    /// The lock misses the CFO by `cfo_error`, in radians per symbol.
    void train(const samples& signal, double cfo_error = 0)
    {
        burst = capture(on_air(signal, cfo_error / symbol_len, snr / 2, random), 0);
        symbols.start(burst, {});
        symbols.measure_dc();
        stage.train(burst, symbols, grid);
    }

    void follow()
    {
        work_budget budget;
        words.start(burst.roles, symbol_role::payload, code, grid, budget);
        BOOST_REQUIRE(stage.follow(burst, symbols, grid, words.decider(), 4, 1, budget));
    }

    /// Apart from a common phase and a small delay, which the trackers take out of the cells too.
    double error_of(const gr_complex* estimate) const
    {
        float best = 0;
        for (double delay = -0.1; delay < 0.1; delay += 0.002) {
            gr_complex match = 0;
            for (int i = 0; i < length; ++i)
                match += estimate[i] * std::conj(truth[i]) *
                         phasor(two_pi * shape.layout().carriers()[i] * delay / fft_len);
            best = std::max(best, std::abs(match));
        }
        return (energy_of(estimate, length) + energy_of(truth.data(), length) - 2 * best) / length;
    }

    samples truth;
    captured_burst burst;
    demodulator symbols{shape};
    resource_grid grid{length};
    frame_symbols words;
    decision_estimator stage{shape};
};

} // namespace

BOOST_FIXTURE_TEST_SUITE(decision_directed, three_taps)

BOOST_AUTO_TEST_CASE(the_preamble_gives_the_channel_and_the_noise_at_their_bounds)
{
    constexpr int trials = 60;
    double error = 0, noise = 0;
    for (int trial = 0; trial < trials; ++trial) {
        train(sent);
        error += error_of(grid.gains(0)) / trials;
        noise += stage.summary().noise / trials;
    }
    const double least_squares = noise_power / preamble_symbols;
    BOOST_CHECK_CLOSE(noise, noise_power, 4);
    // An estimator that knew the three delays would keep 3 of 32 dimensions of the noise.
    BOOST_TEST(error > least_squares * 3 / length);
    BOOST_TEST(error < least_squares / 2);
}

BOOST_AUTO_TEST_CASE(decisions_bring_the_channel_under_the_bound_of_a_recursive_average)
{
    double error = 0, noise = 0;
    for (int trial = 0; trial < 10; ++trial) {
        train(sent);
        follow();
        error += error_of(grid.gains(burst.symbols() - 1)) / 10;
        noise += stage.summary().noise / 10;
    }
    // A step of 1/32 leaves 1/63 of the noise, before the projection.
    BOOST_TEST(error < noise_power / 63);
    BOOST_CHECK_CLOSE(noise, noise_power, 3);
}

BOOST_AUTO_TEST_CASE(the_cfo_is_tracked_near_its_bound)
{
    error_meter error;
    for (int trial = 0; trial < 12; ++trial) {
        train(sent, 0.015); // The synchroniser's CFO is one standard deviation off.
        follow();
        error.add(stage.summary().phase_step - 0.015);
    }
    // The tracker forgets within about 20 symbols, so as to follow phase noise. It must do better
    // than the Cramér-Rao bound on a line through 15.
    BOOST_TEST(error.variance() < 12 / (2 * length * snr) / std::pow(15, 3));
}

BOOST_AUTO_TEST_CASE(a_steady_dc_offset_is_found_to_the_bound_of_its_average)
{
    const gr_complex dc(3, -2);
    error_meter error;
    for (int trial = 0; trial < 100; ++trial) {
        train(sent);
        for (gr_complex& sample : burst.samples)
            sample += dc;
        symbols.measure_dc();
        error.add(symbols.dc() - dc);
    }
    BOOST_CHECK_CLOSE(error.variance(), noise_power / burst.symbols(), 25);
}

BOOST_AUTO_TEST_CASE(the_limiter_tames_a_click_and_a_gain_and_leaves_clean_symbols_alone)
{
    const float power = energy_of(truth.data(), length) / length;
    const auto heard = [&](float gain = 1) {
        samples symbol = truth;
        for (gr_complex& value : symbol)
            value = gain * (value + gaussian(random, noise_power));
        return symbol;
    };
    const auto limited = [&](samples symbol) {
        limit_symbol(symbol.data(), truth, power, noise_power);
        return symbol;
    };
    for (int trial = 0; trial < 200; ++trial) {
        const samples clean = heard();
        BOOST_REQUIRE(limited(clean) == clean);
    }

    samples clicked = heard();
    for (int i : {10, 11, 12})
        clicked[i] += 10 * std::sqrt(power);
    BOOST_TEST(error_of(clicked.data()) > 7 * power);
    BOOST_TEST(error_of(limited(clicked).data()) < 0.5 * power);
    for (float gain : {0.1f, 10.0f})
        BOOST_TEST(std::abs(10 * std::log10(energy_of(limited(heard(gain)).data(), length) /
                                            length / power)) < 5);
}

BOOST_AUTO_TEST_SUITE_END()
