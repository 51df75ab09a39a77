// The stages that work from a burst's pilots, each against a known truth.

#include "known_truth.h"
#include "ofdm/receive/channel/first_path.h"
#include "ofdm/receive/channel/frequency_tracker.h"
#include "ofdm/receive/channel/pilot_estimator.h"

#include <boost/test/unit_test.hpp>

using namespace gr::zrm;
using namespace gr::zrm::known_truth;
using boost::test_tools::tolerance;

BOOST_AUTO_TEST_SUITE(pilot_stages)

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

BOOST_AUTO_TEST_CASE(the_timing_tracker_nears_the_bound_on_the_sfo)
{
    std::mt19937 random(3);
    constexpr double drift = 150e-6 * symbol_len, snr = 0.5;
    constexpr int pilots = 40, interval = 12, trials = 60;
    timing_tracker stage{waveform()};
    error_meter error;
    for (int trial = 0; trial < trials; ++trial) {
        stage.start(burst_format::all()[1], {});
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
    stage.start(burst_format::all()[1], {});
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
    captured_burst burst;
    burst.start(burst_format::all()[1], {0, 0, 0.1, 1}, symbol_len);
    burst.samples = with_noise(samples(1002 * symbol_len), 1, random);
    burst.roles.resize(999);
    demodulator stage{waveform()};
    for (const symbol_timing timing : {symbol_timing{}, symbol_timing{0, 0, 12}}) {
        samples received(999 * length);
        stage.start(burst, timing);
        stage.measure_dc();
        stage.demodulate(0, 999, {}, received.data());
        BOOST_TEST(energy_of(received.data(), received.size()) / received.size() ==
                       stage.noise_share() / fft_len,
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

/// A burst whose every `interval`-th symbol is a pilot of ones, on a grid.
struct pilots_of_ones {
    pilots_of_ones(int symbols, int interval)
    {
        burst.roles.assign(symbols, symbol_role::payload);
        for (int symbol = 0; symbol < symbols; symbol += interval) {
            burst.roles[symbol] = symbol_role::pilot;
            burst.known.push_back(symbol);
        }
        burst.words.assign(burst.known.size() * length, 1);
        grid.reserve(symbols);
    }
    void receive(int symbol, const samples& cells)
    {
        std::copy(cells.begin(), cells.end(), grid.received(symbol));
    }

    captured_burst burst;
    resource_grid grid{length};
    pilot_estimator stage{waveform()};
    work_budget budget;
};

BOOST_AUTO_TEST_CASE(the_channel_estimator_finds_the_paths_the_noise_and_the_cfo)
{
    std::mt19937 random(6);
    constexpr double noise = 0.1, phase_step = 0.03;
    constexpr int pilots = 20, interval = 6, trials = 30, symbols = (pilots - 1) * interval + 1;
    samples channel = path_at(3.3, 0.8f);
    const samples later = path_at(10.6, {0, 0.6f});
    std::transform(channel.begin(), channel.end(), later.begin(), channel.begin(), std::plus<>());
    const auto channel_at = [&](int symbol) {
        samples gains = channel;
        for (gr_complex& gain : gains)
            gain *= phasor(phase_step * symbol);
        return gains;
    };

    pilots_of_ones own(symbols, interval);
    error_meter gain_error, cfo_error;
    double measured_noise = 0;
    for (int trial = 0; trial < trials; ++trial) {
        for (const int symbol : own.burst.known)
            own.receive(symbol, with_noise(channel_at(symbol), noise, random));
        own.stage.estimate(own.burst, own.grid, own.budget);
        for (int symbol = 1; symbol < symbols; symbol += interval) {
            const gr_complex* response = own.grid.gains(symbol);
            const samples truth = channel_at(symbol);
            for (int i = 0; i < length; ++i)
                gain_error.add(response[i] - truth[i]);
        }
        cfo_error.add(own.stage.summary().phase_step - phase_step);
        measured_noise += own.stage.summary().noise / trials;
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
    pilots_of_ones own(30, 1);
    for (int symbol = 0; symbol < 30; ++symbol) {
        own.receive(symbol, with_noise(path_at(5), 0.1, random));
        own.grid.received(symbol)[7] += gaussian(random, 100);
    }
    own.stage.estimate(own.burst, own.grid, own.budget);
    BOOST_TEST(own.grid.noise(15)[20] == 0.1f, tolerance(0.15f));
    BOOST_TEST(own.grid.noise(15)[7] == 100, tolerance(1.0f));
    BOOST_TEST(power_of(own.grid.gains(15)[20]) == 1, tolerance(0.1f));
}

BOOST_AUTO_TEST_CASE(the_estimate_grows_through_a_phase_that_the_pilots_cannot_show)
{
    // Between two pilots the phase passes π/4, where a QPSK symbol is nearest to another.
    std::mt19937 random(8);
    constexpr int interval = 16, symbols = 6 * interval + 1;
    const auto phase_at = [](int symbol) {
        return 0.9 * (1 - std::cos(two_pi * symbol / interval));
    };
    pilots_of_ones own(symbols, interval);
    for (int symbol = 0; symbol < symbols; ++symbol)
        own.receive(symbol, with_noise(path_at(5, phasor(phase_at(symbol))), 0.01, random));
    const auto worst_error = [&] {
        double worst = 0;
        for (int symbol = 0; symbol < symbols; ++symbol)
            worst = std::max<double>(worst, std::abs(own.grid.gains(symbol)[0] -
                                                     path_at(5, phasor(phase_at(symbol)))[0]));
        return worst;
    };
    own.stage.estimate(own.burst, own.grid, own.budget);
    BOOST_TEST(worst_error() > 1);
    samples decided;
    own.stage.grow(
        [&](int symbol, int) {
            const double error =
                std::arg(own.grid.received(symbol)[0] * std::conj(own.grid.gains(symbol)[0]));
            decided.assign(length, phasor(M_PI / 2 * std::round(error / (M_PI / 2))));
            return decided.data();
        },
        own.budget);
    BOOST_TEST(worst_error() < 0.2);
}

BOOST_AUTO_TEST_CASE(a_steady_drift_is_tracked_better_than_a_pilot_measures_its_own_phase)
{
    constexpr double snr = 0.3, drift = 1.2e-3; // in radians per symbol, in each symbol
    known_burst sent(2, 500);
    const auto phase_at = [](double symbol) { return drift * symbol * symbol / 2; };
    for (size_t i = 0; i < sent.sent.size(); ++i)
        sent.sent[i] *= phasor(phase_at((i - sent.start - 10.0 - fft_len / 2) / symbol_len));
    error_meter error;
    for (int trial = 0; trial < 20; ++trial) {
        const captured_burst burst = sent.capture(on_air(sent.sent, 0.1, snr, sent.random), 0.1);
        demodulator symbols(sent.shape);
        symbols.start(burst, burst.timing);
        symbols.measure_dc();
        const std::vector<symbol_offset> track = track_frequency(sent.shape, burst, symbols);
        double mean = 0;
        for (int symbol = 0; symbol < burst.symbols(); ++symbol)
            mean += (track[symbol].phase - phase_at(symbol)) / burst.symbols();
        for (int symbol = 0; symbol < burst.symbols(); ++symbol)
            error.add(track[symbol].phase - phase_at(symbol) - mean);
    }
    BOOST_TEST(error.variance() < 1 / (2 * fft_len * snr) * 0.6);
}

BOOST_AUTO_TEST_CASE(
    the_first_path_is_found_before_a_stronger_one_that_the_bandwidth_barely_resolves)
{
    std::mt19937 random(9);
    delay_transform transform{waveform()};
    for (double gap = 2; gap < 12; gap += 0.37) {
        samples gains = path_at(-gap);
        const samples later = path_at(0, 1.6f * phasor(random()));
        std::transform(gains.begin(), gains.end(), later.begin(), gains.begin(), std::plus<>());
        BOOST_TEST(std::abs(first_path(transform, with_noise(gains, 1e-3, random), 1e-3) + gap) <
                   0.1);
    }
}

BOOST_AUTO_TEST_SUITE_END()
