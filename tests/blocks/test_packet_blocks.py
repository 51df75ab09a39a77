from contextlib import contextmanager

import numpy as np
import pmt
import pytest
from gnuradio import blocks, gr, zrm
from helpers import (
    bursts_of,
    messages_of,
    pdu,
    receive,
    run_chain,
    source_of,
    tag,
    tags_of,
    wait_until,
)

PDUS = pmt.intern("pdus")


def finish(block):
    block._post(pmt.intern("system"), pmt.cons(pmt.intern("done"), pmt.from_long(1)))


def transmit(transmitter, messages, items_per_call=None):
    for message in messages:
        transmitter._post(PDUS, message)
    finish(transmitter)
    return run_chain(transmitter, blocks.vector_sink_c(), items_per_call=items_per_call)


def listen(*chain, port="pdus", items_per_call=10**6):
    graph, inbox = gr.top_block(), blocks.message_debug()
    graph.connect(*chain)
    graph.msg_connect(chain[-1], port, inbox, "store")
    graph.run(items_per_call)
    return messages_of(inbox)


def payloads_of(pdus):
    return [bytes(pmt.u8vector_elements(pmt.cdr(each))) for each in pdus]


@contextmanager
def running(*chain):
    graph = gr.top_block()
    graph.connect(*chain)
    graph.start()
    try:
        yield graph
    finally:
        graph.stop()
        graph.wait()


@pytest.mark.parametrize("items_per_call", [None, 1, 77])
def test_bursts_are_tagged_and_padded_with_no_sample_left_out(items_per_call):
    transmitter = zrm.ofdm_tx(length_tag="frame", pad_front=10, pad_back=20, pad_multiple=512)
    timed = pmt.dict_add(
        pmt.make_dict(), pmt.intern("tx_time"), pmt.cons(pmt.from_uint64(7), pmt.from_double(0.25))
    )
    sink = transmit(
        transmitter, [pdu(b"a"), pmt.cons(timed, pmt.cdr(pdu(bytes(30))))], items_per_call
    )

    first, second = zrm.Transmitter().burst(b"a", 0), zrm.Transmitter().burst(bytes(30), 1)
    expected = [
        np.pad(first, (10, 1536 - 10 - len(first))),
        np.pad(second, (10, 2560 - 10 - len(second))),
    ]
    assert np.array_equal(sink.data(), np.concatenate(expected))
    assert tags_of(sink) == [
        (0, "frame"),
        (0, "tx_sob"),
        (1535, "tx_eob"),
        (1536, "frame"),
        (1536, "tx_sob"),
        (1536, "tx_time"),
        (4095, "tx_eob"),
    ]
    values = {(each.offset, str(each.key)): pmt.to_python(each.value) for each in sink.tags()}
    assert (values[0, "frame"], values[1536, "frame"], values[1536, "tx_time"]) == (
        1536,
        2560,
        (7, 0.25),
    )


@pytest.mark.parametrize("time", [(7, 0.25), 7.25])
def test_tx_time_becomes_the_tuple_that_uhd_wants(time):
    [value] = [
        each.value
        for each in transmit(zrm.ofdm_tx(), [pdu(b"a", tx_time=time)]).tags()
        if str(each.key) == "tx_time"
    ]
    assert pmt.is_uint64(pmt.tuple_ref(value, 0))
    assert pmt.to_python(value) == (7, 0.25)


def test_each_pdu_can_choose_its_mcs_and_the_receiver_tells_it():
    messages = [pdu(b"a", mcs=0), pdu(b"b"), pdu(b"c", mcs=99), pdu(b"d", mcs=3, frame_type=2)]
    transmitter = zrm.ofdm_tx(pad_back=200)
    samples = np.array(transmit(transmitter, messages).data(), "c8")
    pdus = listen(source_of(zrm.Channel(snr_db=20).apply(samples)), zrm.ofdm_rx())
    packets = [zrm.Packet.from_pdu(each) for each in pdus]
    assert [(p.payload, p.format_version, p.mcs, p.frame_type) for p in packets] == [
        (b"a", 2, 0, 0),
        (b"b", 1, None, 0),
        (b"d", 2, 3, 2),
    ]
    # Half of the noise falls outside the subcarriers.
    assert [p.evm_db for p in packets] == pytest.approx([-23] * 3, abs=3)
    assert transmitter.counters()["refused"] == 1


def test_one_pdu_comes_out_whole_and_nothing_before_it():
    transmitter, sink = zrm.ofdm_tx(), blocks.vector_sink_c()
    with running(transmitter, sink):
        transmitter._post(PDUS, pmt.intern("not a PDU"))
        wait_until(lambda: transmitter.counters()["refused"])
        assert not sink.data()
        transmitter._post(PDUS, pdu(bytes(100)))
        wait_until(lambda: len(sink.data()) == 4800)


def test_bad_pdus_are_counted_and_the_next_passes():
    floats = pmt.cons(pmt.PMT_NIL, pmt.init_f32vector(1, [1.0]))
    bad = [
        pdu(bytes(8192)),
        floats,
        pmt.PMT_NIL,
        pmt.cons(pmt.PMT_NIL, pmt.PMT_T),
        pdu(b"x", tx_time="noon"),
    ]
    transmitter = zrm.ofdm_tx()
    sink = transmit(transmitter, [*bad, pmt.cons(pmt.PMT_NIL, pmt.cdr(pdu(b"good")))])
    assert [packet.payload for packet in receive(sink.data())] == [b"good"]
    assert transmitter.counters() == {
        "offered": 6,
        "sent": 1,
        "dropped": 0,
        "refused": 5,
        "queued": 0,
    }


def test_a_fast_source_meets_a_bounded_queue_and_leaves_a_visible_hole():
    transmitter, sink = zrm.ofdm_tx(max_queue=10), blocks.vector_sink_c()
    for _ in range(100):
        transmitter._post(PDUS, pdu(b"x"))
    with running(transmitter, sink):
        wait_until(lambda: transmitter.counters()["sent"] == 10)
        transmitter._post(PDUS, pdu(b"x"))
        wait_until(lambda: len(sink.data()) == 11 * zrm.Waveform().burst_len(1))
    assert transmitter.counters() == {
        "offered": 101,
        "sent": 11,
        "dropped": 90,
        "refused": 0,
        "queued": 0,
    }
    assert [packet.sequence for packet in receive(sink.data())] == [*range(10), 100]


def test_the_queue_stays_bounded_while_the_radio_is_stuck():
    transmitter = zrm.ofdm_tx(max_queue=5)
    never = zrm.ofdm_tx()
    graph, adder = gr.top_block(), blocks.add_cc()
    graph.connect(transmitter, adder, blocks.null_sink(8))
    graph.connect(never, (adder, 1))
    graph.start()
    try:
        transmitter._post(PDUS, pdu(bytes(8000)))
        wait_until(lambda: transmitter.counters()["sent"])
        for _ in range(500):
            transmitter._post(PDUS, pdu(b"x"))
        wait_until(lambda: transmitter.counters()["offered"] == 501)
        assert transmitter.counters() == {
            "offered": 501,
            "sent": 1,
            "dropped": 495,
            "refused": 0,
            "queued": 5,
        }
    finally:
        graph.stop()
        graph.wait()


def test_sequence_numbers_come_from_the_pdu_wrap_and_restart_after_a_file():
    messages = [
        pdu(b"", sequence=2**32 - 1),
        pdu(b"", end_of_file=0),
        pdu(b"", end_of_file=True),
        pdu(b""),
    ]
    packets = receive(transmit(zrm.ofdm_tx(), messages).data())
    assert [(p.sequence, p.end_of_file) for p in packets] == [
        (2**32 - 1, False),
        (0, False),
        (1, True),
        (0, False),
    ]


@pytest.mark.parametrize("items_per_call", [10**6, 1])
@pytest.mark.parametrize("size", [0, 1, 20, 21, 200])
def test_a_stream_of_bytes_arrives_whole_and_the_run_ends(size, items_per_call, rng):
    data = rng.integers(0, 256, size, dtype=np.uint8)
    pdus = listen(
        source_of(data),
        zrm.ofdm_tx(packet_size=20, max_queue=1),
        zrm.ofdm_rx(),
        items_per_call=items_per_call,
    )
    assert b"".join(payloads_of(pdus)) == data.tobytes()
    ends = [pmt.to_python(pmt.car(each))["end_of_file"] for each in pdus]
    assert ends == [False] * max((size - 1) // 20, 0) + [True]


def test_the_largest_packet_at_the_lowest_rate_passes_with_default_buffers(rng):
    data = rng.integers(0, 256, 8191, dtype=np.uint8)
    pdus = listen(source_of(data), zrm.ofdm_tx("I:m=5,q=2,r=0", packet_size=8191), zrm.ofdm_rx())
    assert payloads_of(pdus) == [data.tobytes()]


def test_a_source_of_pdus_that_ends_ends_the_run(rng):
    from gnuradio import pdu as pdu_blocks

    data = rng.integers(0, 256, 3000, dtype=np.uint8)
    graph, transmitter, sink = gr.top_block(), zrm.ofdm_tx(), blocks.vector_sink_c()
    to_pdus = pdu_blocks.tagged_stream_to_pdu(gr.types.byte_t, "len")
    graph.connect(source_of(data), blocks.stream_to_tagged_stream(1, 1, 100, "len"), to_pdus)
    graph.msg_connect(to_pdus, "pdus", transmitter, "pdus")
    graph.connect(transmitter, sink)
    graph.run()
    assert b"".join(packet.payload for packet in receive(sink.data())) == data.tobytes()


def test_with_threads_packets_keep_their_order_and_the_last_waits_for_no_more_samples():
    transmitter, receiver = zrm.ofdm_tx(mcs=2, pad_back=400), zrm.ofdm_rx(threads=2)
    sink, payloads = blocks.vector_sink_b(), [bytes([i]) * (1 + 500 * (i % 2)) for i in range(12)]
    with running(transmitter, receiver, sink):
        for payload in payloads:
            transmitter._post(PDUS, pdu(payload))
        wait_until(lambda: bytes(sink.data()) == b"".join(payloads), 20)


def test_an_empty_stream_ends_the_receiver():
    assert listen(source_of(np.zeros(0, "c8")), zrm.ofdm_rx()) == []


def test_a_packet_that_the_stream_cuts_a_little_short_still_arrives():
    assert payloads_of(listen(source_of(bursts_of([b"a", b"b"])[:-20]), zrm.ofdm_rx())) == [
        b"a",
        b"b",
    ]


@pytest.mark.parametrize("rate_from", ["tag", "setting"])
def test_pdus_carry_their_measurements_and_the_radios_time(rate_from):
    stream = zrm.Channel(snr_db=15, frequency_offset=-2).apply(
        bursts_of([bytes(100)] * 3, "brisk", gap=1000)
    )
    starts = [1000 + i * len(stream) // 3 for i in range(3)]

    def rx_time(offset, seconds, fraction):
        return tag(
            offset, "rx_time", pmt.make_tuple(pmt.from_uint64(seconds), pmt.from_double(fraction))
        )

    # The last comes after an overflow, in the middle of the second burst.
    tags = [rx_time(0, 1_800_000_000, 0.9995), tag(5, "rx_time"), rx_time(starts[1] + 900, 5, 0.5)]
    tags += [tag(0, "rx_rate", pmt.from_double(1e6 if rate_from == "tag" else 7))]
    receiver = zrm.ofdm_rx(sample_rate=1e6 * (rate_from == "setting"))
    metadata = [
        pmt.to_python(pmt.car(each)) for each in listen(source_of(stream, tags=tags), receiver)
    ]

    assert [each["offset"] for each in metadata] == starts
    assert [each["rx_time"][0] for each in metadata] == [1_800_000_001, 1_800_000_001, 5]
    fractions = [
        starts[0] / 1e6 - 0.0005,
        starts[1] / 1e6 - 0.0005,
        0.5 + (starts[2] - starts[1] - 900) / 1e6,
    ]
    assert [each["rx_time"][1] for each in metadata] == pytest.approx(fractions, abs=1e-9)
    assert (metadata[2]["sequence"], metadata[2]["code"]) == (2, "III:m=5,q=4,k=1")
    assert metadata[2]["snr_db"] == pytest.approx(15, abs=1)
    assert metadata[2]["frequency_offset_hz"] == pytest.approx(-2e6 / 64, abs=100)
    assert receiver.counters()["packets"] == 3


def test_carriers_and_counters_have_ports():
    stream = bursts_of([bytes(100)] * 2)
    points = pmt.to_python(pmt.cdr(listen(source_of(stream), zrm.ofdm_rx(), port="carriers")[0]))
    assert points**4 == pytest.approx(np.ones(1024), abs=0.01)
    assert pmt.to_python(listen(source_of(stream), zrm.ofdm_rx(), port="stats")[-1])["packets"] == 2


def test_a_flowgraph_runs_again_after_it_has_ended(rng, capfd):
    data = rng.integers(0, 256, 50, dtype=np.uint8)
    source, receiver, inbox, graph = (
        source_of(data),
        zrm.ofdm_rx(),
        blocks.message_debug(),
        gr.top_block(),
    )
    probe, transmitter = zrm.pmepr_probe(80, "samples"), zrm.ofdm_tx(packet_size=20)
    graph.connect(source, transmitter, receiver)
    graph.connect(transmitter, probe)
    graph.msg_connect(receiver, "pdus", inbox, "store")
    for run in (1, 2):
        source.rewind()
        graph.run()
        assert b"".join(payloads_of(messages_of(inbox))) == run * data.tobytes()
        assert probe.count() * 80 == run * sum(map(zrm.Waveform().burst_len, (20, 20, 10)))
    assert capfd.readouterr().out == ""


def test_packets_flow_on_after_a_lock_has_emptied_the_buffers():
    receiver = zrm.ofdm_rx()
    with running(
        blocks.vector_source_b([7], True), zrm.ofdm_tx(), blocks.throttle(8, 2e6), receiver
    ) as graph:
        for _ in range(4):
            wanted = receiver.counters()["packets"] + 2
            wait_until(lambda wanted=wanted: receiver.counters()["packets"] >= wanted)
            graph.lock()
            graph.unlock()
    assert receiver.counters()["packets"] >= 8
