"""Bytes, tagged packets and changes of code, through the chain's blocks and the modem's."""

import numpy as np
import pmt
import pytest
from gnuradio import blocks, gr, zrm
from helpers import bursts_of, pdu, receive, run_chain, source_of, tag, wait_until

CODE = zrm.Code("standard")
LENGTH = "packet_len"
each_call_size = pytest.mark.parametrize("items_per_call", [None, 1])


def tagged(packets, more_tags=()):
    starts = np.cumsum([0, *map(len, packets)]).tolist()
    tags = [tag(at, LENGTH, pmt.from_long(len(p))) for at, p in zip(starts, packets, strict=False)]
    return source_of(np.concatenate(packets).astype("u1"), tags=[*tags, *more_tags])


def values_of(sink, key):
    return [(t.offset, pmt.to_python(t.value)) for t in sink.tags() if str(t.key) == key]


def packets_in(sink):
    found = [sink.data()[at : at + length] for at, length in values_of(sink, LENGTH)]
    assert sum(map(len, found)) == len(sink.data())
    return found


def chain(code=CODE, soft=False, **framing):
    return [
        zrm.coset_encoder(code, **framing),
        zrm.ofdm_mapper(code),
        zrm.ofdm_demapper(code),
        zrm.soft_decoder(code, soft=soft, **framing),
        blocks.vector_sink_f() if soft else blocks.vector_sink_b(),
    ]


@each_call_size
@pytest.mark.parametrize("code", ["standard", "robust", "fast"])
@pytest.mark.parametrize("size", [0, 1, 17, 1000])
def test_a_files_bytes_pass_whole_with_zeros_up_to_a_word(size, code, items_per_call, rng):
    data, bits = rng.integers(0, 256, size, dtype="u1"), zrm.Code(code).bits
    sink = run_chain(source_of(data), *chain(code, packed=True), items_per_call=items_per_call)
    padded = -(-8 * size // bits) * bits // 8
    assert sink.data() == [*data, *[0] * (padded - size)]


def test_packed_bytes_give_their_highest_bit_first(rng):
    data = rng.integers(0, 256, 17, dtype="u1")
    sink = run_chain(source_of(data), zrm.coset_encoder(CODE, True), blocks.vector_sink_b(32))
    assert sink.data() == CODE.encode(np.unpackbits(data).reshape(8, 17)).ravel().tolist()


@each_call_size
@pytest.mark.parametrize("code", ["standard", "I:m=2,q=2", "fast"])
@pytest.mark.parametrize("form", ["bytes", "bits", "LLRs"])
def test_tagged_packets_come_back_exactly(form, code, items_per_call, rng):
    top = 256 if form == "bytes" else 2
    packets = [rng.integers(0, top, size) for size in (*range(1, 20), 51, 300)] + [np.zeros(9)]
    ours = chain(code, form == "LLRs", packed=form == "bytes", length_tag=LENGTH)
    sink = run_chain(tagged(packets), *ours, items_per_call=items_per_call)
    found = [np.greater(p, 0) if form == "LLRs" else p for p in packets_in(sink)]
    assert [list(each) for each in found] == [list(each) for each in packets]


def test_a_packet_larger_than_any_buffer_passes(rng):
    data = rng.integers(0, 256, 200_000)
    sink = run_chain(tagged([data]), *chain(packed=True, length_tag=LENGTH))
    assert packets_in(sink) == [data.tolist()]


def test_the_length_tag_is_right_at_each_block_and_other_tags_follow():
    graph, (encoder, mapper, demapper, decoder, sink) = (
        gr.top_block(),
        chain(packed=True, length_tag=LENGTH),
    )
    sets = zrm.ofdm_mapper(CODE, complementary_set=True, length_tag=LENGTH)
    words, symbols, reliabilities = (
        blocks.vector_sink_b(32),
        blocks.vector_sink_c(64),
        blocks.vector_sink_f(),
    )
    source = tagged([np.ones(17), np.ones(5)], [tag(17, "note"), tag(21, "note")])
    graph.connect(source, encoder, mapper, demapper, decoder, sink)
    graph.connect(encoder, words)
    graph.connect(encoder, sets, symbols)
    graph.connect((decoder, 1), reliabilities)
    graph.run()
    assert values_of(words, LENGTH) == values_of(reliabilities, LENGTH) == [(0, 9), (9, 3)]
    assert values_of(symbols, LENGTH) == [(0, 18), (18, 6)]
    assert [at for at, _ in values_of(sink, "note")] == [17, 19]


def test_the_words_alone_tell_a_packets_length():
    words = run_chain(
        tagged([np.full(5, 7)]), zrm.coset_encoder(CODE, True, LENGTH), blocks.vector_sink_b(32)
    )
    heard = CODE.modulate(np.reshape(words.data(), (-1, 32)))
    source = source_of(heard, 32, [tag(0, LENGTH, pmt.from_long(3))])
    decoder = zrm.soft_decoder(CODE, packed=True, length_tag=LENGTH)
    assert packets_in(run_chain(source, decoder, blocks.vector_sink_b())) == [[7] * 5]


def test_bad_tags_cost_only_their_own_items_and_a_short_last_packet_arrives(capfd):
    lengths = {2: pmt.from_long(3), 5: pmt.from_long(-4), 7: pmt.intern("x"), 10: pmt.from_long(99)}
    source = source_of(
        np.arange(14, dtype="u1"), tags=[tag(at, LENGTH, n) for at, n in lengths.items()]
    )
    sink = run_chain(source, *chain(packed=True, length_tag=LENGTH))
    assert packets_in(sink) == [[2, 3, 4], [10, 11, 12, 13]]
    log = capfd.readouterr().err
    assert "no valid length tag covers" in log
    assert "length tag is not from 1" in log


def test_llrs_cannot_be_packed():
    with pytest.raises(ValueError, match="soft or packed"):
        zrm.soft_decoder(CODE, soft=True, packed=True)


@pytest.mark.parametrize(
    "framing", [{}, {"packed": True, "length_tag": LENGTH}], ids=["stream", "packets"]
)
def test_the_chain_follows_the_encoder_through_changes_of_code(framing, rng):
    data = rng.integers(0, 256 if framing else 2, 50, dtype="u1")
    source = blocks.vector_source_b(
        data.tolist(), True, 1, [tag(0, LENGTH, pmt.from_long(50))] if framing else []
    )
    graph, ours = gr.top_block(), chain(**framing)
    graph.connect(source, blocks.throttle(1, 1e5), *ours)
    encoder, decoder, sink = ours[0], ours[3], ours[4]
    graph.start()
    try:
        encoder.set_code("fast")
        wait_until(lambda: values_of(sink, "zrm_code"))
        encoder._post(pmt.intern("code"), pmt.cons(pmt.intern("code"), pmt.intern("robust")))
        wait_until(lambda: len(values_of(sink, "zrm_code")) == 2)
    finally:
        graph.stop()
        graph.wait()
    assert np.array_equal(sink.data(), np.resize(data, len(sink.data())))
    changes = values_of(sink, "zrm_code")
    assert [zrm.Code(text) for _, text in changes] == [zrm.Code("fast"), decoder.code()]
    assert decoder.code() == zrm.Code("robust")
    assert not framing or all(at % 50 == 0 for at, _ in changes)


@pytest.mark.parametrize("value", ["II:m=6,q=4", "nonsense", None, 7, "\ud800"], ids=ascii)
@pytest.mark.parametrize(
    "make", [zrm.coset_encoder, zrm.ofdm_mapper, zrm.soft_decoder, zrm.ofdm_tx]
)
def test_a_code_that_does_not_fit_is_ignored_with_a_warning(make, value, capfd):
    block = make(CODE)
    block.set_code(value)
    assert block.code() == CODE
    assert "the code keeps its value" in capfd.readouterr().err


def test_the_transmitter_changes_mcs_and_code_between_bursts(capfd):
    graph, transmitter, sink = gr.top_block(), zrm.ofdm_tx(mcs=2), blocks.vector_sink_c()
    graph.connect(transmitter, sink)

    def by_message():
        transmitter._post(pmt.intern("mcs"), pmt.cons(pmt.intern("mcs"), pmt.from_double(0)))
        wait_until(lambda: transmitter.mcs() == 0)

    changes = [
        lambda: [transmitter.set_mcs(bad) for bad in (99, -1, 2.5, "x")],
        lambda: transmitter.set_mcs(5),
        by_message,
        lambda: transmitter.set_code("brisk"),
    ]
    graph.start()
    try:
        for sent, change in enumerate(changes, 1):
            change()
            transmitter._post(pmt.intern("pdus"), pdu(b"x"))
            wait_until(lambda sent=sent: len(values_of(sink, "tx_eob")) == sent)
    finally:
        graph.stop()
        graph.wait()
    packets = receive(sink.data())
    assert [p.mcs for p in packets] == [2, 5, 0, None]
    assert packets[3].code == zrm.Code("brisk")
    starts = [at for at, _ in values_of(sink, "tx_sob")]
    assert values_of(sink, "mcs") == list(zip(starts[1:], [5, 0, None], strict=True))
    assert values_of(sink, "zrm_code") == [(starts[3], str(zrm.Code("brisk")))]
    assert "the MCS keeps its value" in capfd.readouterr().err


@each_call_size
def test_the_transmitter_cuts_bytes_at_their_length_tags(items_per_call, rng, capfd):
    packets = [rng.integers(0, 256, size) for size in (1, 30, 8192, 2)]
    transmitter = zrm.ofdm_tx(packet_size=0)
    source = tagged(packets, [tag(1, "mcs", pmt.from_long(3))])
    found = receive(
        run_chain(source, transmitter, blocks.vector_sink_c(), items_per_call=items_per_call).data()
    )
    assert [list(p.payload) for p in found] == [list(packets[i]) for i in (0, 1, 3)]
    assert [p.mcs for p in found] == [None, 3, None]
    assert "not from 1 to 8191" in capfd.readouterr().err


@each_call_size
def test_the_receivers_bytes_say_where_packets_are_missing(items_per_call):
    sender = zrm.Transmitter()
    sent = [
        (b"bb", 1),
        (b"bb", 1),
        (b"ccc", 2),
        (b"", 4),
        (b"g", 6),
        (b"A", 0),
        (b"B", 1, True),
        (b"z", 0),
    ]
    samples = np.concatenate([sender.burst(*each) for each in sent])
    receiver = zrm.ofdm_rx()
    sink = run_chain(
        source_of(samples), receiver, blocks.vector_sink_b(), items_per_call=items_per_call
    )
    assert list(map(bytes, packets_in(sink))) == [b"bb", b"ccc", b"g", b"A", b"B", b"z"]
    assert values_of(sink, "missing_packets") == [(0, 1), (5, 2), (6, 1)]
    assert values_of(sink, "end_of_file") == [(7, True)]


def test_the_receiver_tells_the_latest_packets_quality():
    receiver = zrm.ofdm_rx()
    samples = zrm.Channel(snr_db=10, frequency_offset=1.5).apply(bursts_of([bytes(200)], gap=500))
    run_chain(source_of(samples), receiver)
    [packet] = receive(samples)
    assert receiver.quality() == {
        name: getattr(packet, name) for name in ("snr_db", "evm_db", "frequency_offset")
    }
