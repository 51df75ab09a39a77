// Also the test for ThreadSanitizer: every setter and getter, against a running flowgraph.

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
