// The front end on samples alone: what it leaves of a known interferer, and of the signal.

#include "dsp/tone.h"
#include "ofdm/receive/front_end/front_end.h"
#include "ofdm/receive/order_statistics.h"
#include "ofdm/transmitter.h"

#include <boost/test/unit_test.hpp>

#include <random>

using namespace gr::zrm;

namespace {

using samples = std::vector<gr_complex>;
constexpr int fft_len = 64, symbol_len = 80, gap = 1500;

struct collector final : front_end_sink {
    void take(const gr_complex* next, size_t count) override
    {
        output.insert(output.end(), next, next + count);
    }
    void note_gain_step(int64_t position) override { steps.push_back(position); }
    void note_impulse(int64_t first, int64_t) override { impulses.push_back(first); }
    void note_excision(int64_t, int64_t, double, double) override { ++excisions; }

    samples output;
    std::vector<int64_t> steps, impulses;
    int excisions = 0;
};

/// One burst of unit power between two gaps, at an SNR of 10 dB.
struct one_burst {
    one_burst()
    {
        transmitter sender(shape, std::sqrt(2.0f));
        length = sender.start(byte_string(150, 7), 0, false);
        clean.resize(length + 2 * gap);
        sender.read(&clean[gap], length);
        for (gr_complex& sample : clean)
            sample += noise(0.1f);
        heard = clean;
    }

    gr_complex noise(float power)
    {
        return std::sqrt(power / 2) * gr_complex(normal(random), normal(random));
    }

    void add_tone(double bins, float power, size_t first = 0, size_t end = SIZE_MAX)
    {
        samples tone(heard.size());
        fill_with_tone(tone.data(), tone.size(), std::sqrt(power) * phasor(7 * bins * bins),
                       two_pi * bins / fft_len);
        for (size_t i = first; i < std::min(end, heard.size()); ++i)
            heard[i] += tone[i];
    }

    /// Many tones close together make a Gaussian band, from bin 22 to bin 30.
    void add_neighbour(float power)
    {
        constexpr int tones = 50;
        for (int i = 0; i < tones; ++i)
            add_tone(22 + 8.0 * i / tones, power / tones);
    }

    collector cleaned(size_t chunk = SIZE_MAX)
    {
        collector sink;
        front_end stage(shape, 4);
        for (size_t first = 0, count; first < heard.size(); first += count)
            stage.process(&heard[first], count = std::min(chunk, heard.size() - first), sink);
        held_back = heard.size() - sink.output.size();
        stage.flush(sink);
        found = stage.survey().found();
        BOOST_REQUIRE(sink.output.size() == heard.size());
        return sink;
    }

    /// The energy by which the output differs from the clean stream in the burst, but for a gain.
    double error_in(const collector& sink) const
    {
        const auto gain = static_cast<float>(
            std::sqrt(energy_of(&clean[gap], length) / energy_of(&sink.output[gap], length)));
        double sum = 0;
        for (int i = gap + symbol_len; i < gap + length - symbol_len; ++i)
            sum += power_of(gain * sink.output[i] - clean[i]);
        return sum;
    }

    std::mt19937 random{1};
    std::normal_distribution<float> normal;
    const waveform shape;
    int length;
    samples clean, heard;
    size_t held_back = 0;
    std::vector<interference> found;
};

} // namespace

BOOST_FIXTURE_TEST_SUITE(front_end_stages, one_burst)

BOOST_AUTO_TEST_CASE(a_ranked_power_is_within_4_percent)
{
    std::vector<float> powers(41);
    std::generate(powers.begin(), powers.end(), [&] { return std::exp(20 * normal(random)); });
    std::vector<float> sorted = powers;
    std::sort(sorted.rbegin(), sorted.rend());
    for (int rank = 1; rank <= 41; ++rank)
        BOOST_CHECK_CLOSE(ranked_power(powers.data(), 41, rank), sorted[rank - 1], 4);
}

BOOST_AUTO_TEST_CASE(the_floor_is_the_signals_whatever_tones_lie_on_it)
{
    for (double bins : {-9.3, 2.0, 11.5})
        add_tone(bins, 10);
    const band_plan plan(shape, 4);
    periodogram spectrum(plan, 1024);
    spectrum.load(&heard[gap + 2000], 0);
    spectrum.measure();
    // Half of the band holds the signal, and a Hann window passes 3/8 of the power.
    BOOST_CHECK_CLOSE(spectrum.floor(), (2 + 0.1) * 0.375 / 1024, 20);
}

BOOST_AUTO_TEST_CASE(the_level_monitor_is_quiet_on_noise_and_quick_on_a_step)
{
    samples hiss(80'000);
    std::generate(hiss.begin(), hiss.end(), [&] { return gr_complex(5, 0) + noise(1); });
    level_monitor monitor(symbol_len);
    const int block_len = monitor.block_len(), blocks = hiss.size() / block_len;
    monitor.restart(block_len, 5);
    BOOST_TEST(monitor.blocks_before_alarm(hiss.data(), blocks) == blocks);
    for (const auto& [power, most_blocks] : {std::pair(100.0f, 0), {0.01f, 1}, {3.0f, 4}}) {
        std::generate(hiss.begin(), hiss.begin() + 800, [&, p = power] { return noise(p); });
        monitor.restart(block_len, 0);
        BOOST_TEST(monitor.blocks_before_alarm(hiss.data(), 100) <= most_blocks);
    }
}

BOOST_AUTO_TEST_CASE(a_clean_stream_passes_bit_for_bit_and_at_once)
{
    for (gr_complex& sample : heard)
        sample += gr_complex(3, 1);
    const collector sink = cleaned();
    BOOST_TEST((sink.output == heard));
    BOOST_TEST(held_back < 8u);
    BOOST_TEST(sink.excisions == 0);
}

BOOST_AUTO_TEST_CASE(a_tone_costs_under_a_subcarrier_and_is_measured)
{
    add_tone(5.4, 100);
    BOOST_TEST(error_in(cleaned()) < length * 0.6 / 32);
    BOOST_REQUIRE(found.size() == 1u);
    BOOST_TEST(found[0].kind_name() == "tone");
    BOOST_CHECK_SMALL(found[0].frequency - 5.4, 0.01);
    BOOST_CHECK_SMALL(found[0].inr_db - 30, 1.0);
}

BOOST_AUTO_TEST_CASE(keying_a_tone_adds_little_to_that)
{
    // A notch of one subcarrier alone would leave an energy of 650 at each edge.
    add_tone(-7.7, 100, 3001, 5555);
    BOOST_TEST(error_in(cleaned()) < length * 0.6 / 32);
}

BOOST_AUTO_TEST_CASE(an_impulse_beside_a_neighbour_costs_little_more_than_its_own_samples)
{
    add_neighbour(1000);
    const double without = error_in(cleaned());
    // The noise in the neighbour's bins goes with it.
    BOOST_TEST(without < length * 0.1 * 12 / fft_len);
    for (int i = 4000; i < 4006; ++i)
        heard[i] += noise(1000);
    const collector sink = cleaned();
    BOOST_TEST(error_in(sink) < without + 30);
    BOOST_TEST(std::count_if(sink.impulses.begin(), sink.impulses.end(),
                             [](int64_t first) { return std::abs(first - 4000) < 4; }) == 1);
}

BOOST_AUTO_TEST_CASE(a_gain_step_is_found_within_a_block_or_two_and_undone_within_1_db)
{
    constexpr int step = 4003;
    for (float gain : {10.0f, 0.1f}) {
        heard = clean;
        std::for_each(heard.begin() + step, heard.end(), [&](gr_complex& each) { each *= gain; });
        const collector sink = cleaned();
        BOOST_REQUIRE(sink.steps.size() == 1u);
        BOOST_TEST(std::abs(sink.steps[0] - step) < 16);
        BOOST_CHECK_CLOSE(power_of(sink.output[step + 500]), power_of(clean[step + 500]), 25);
    }
}

BOOST_AUTO_TEST_CASE(chunks_change_no_sample)
{
    add_tone(3.3, 30, 2500, 7000);
    std::for_each(heard.begin() + 2000, heard.begin() + 5000, [](gr_complex& each) { each *= 8; });
    heard[6000] = 100;
    const samples whole = cleaned().output;
    for (size_t chunk : {1, 77, 2049})
        BOOST_TEST((cleaned(chunk).output == whole));
}

BOOST_AUTO_TEST_CASE(the_excisor_lets_go_once_the_band_is_clean)
{
    add_tone(5.4, 100);
    for (int i = 0; i < 400 * symbol_len; ++i)
        heard.push_back(noise(0.1f));
    const collector sink = cleaned();
    BOOST_TEST(held_back < 8u);
    BOOST_CHECK_SMALL(std::arg(sink.output.end()[-100] / heard.end()[-100]), 1e-5f);
}

BOOST_AUTO_TEST_CASE(three_symbols_of_silence_part_one_stream_from_the_next)
{
    add_tone(5.4, 100);
    heard.resize(heard.size() + 3 * symbol_len);
    heard.insert(heard.end(), clean.begin(), clean.end());
    for (size_t chunk : {size_t{100}, SIZE_MAX}) {
        const samples output = cleaned(chunk).output;
        BOOST_TEST(std::equal(clean.rbegin(), clean.rend(), output.rbegin()));
    }
}

BOOST_AUTO_TEST_SUITE_END()
