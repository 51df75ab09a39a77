"""The encoder, mapper, demapper, decoder and amplifier, headless."""

import numpy as np
import pmt
import pytest
from gnuradio import blocks, digital, fft, gr, zrm
from helpers import codes, noise, random_messages, run_chain, source_of, tag, tags_of, wait_until
from hypothesis import given, settings

CODE = zrm.Code("standard")
each_call_size = pytest.mark.parametrize("items_per_call", [None, 1])


def mapped(code, words, **options):
    mapper = zrm.ofdm_mapper(code, **options)
    sink = run_chain(source_of(words, code.length), mapper, blocks.vector_sink_c(mapper.fft_len()))
    return np.reshape(sink.data(), (-1, mapper.fft_len()))


@each_call_size
@pytest.mark.parametrize(
    ("text", "fft_len", "shift"),
    [
        ("standard", 64, True),
        ("fast", 45, True),
        ("III:m=6,q=4,k=1", 64, False),
        ("ZRM:m=3,q=2,r=2", 11, False),
    ],
)
def test_bits_and_tags_cross_the_stock_fft_and_prefixer(text, fft_len, shift, items_per_call):
    code = zrm.Code(text)
    bits = random_messages(code, 30)
    tags = [tag(0, "first"), tag(2 * code.bits - 1, "end of 1"), tag(29 * code.bits + 1, "last")]
    chain = [
        source_of(bits, tags=tags),
        zrm.coset_encoder(code),
        zrm.ofdm_mapper(code, fft_len, shift=shift),
        fft.fft_vcc(fft_len, False, [], shift),
        digital.ofdm_cyclic_prefixer(fft_len, [4], 0),
        blocks.keep_m_in_n(gr.sizeof_gr_complex, fft_len, fft_len + 4, 4),
        blocks.stream_to_vector(gr.sizeof_gr_complex, fft_len),
        fft.fft_vcc(fft_len, True, [], shift),
        zrm.ofdm_demapper(code, fft_len, shift=shift),
        zrm.soft_decoder(code),
    ]
    for block in chain[1:3] + chain[-2:] if items_per_call else []:
        block.set_max_noutput_items(block.output_multiple())
    assert run_chain(*chain, blocks.vector_sink_b()).data() == bits.ravel().tolist()

    ours = [
        zrm.coset_encoder(code),
        zrm.ofdm_mapper(code),
        zrm.ofdm_demapper(code),
        zrm.soft_decoder(code),
    ]
    sink = run_chain(source_of(bits, tags=tags), *ours, blocks.vector_sink_b())
    assert tags_of(sink) == [(0, "first"), (code.bits, "end of 1"), (29 * code.bits, "last")]


def test_the_largest_words_pass_with_default_buffers():
    code = zrm.Code("ZRM", m=12, q=64, r=12)
    bits = random_messages(code, 3)
    chain = [
        zrm.coset_encoder(code),
        zrm.ofdm_mapper(code),
        zrm.ofdm_demapper(code),
        zrm.soft_decoder(code),
    ]
    assert (
        run_chain(source_of(bits), *chain, blocks.vector_sink_b()).data() == bits.ravel().tolist()
    )


def test_default_layout_leaves_dc_empty():
    words = CODE.encode(random_messages(CODE, 2))
    bins = mapped(CODE, words, scale=0.5)
    assert np.flatnonzero(bins[0]).tolist() == [*range(16, 32), *range(33, 49)]
    assert np.array_equal(bins[bins != 0], 0.5 * CODE.modulate(words).ravel())


@pytest.mark.parametrize(
    "layout",
    [
        {"dc_gap": 0},
        {"dc_gap": 8},
        {"fft_len": 32},
        {"fft_len": 33},
        {"spacing": 3},
        {"carriers": range(31, -1, -1)},
        {"carriers": [i + i // 4 + 3 * (i // 16) - 20 for i in range(32)]},
    ],
)
def test_offered_layouts_keep_the_bound(layout):
    assert (
        zrm.envelope(mapped(CODE, CODE.encode(random_messages(CODE, 300)), **layout)).max() < 2.0001
    )


def test_a_hole_off_centre_is_refused_unless_the_user_opts_out():
    carriers = [i - 16 + (i >= 5) for i in range(32)]
    for block in (zrm.ofdm_mapper, zrm.ofdm_demapper):
        with pytest.raises(
            ValueError, match=r"loses the PMEPR bound.*carrier 5 .*keep_bound=False"
        ):
            block(CODE, carriers=carriers)
    bins = mapped(
        CODE, CODE.encode(random_messages(CODE, 300)), carriers=carriers, keep_bound=False
    )
    assert zrm.pmepr(bins).max() > 2.5


@settings(max_examples=25)
@given(codes(kinds=("I", "II", "III"), max_m=6))
def test_a_complementary_set_sums_flat(code):
    words = code.encode(random_messages(code, 3))
    sets = mapped(code, words, complementary_set=True).reshape(3, code.pmepr_bound, -1)
    assert np.array_equal(sets[:, 0], mapped(code, words))
    assert zrm.envelope(sets).sum(axis=1) == pytest.approx(code.pmepr_bound, abs=1e-4)


@each_call_size
def test_a_words_tags_go_to_the_first_of_its_set(items_per_call):
    words = CODE.encode(random_messages(CODE, 4))
    mapper = zrm.ofdm_mapper(CODE, complementary_set=True)
    sink = run_chain(
        source_of(words, 32, [tag(3, "here")]),
        mapper,
        blocks.vector_sink_c(64),
        items_per_call=items_per_call and 2,
    )
    assert tags_of(sink) == [(6, "here")]


@each_call_size
@pytest.mark.parametrize("soft", [False, True])
def test_decoder_uses_the_channel_and_gives_reliabilities(soft, items_per_call, rng):
    gains = noise(rng, (50, 32))
    y = gains * CODE.modulate(CODE.encode(random_messages(CODE, 50))) + noise(rng, gains.shape, 0.8)
    decoder = zrm.soft_decoder(CODE, soft=soft, noise_variance=0.8)
    output, reliability = (
        blocks.vector_sink_f() if soft else blocks.vector_sink_b(),
        blocks.vector_sink_f(),
    )
    graph = gr.top_block()
    graph.connect(source_of(y, 32, [tag(7, "word")]), decoder, output)
    graph.connect(source_of(gains, 32, [tag(7, "gain")]), (decoder, 1), reliability)
    graph.run(CODE.bits if items_per_call else 10**6)

    llrs, chances = CODE.decode_soft(y * gains.conj(), 0.8, return_reliability=True)
    expected = llrs if soft else CODE.decode(y * gains.conj())
    assert output.data() == pytest.approx(expected.ravel(), abs=1e-2)
    assert reliability.data() == pytest.approx(chances, abs=1e-3)
    assert (tags_of(output), tags_of(reliability)) == ([(7 * 17, "word")], [(7, "word")])


@each_call_size
@pytest.mark.parametrize(
    ("model", "curve"),
    [
        ("hard", lambda a: np.minimum(a, 2)),
        ("rapp", lambda a: a / (1 + (a / 2) ** 6) ** (1 / 6)),
        ("saleh", lambda a: a / (1 + (a / 4) ** 2)),
    ],
)
def test_amplifier_curves(model, curve, items_per_call):
    amplitudes = np.linspace(0, 20, 101)
    amplifier = zrm.amplifier(model, 10 * np.log10(8), input_power=0.5, smoothness=3)
    sink = run_chain(
        source_of(1j * amplitudes), amplifier, blocks.vector_sink_c(), items_per_call=items_per_call
    )
    assert np.abs(sink.data()) == pytest.approx(curve(amplitudes), rel=1e-5)
    phase = np.angle(sink.data()[20] / 1j)
    assert phase == pytest.approx(4.0033 / (1.1517 + 9.104) if model == "saleh" else 0, abs=1e-5)


def test_backoff_changes_while_running():
    amplifier, probe, graph = zrm.amplifier("hard", 0), blocks.probe_signal_c(), gr.top_block()
    graph.connect(blocks.vector_source_c([100], True), amplifier, probe)
    graph.start()
    try:
        wait_until(lambda: probe.level() == pytest.approx(1))
        amplifier.set_backoff_db(20)
        wait_until(lambda: probe.level() == pytest.approx(10))
        for message in (pmt.intern("loud"), pmt.from_double(np.nan), pmt.to_pmt(-20)):
            amplifier._post(pmt.intern("backoff"), pmt.cons(pmt.intern("backoff"), message))
        wait_until(lambda: probe.level() == pytest.approx(0.1))
    finally:
        graph.stop()
        graph.wait()


@pytest.mark.parametrize(
    ("make", "message"),
    [
        (lambda: zrm.coset_encoder("II:m=5"), "needs m"),
        (lambda: zrm.ofdm_mapper(CODE, 16), "fft_len=32"),
        (lambda: zrm.ofdm_mapper(CODE, 32, dc_gap=1), "fft_len=33"),
        (lambda: zrm.ofdm_mapper(CODE, carriers=[0] * 32), "twice"),
        (lambda: zrm.ofdm_mapper(CODE, carriers=[0]), "32 bins"),
        (lambda: zrm.ofdm_mapper(CODE, spacing=0), "spacing=1"),
        (lambda: zrm.ofdm_mapper("ZRM:m=4,q=2", complementary_set=True), "not ZRM"),
        (lambda: zrm.ofdm_demapper(CODE, scale=0), "positive"),
        (lambda: zrm.soft_decoder(CODE, 10**8), "list_size"),
        (lambda: zrm.soft_decoder(CODE, noise_variance=-1), "positive"),
        (lambda: zrm.amplifier("tube"), "rapp, saleh or hard"),
        (lambda: zrm.amplifier(backoff_db=np.nan), "NaN"),
        (lambda: zrm.pmepr_probe(0), "from 1"),
        (lambda: zrm.pmepr_probe(8, "bins"), "carriers or samples"),
    ],
)
def test_bad_settings_name_their_rule(make, message):
    with pytest.raises(ValueError, match=message):
        make()
