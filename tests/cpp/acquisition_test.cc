// The detector, the synchroniser and the demodulator, each against a known truth.

#include "known_truth.h"
#include "ofdm/receive/acquire/arbiter.h"

#include <boost/test/unit_test.hpp>

using namespace gr::zrm;
using namespace gr::zrm::known_truth;

BOOST_AUTO_TEST_SUITE(acquisition)

constexpr int fft_len = 64, symbol_len = 80, trials = 150;
/// The variance of 150 errors is itself good to 12%. This is three times that.
constexpr double chance = 0.35;
const std::optional<int> mcs_of_format[] = {std::nullopt, 2, 0};

std::vector<detection> detections_in(const sample_history& heard, const preamble& known)
{
    std::vector<detection> found;
    detector(symbol_len, {known}).scan(heard, found);
    return found;
}

BOOST_AUTO_TEST_CASE(the_detector_gives_the_start_the_snr_and_the_cfo)
{
    std::mt19937 random(1);
    constexpr double snr = 1, phase_step = 2.1;
    for (int format = 0; format < 3; ++format) {
        const preamble& known = burst_format::all()[format].preamble;
        error_meter phase;
        double strength = 0;
        for (int trial = 0; trial < trials; ++trial) {
            const int start = 100 + trial;
            const auto found = detections_in(on_air(burst_at(start, mcs_of_format[format]),
                                                    phase_step / symbol_len, snr, random),
                                             known);
            const auto best = std::max_element(found.begin(), found.end(), [](auto& a, auto& b) {
                return a.strength < b.strength;
            });
            BOOST_REQUIRE(best != found.end());
            BOOST_TEST(std::abs(best->start - start) < symbol_len / 2);
            phase.add(best->phase_step - phase_step);
            strength += best->strength / trials;
        }
        // Dividing by the largest window's power takes up to a fifth off SNR / (1 + SNR).
        BOOST_TEST((strength > 0.8 * snr / (1 + snr) && strength < snr / (1 + snr)));
        // Delay and correlate: noise times noise in each product, and signal times noise at the
        // ends.
        const double products = known.symbols() - 1;
        const double theory =
            (1 / (2 * snr * snr) + 1 / (snr * products)) / (products * symbol_len);
        BOOST_TEST(phase.variance() < (1 + chance) * 1.15 * theory);
        BOOST_TEST(phase.variance() > (1 - chance) * theory);
    }
}

BOOST_AUTO_TEST_CASE(the_detector_seldom_fires_on_noise_or_dc)
{
    std::mt19937 random(2);
    constexpr int symbols = 3000;
    const sample_history heard = on_air(samples(symbols * symbol_len, 3), 0, 1, random);
    for (const burst_format& format : burst_format::all())
        BOOST_TEST(detections_in(heard, format.preamble).size() < symbols / 200u);
}

BOOST_AUTO_TEST_CASE(the_synchroniser_finds_the_sample_and_nears_the_bound_on_the_cfo)
{
    std::mt19937 random(3);
    constexpr double snr = 4;
    for (int format = 0; format < 3; ++format) {
        const preamble& known = burst_format::all()[format].preamble;
        synchroniser stage(waveform(), known, 4);
        error_meter error;
        for (int trial = 0; trial < trials; ++trial) {
            const double cfo = two_pi / fft_len * (8.0 * trial / trials - 4);
            const auto heard = on_air(burst_at(200, mcs_of_format[format]), cfo, snr, random);
            const auto rough = static_cast<float>(std::arg(phasor(cfo * symbol_len + 0.02)));
            const auto lock =
                stage.lock(heard, {0, 200 - 20 + trial % 40, 0.8f, rough, 1, known.symbols()});
            BOOST_REQUIRE(lock);
            BOOST_TEST(lock->start == 200);
            // The cyclic prefix, less the roll-off, leaves the window 12 samples of room.
            BOOST_TEST((lock->window >= 200 && lock->window <= 212));
            BOOST_TEST(lock->first_symbol == 0);
            error.add((lock->frequency - cfo) * symbol_len);
        }
        // The Cramér-Rao bound on the slope of so many phases (Rife and Boorstyn, 1974).
        const double count = known.symbols();
        const double bound = 6 / (snr * fft_len * count * (count * count - 1));
        BOOST_TEST(error.variance() < (1 + chance) * 1.15 * bound);
        BOOST_TEST(error.variance() > (1 - chance) * bound);
    }
}

BOOST_AUTO_TEST_CASE(the_synchroniser_puts_the_window_where_two_paths_leave_room)
{
    std::mt19937 random(4);
    synchroniser stage(waveform(), burst_format::all()[0].preamble, 4);
    for (int delay = 4; delay <= 12; ++delay) {
        const samples direct = burst_at(200, {});
        samples both = direct;
        for (size_t i = delay; i < both.size(); ++i)
            both[i] += gr_complex(0, 0.7f) * direct[i - delay];
        const auto lock = stage.lock(on_air(both, 0, 100, random), {0, 205, 1, 0, 1, 5});
        BOOST_REQUIRE(lock);
        BOOST_TEST((lock->window >= 200 + delay && lock->window <= 212));
    }
}

BOOST_AUTO_TEST_CASE(the_demodulator_leaves_only_the_noise_of_each_subcarriers_bin)
{
    std::mt19937 random(5);
    constexpr double snr = 10, cfo = 2.6 * two_pi / fft_len;
    const waveform shape;
    const samples word = burst_format::all()[0].preamble.subcarriers(shape.code());
    demodulator stage(shape);
    known_burst sent({}, 0);
    error_meter error;
    for (int trial = 0; trial < trials; ++trial) {
        samples received(word.size());
        const captured_burst burst = sent.capture(on_air(sent.sent, cfo, snr, random), cfo);
        stage.start(burst, {});
        stage.measure_dc();
        stage.demodulate(0, 1, {}, received.data());
        for (size_t i = 0; i < word.size(); ++i)
            received[i] *= phasor(two_pi * shape.layout().carriers()[i] * 2 / fft_len);
        gr_complex gain = 0;
        for (size_t i = 0; i < word.size(); ++i)
            gain += received[i] * std::conj(word[i]) / 32.0f;
        for (size_t i = 0; i < word.size(); ++i)
            error.add(received[i] / gain - word[i]);
    }
    // 32 of the 64 bins hold the signal, and fitting the gain takes one of 32 degrees of freedom.
    BOOST_TEST(error.variance() == 31 / 32.0 / (2 * snr), boost::test_tools::tolerance(0.05));
}

BOOST_AUTO_TEST_CASE(a_burst_full_of_false_preambles_gets_retries_for_only_the_first)
{
    const auto faint_at = [](int64_t start) { return detection{0, start, 0.2f, 0, 1, 6}; };
    arbiter overlaps{waveform(coset_code("standard"))};
    overlaps.note_header({faint_at(0), 0, 1'000'000}, true);
    int retried = 0;
    for (int64_t start = 1000; start < 1'000'000; start += 1000) {
        retried += !overlaps.is_doubtful(faint_at(start));
        overlaps.note_bad_header(faint_at(start), start);
    }
    BOOST_TEST(retried == 101);
    BOOST_TEST(!overlaps.is_doubtful(faint_at(1'000'000)));
}

BOOST_AUTO_TEST_SUITE_END()
