"""The codec objects, in gr-fec's own wrappers."""

import numpy as np
import pmt
import pytest
from gnuradio import blocks, digital, fec, gr, zrm
from helpers import messages_of, noise, random_messages, run_chain, source_of, tag, wait_until

each_code = pytest.mark.parametrize("code", ["II:m=5,q=4", "II:m=5,q=2", "III:m=4,q=4,k=1"])


def bpsk():
    return digital.chunks_to_symbols_bf([-1, 1])


def expected(bits, code, frame_bits):
    """A packet comes back with zeros up to a whole word, unless it has the declared length."""
    return [*bits, *[0] * (0 if len(bits) == frame_bits else -len(bits) % zrm.Code(code).bits)]


@each_code
@pytest.mark.parametrize(
    ("threading", "frame_bits"), [(None, 0), ("ordinary", 100), ("capillary", 64)]
)
def test_the_extended_wrappers_carry_a_stream(code, threading, frame_bits, rng):
    encoders = [zrm.fec_encoder(code, frame_bits) for _ in range(2 if threading else 1)]
    decoders = [zrm.fec_decoder(code, frame_bits) for _ in encoders]
    bits = rng.integers(0, 2, 20 * fec.get_encoder_input_size(encoders[0]), dtype="u1")
    ours = (
        fec.extended_encoder(encoders, threading, "11"),
        bpsk(),
        fec.extended_decoder(decoders, threading),
    )
    assert run_chain(source_of(bits), *ours, blocks.vector_sink_b()).data() == bits.tolist()


def test_gray_coded_qpsk_keeps_the_bound():
    code = zrm.Code("standard")
    encoder = fec.extended_encoder(zrm.fec_encoder(code), None, "11")
    points = digital.chunks_to_symbols_bc(digital.constellation_qpsk().points())
    chain = source_of(random_messages(code, 200)), encoder, blocks.pack_k_bits_bb(2), points
    subcarriers = np.reshape(run_chain(*chain, blocks.vector_sink_c()).data(), (200, 32))
    assert zrm.pmepr(subcarriers).max() < 2.01


@each_code
@pytest.mark.parametrize("frame_bits", [0, 800])
def test_the_tagged_wrappers_carry_packets_of_any_length(code, frame_bits, rng):
    packets = [rng.integers(0, 2, size, dtype="u1") for size in (800, 8, 51, 800, 1, 400)]
    starts = np.cumsum([0, *map(len, packets)]).tolist()
    tags = [tag(at, "len", pmt.from_long(len(p))) for at, p in zip(starts, packets, strict=False)]
    sink = run_chain(
        source_of(np.concatenate(packets), tags=tags),
        fec.extended_tagged_encoder(zrm.fec_encoder(code, frame_bits), "11", "len"),
        bpsk(),
        fec.extended_tagged_decoder(zrm.fec_decoder(code, frame_bits), lentagname="len"),
        blocks.vector_sink_b(),
    )
    found = [
        sink.data()[t.offset :][: pmt.to_long(t.value)] for t in sink.tags() if str(t.key) == "len"
    ]
    assert found == [expected(each, code, frame_bits) for each in packets]


def through(block, vectors):
    graph, inbox = gr.top_block(), blocks.message_debug()
    graph.msg_connect(block, "out", inbox, "store")
    for vector in vectors:
        block.to_basic_block()._post(
            pmt.intern("in"), pmt.cons(pmt.make_dict(), pmt.to_pmt(vector))
        )
    graph.start()
    try:
        wait_until(lambda: inbox.num_messages() == len(vectors), 10)
    finally:
        graph.stop()
        graph.wait()
    return [pmt.to_python(pmt.cdr(each)) for each in messages_of(inbox)]


@each_code
@pytest.mark.parametrize("frame_bits", [0, 800])
def test_the_async_wrappers_carry_bits_and_bytes(code, frame_bits, rng):
    packets = [rng.integers(0, 2, size, dtype="u1") for size in (800, 8, 800, 800, 136)]
    coded = through(fec.async_encoder(zrm.fec_encoder(code, frame_bits)), packets)
    soft = [2 * each.astype("f4") - 1 for each in coded]
    found = through(fec.async_decoder(zrm.fec_decoder(code, frame_bits)), soft)
    assert [list(each) for each in found] == [expected(each, code, frame_bits) for each in packets]

    data = [np.packbits(each) for each in packets]
    coded = through(fec.async_encoder(zrm.fec_encoder(code, frame_bits), True, False, False), data)
    soft = [2 * np.unpackbits(each).astype("f4") - 1 for each in coded]
    found = through(fec.async_decoder(zrm.fec_decoder(code, frame_bits), True, False), soft)
    assert all(np.array_equal(a[: len(b)], b) for a, b in zip(found, data, strict=True))


def test_the_ber_curve_generator_finds_the_decoders_own_error_rate(rng):
    code, esno_db, size = zrm.Code("standard"), np.array([-5.0, 0.0]), 20_000
    objects = [
        [make(code, 64 * code.bits) for _ in esno_db] for make in (zrm.fec_encoder, zrm.fec_decoder)
    ]
    np.random.seed(1)  # noqa: NPY002 (the generator draws its bytes from the global state)
    graph, generator = (
        gr.top_block(),
        fec.bercurve_generator(*objects, esno_db, threading="none", seed=1),
    )
    sinks = [blocks.vector_sink_b() for _ in range(4)]
    for port, sink in enumerate(sinks):
        graph.connect((generator, port), sink)
    graph.start()
    try:
        wait_until(lambda: min(sink.nitems_read(0) for sink in sinks) >= size)
    finally:
        graph.stop()
        graph.wait()
    bits = [np.unpackbits(np.array(sink.data()[:size], "u1")) for sink in sinks]

    # A subcarrier holds two coded bits, so its Es/N0 is 3 dB higher.
    messages = random_messages(code, 10_000)
    heard = code.modulate(code.encode(messages)) + noise(rng, (10_000, 32), 10**0.2)
    assert np.mean(bits[0] != bits[1]) == pytest.approx(
        np.mean(code.decode(heard) != messages), rel=0.25
    )
    assert np.array_equal(bits[2], bits[3])


def test_a_larger_alphabet_is_refused_with_the_way_out():
    with pytest.raises(ValueError, match="q = 2 or 4, not 8; coset_encoder"):
        zrm.fec_encoder("fast")
