// Also the tests for ThreadSanitizer.

#include "known_truth.h"
#include "ofdm/receive/receiver.h"

#include <gnuradio/blocks/null_sink.h>
#include <gnuradio/blocks/vector_source.h>
#include <gnuradio/top_block.h>
#include <gnuradio/zrm/amplifier.h>
#include <gnuradio/zrm/coset_encoder.h>
#include <gnuradio/zrm/ofdm_demapper.h>
#include <gnuradio/zrm/ofdm_mapper.h>
#include <gnuradio/zrm/ofdm_rx.h>
#include <gnuradio/zrm/ofdm_tx.h>
#include <gnuradio/zrm/pmepr_probe.h>
#include <gnuradio/zrm/soft_decoder.h>

#include <boost/test/unit_test.hpp>

#include <thread>

using namespace gr;

BOOST_AUTO_TEST_SUITE(threads)

BOOST_AUTO_TEST_CASE(setters_against_a_running_flowgraph, *boost::unit_test::timeout(100))
{
    const zrm::coset_code code("standard");
    const auto source = blocks::vector_source_b::make({0, 1, 1}, true);
    const auto transmitter = zrm::ofdm_tx::make();
    const auto amplifier = zrm::amplifier::make();
    const auto receiver = zrm::ofdm_rx::make(zrm::waveform(), {4, 1024, 0, 2});
    const auto probe = zrm::pmepr_probe::make(80, "samples", 0, 10);
    const auto encoder = zrm::coset_encoder::make(code);
    const auto mapper = zrm::ofdm_mapper::make(code, {}, true, 1, true);
    const auto demapper = zrm::ofdm_demapper::make(code);
    const auto decoder = zrm::soft_decoder::make(code, 0, true);

    const auto graph = make_top_block("setters");
    const auto chain = [&](const std::vector<basic_block_sptr>& blocks) {
        for (size_t i = 1; i < blocks.size(); ++i)
            graph->connect(blocks[i - 1], 0, blocks[i], 0);
    };
    chain({source, transmitter, amplifier, receiver});
    chain({amplifier, probe, blocks::null_sink::make(sizeof(float))});
    chain({blocks::vector_source_b::make({0, 1, 1}, true), encoder, mapper, demapper, decoder,
           blocks::null_sink::make(sizeof(float))});

    for (uint64_t run = 1; run <= 2; ++run) {
        graph->start();
        for (int turn = 0; receiver->counters().packets < 5 * run; ++turn) {
            transmitter->set_peak(turn % 2 ? 0.5f : 0.7f);
            amplifier->set_backoff_db(5 + turn % 3);
            amplifier->_post(pmt::mp("backoff"), pmt::from_double(6));
            decoder->set_noise_variance(0.1f + turn % 2);
            transmitter->set_mcs(turn % 3 ? std::optional(2 + turn % 2) : std::nullopt);
            encoder->set_code(turn % 2 ? "standard" : "robust");
            BOOST_REQUIRE(!std::isinf(receiver->quality().frequency_offset));
            probe->set_bound(turn % 4);
            if (turn % 16 == 0)
                probe->reset();
            BOOST_REQUIRE(pmt::is_dict(probe->stats()) && probe->last() >= 0);
            BOOST_REQUIRE(transmitter->counters().dropped == 0);
            std::this_thread::sleep_for(std::chrono::milliseconds(1));
        }
        graph->stop();
        graph->wait();
    }
    BOOST_TEST(transmitter->counters().sent >= receiver->counters().packets);
}

BOOST_AUTO_TEST_CASE(a_pool_keeps_weak_bursts_in_order_and_may_end_in_the_middle)
{
    using namespace zrm::known_truth;
    constexpr int bursts = 12, mcs = 2;
    std::mt19937 random(1);
    samples stream;
    for (int i = 0; i < bursts; ++i)
        for (gr_complex sample : burst_at(200, mcs, 10 + i))
            stream.push_back(sample + gaussian(random, 3));

    for (const bool realtime : {false, true}) {
        std::vector<zrm::reception> heard;
        zrm::receiver listener(zrm::waveform(), 4, 1024, {3, realtime});
        listener.process(stream.data(), stream.size(), heard);
        listener.flush(heard);
        BOOST_REQUIRE(heard.size() == bursts);
        for (int i = 0; i < bursts; ++i)
            BOOST_TEST((heard[i].payload ? heard[i].payload->size() == 10u + i : realtime));
        // The receiver goes while its threads still have work.
        listener.process(stream.data(), stream.size(), heard);
    }
}

BOOST_AUTO_TEST_CASE(the_scheduler_keeps_the_order_and_hurries_only_under_a_backlog)
{
    for (const bool realtime : {false, true})
        for (const int count : {3, 7}) {
            std::atomic<bool> may_go_on = false;
            zrm::scheduler stage({1, realtime}, INFINITY, [&] {
                return [&](const zrm::captured_burst&, zrm::reception& result,
                           zrm::work_budget& budget) {
                    while (realtime && !may_go_on)
                        std::this_thread::yield();
                    result.retries = budget.allows_retry();
                };
            });
            std::vector<zrm::reception> out;
            for (int index = 0; index < count; ++index) {
                zrm::captured_burst burst;
                stage.submit(index == 1 ? nullptr : &burst,
                             {{zrm::waveform().code(), 0, 0, false}, {}, index}, out);
            }
            may_go_on = true;
            stage.collect(out, 0);
            BOOST_REQUIRE(out.size() == size_t(count));
            for (int index = 0; index < count; ++index)
                BOOST_TEST(out[index].offset == index);
            BOOST_TEST(out.front().retries == !(realtime && count == 7));
            BOOST_TEST(out.back().retries == 1);
        }
}

BOOST_AUTO_TEST_SUITE_END()
