// Each estimator of format 1 gets a known truth in noise, and its error is held against its bound.

#include "framing/burst_format.h"
#include "ofdm/receive/format_1/dc_canceller.h"
#include "ofdm/receive/format_1/phase_tracker.h"
#include "ofdm/receive/format_1/symbol_limiter.h"

#include <boost/test/unit_test.hpp>

#include <random>

using namespace gr::zrm;
using namespace gr::zrm::format_1;

namespace {

using subcarriers = std::vector<gr_complex>;
constexpr int length = 32, fft_len = 64, symbol_len = 80, preamble_symbols = 5;
constexpr float noise_power = 0.1f; ///< on each subcarrier, whose signal has a mean power of 1

/// Three taps, and a channel estimator that has heard a preamble through them.
struct three_taps {
    three_taps()
    {
        for (int bin : shape.layout().carriers()) {
            const auto tap = [&](int delay) { return phasor(-two_pi * bin * delay / fft_len); };
            truth.push_back(0.7f * tap(2) + gr_complex(0, 1) * tap(5) - 0.5f * tap(9));
        }
        const auto scale = static_cast<float>(std::sqrt(length / energy_of(truth.data(), length)));
        for (gr_complex& gain : truth)
            gain *= scale;
        train();
    }

    gr_complex noise() { return {normal(random), normal(random)}; }

    void train()
    {
        const subcarriers word = known.subcarriers(header_code(shape.code()));
        subcarriers received, rotations;
        for (int symbol = 0; symbol < preamble_symbols; ++symbol) {
            rotations.push_back(known.rotation(symbol));
            for (int i = 0; i < length; ++i)
                received.push_back(truth[i] * word[i] * rotations.back() + noise());
        }
        channel.train(received.data(), rotations);
    }

    /// A symbol with its word divided out, after this phase and this delay in samples.
    subcarriers heard(double phase = 0, double delay = 0)
    {
        subcarriers gains(length);
        for (int i = 0; i < length; ++i)
            gains[i] =
                truth[i] * phasor(phase - two_pi * shape.layout().carriers()[i] * delay / fft_len) +
                noise();
        return gains;
    }

    double error_of(const subcarriers& estimate) const
    {
        double sum = 0;
        for (int i = 0; i < length; ++i)
            sum += power_of(estimate[i] - truth[i]);
        return sum / length;
    }

    std::mt19937 random{1};
    std::normal_distribution<float> normal{0, std::sqrt(noise_power / 2)};
    const waveform shape;
    const preamble known = burst_format::all().front().preamble;
    subcarriers truth;
    channel_estimator channel{shape, known};
};

} // namespace

BOOST_FIXTURE_TEST_SUITE(format_1_stages, three_taps)

BOOST_AUTO_TEST_CASE(the_preamble_gives_the_channel_and_the_noise_at_their_bounds)
{
    constexpr int trials = 60;
    double raw = 0, filtered = 0, noise = 0;
    for (int trial = 0; trial < trials; ++trial) {
        train();
        raw += error_of(channel.average()) / trials;
        filtered += error_of(channel.response()) / trials;
        noise += channel.noise() / trials;
    }
    const double least_squares = noise_power / preamble_symbols;
    BOOST_CHECK_CLOSE(raw, least_squares, 10);
    BOOST_CHECK_CLOSE(noise, noise_power, 4);
    // An estimator that knew the three delays would keep 3 of 32 dimensions of the noise.
    BOOST_TEST(filtered > least_squares * 3 / length);
    BOOST_TEST(filtered < least_squares / 2);
}

BOOST_AUTO_TEST_CASE(decisions_bring_the_channel_to_the_bound_of_a_recursive_average)
{
    constexpr int settling = 100, symbols = 1000;
    double error = 0, noise = 0;
    for (int symbol = -settling; symbol < symbols; ++symbol) {
        channel.update(heard().data(), 1, 1);
        error += symbol < 0 ? 0 : error_of(channel.average()) / symbols;
        noise += symbol < 0 ? 0 : channel.noise() / symbols;
    }
    // A step of 1/32 leaves 1/63 of the noise.
    BOOST_CHECK_CLOSE(error, noise_power / 63, 15);
    BOOST_CHECK_CLOSE(noise, noise_power, 3);
}

BOOST_AUTO_TEST_CASE(cpe_cfo_and_sfo_are_tracked_near_their_bounds)
{
    constexpr int trials = 12, symbols = 100;
    constexpr double phase_step = 0.3, sfo = 80e-6;
    double cpe_error = 0, cfo_error = 0, sfo_error = 0;
    for (int trial = 0; trial < trials; ++trial) {
        train();
        phase_tracker tracker(shape);
        // The synchroniser's CFO is one standard deviation off.
        tracker.start(channel, phase_step + 0.015, preamble_symbols);
        for (int symbol = preamble_symbols; symbol < preamble_symbols + symbols; ++symbol) {
            subcarriers forecast(length),
                gains = heard(phase_step * symbol, sfo * symbol_len * symbol);
            tracker.forecast(1, forecast.data());
            gr_complex noiseless = 0;
            for (int i = 0; i < length; ++i) {
                const double delay = sfo * symbol_len * symbol;
                const gr_complex rotation = phasor(
                    phase_step * symbol - two_pi * shape.layout().carriers()[i] * delay / fft_len);
                noiseless += truth[i] * rotation * std::conj(forecast[i] * channel.response()[i]);
                gains[i] *= std::conj(forecast[i]);
            }
            const gr_complex measured = tracker.update(gains.data(), channel).measured;
            cpe_error +=
                std::pow(std::arg(measured * std::conj(noiseless)), 2) / (trials * symbols);
        }
        cfo_error += std::pow(tracker.frequency() * symbol_len - phase_step, 2) / trials;
        sfo_error += std::pow((tracker.clock_offset() - sfo) * symbol_len, 2) / trials;
    }

    // The Cramér-Rao bounds on one symbol's phase and delay, and on the slope of a line through
    // them.
    double second_moment = 0;
    for (int i = 0; i < length; ++i)
        second_moment +=
            power_of(truth[i]) * std::pow(two_pi * shape.layout().carriers()[i] / fft_len, 2);
    const double phase_bound = noise_power / (2 * length),
                 delay_bound = noise_power / (2 * second_moment);
    const auto of_slope = [](double bound, double count) {
        return 12 * bound / std::pow(count, 3);
    };
    BOOST_CHECK_CLOSE(cpe_error, phase_bound, 15);
    // The trackers forget within about 20 symbols, so as to follow phase noise. They must do better
    // than a line through 15.
    BOOST_TEST(cfo_error < of_slope(phase_bound, 15));
    BOOST_TEST(sfo_error < of_slope(delay_bound, 15));
}

BOOST_AUTO_TEST_CASE(a_steady_dc_offset_is_found_to_the_bound_of_its_average)
{
    constexpr int windows = 3000;
    const gr_complex dc(3, -2), own_mean(0.5, 0.8);
    subcarriers means, rotations;
    for (int symbol = 0; symbol < preamble_symbols; ++symbol) {
        rotations.push_back(known.rotation(symbol));
        means.push_back(dc + own_mean * rotations.back() + noise());
    }
    dc_canceller canceller;
    for (gr_complex offset : canceller.train(means.data(), rotations, length))
        BOOST_TEST(power_of(offset - dc) < 6 * noise_power);

    double error = 0;
    for (int window = 0; window < windows; ++window) {
        canceller.update(dc + noise());
        error += power_of(canceller.offset_in(dc + own_mean, 1, noise_power) - dc) / windows;
    }
    // A step of 1/16 leaves 1/31 of the noise.
    BOOST_CHECK_CLOSE(error, noise_power / 31, 25);
}

BOOST_AUTO_TEST_CASE(the_limiter_tames_a_click_and_a_gain_and_leaves_clean_symbols_alone)
{
    symbol_limiter limiter(length);
    for (int trial = 0; trial < 200; ++trial) {
        const subcarriers clean = heard();
        subcarriers limited = clean;
        limiter.limit(limited.data(), 1, channel);
        BOOST_REQUIRE(limited == clean);
    }

    subcarriers clicked = heard();
    for (int i : {10, 11, 12})
        clicked[i] += 10;
    BOOST_TEST(error_of(clicked) > 9);
    limiter.limit(clicked.data(), 1, channel);
    BOOST_TEST(error_of(clicked) < 0.5);

    for (float gain : {0.1f, 10.0f}) {
        subcarriers scaled = heard();
        for (gr_complex& value : scaled)
            value *= gain;
        limiter.limit(scaled.data(), 1, channel);
        BOOST_TEST(std::abs(10 * std::log10(energy_of(scaled.data(), length) / length)) < 5);
    }
}

BOOST_AUTO_TEST_SUITE_END()
