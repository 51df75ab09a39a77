// Whole bursts through the whole receiver. The recordings were made on x86, so on another processor
// these tests show that both ends agree.

#include "known_truth.h"
#include "ofdm/receive/receiver.h"

#include <gnuradio/zrm/decoder.h>

#include <boost/test/unit_test.hpp>

#include <fstream>

using namespace gr::zrm;
using namespace gr::zrm::known_truth;

namespace {

template <class Part>
samples read_recording(const std::string& name, float full_scale)
{
    std::ifstream file(ZRM_TEST_DATA "/" + name, std::ios::binary);
    BOOST_REQUIRE(file.is_open());
    samples read;
    for (Part parts[2]; file.read(reinterpret_cast<char*>(parts), sizeof(parts));)
        read.emplace_back(parts[0] / full_scale, parts[1] / full_scale);
    return read;
}

std::string only_payload_in(const samples& stream)
{
    receiver listener(waveform(), 4, 64);
    std::vector<reception> heard;
    listener.process(stream.data(), stream.size(), heard);
    listener.flush(heard);
    BOOST_REQUIRE(heard.size() == 1 && heard[0].payload);
    return {heard[0].payload->begin(), heard[0].payload->end()};
}

samples burst_of(const std::string& text, uint32_t sequence, int mcs)
{
    transmitter sender(waveform(), 1);
    samples burst(sender.start({text.begin(), text.end()}, sequence, true, mcs));
    sender.read(burst.data(), burst.size());
    return burst;
}

} // namespace

BOOST_AUTO_TEST_SUITE(recordings)

BOOST_AUTO_TEST_CASE(format_1_decodes)
{
    BOOST_TEST(only_payload_in(read_recording<float>("format-1.sigmf-data", 1)) ==
               "gr-zrm burst format 1");
}

BOOST_AUTO_TEST_CASE(each_mcs_decodes_and_is_what_we_send)
{
    for (int mcs = 0; mcs <= 8; ++mcs)
        BOOST_TEST_CONTEXT("MCS " << mcs)
        {
            const std::string name = "format-2/mcs-" + std::to_string(mcs) + ".ci8";
            const samples recorded = read_recording<int8_t>(name, 127);
            const samples sent = burst_of(only_payload_in(recorded), 258, mcs);
            BOOST_REQUIRE(sent.size() == recorded.size());
            float largest_error = 0;
            for (size_t i = 0; i < sent.size(); ++i)
                largest_error = std::max(largest_error, std::abs(sent[i] - recorded[i]));
            // Half a step of rounding in each of I and Q.
            BOOST_TEST(largest_error < 0.72f / 127);
        }
}

BOOST_AUTO_TEST_CASE(every_target_carries_a_burst_through_noise_as_strong_as_itself)
{
    std::mt19937 random(1);
    samples stream = burst_of("there and back", 0, 2);
    stream.insert(stream.begin(), 300, 0);
    for (gr_complex& sample : stream)
        sample += gaussian(random, 0.5);
    for (const std::string& target : simd_targets()) {
        set_simd_target(target);
        BOOST_TEST(only_payload_in(stream) == "there and back");
    }
    set_simd_target("");
}

BOOST_AUTO_TEST_SUITE_END()
