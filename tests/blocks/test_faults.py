"""Nothing that goes wrong in a flowgraph ends it, or passes without a word."""

import re
import time

import numpy as np
import pmt
import pytest
import stand_ins
from gnuradio import blocks, gr, soapy, uhd, zrm
from gnuradio import pdu as pdu_blocks
from helpers import ROOT, bursts_of, messages_of, pdu, receive, run_chain, source_of, tag

PDUS = pmt.intern("pdus")
CODE = zrm.Code("standard")


def send(transmitter, messages, *chain):
    for message in messages:
        transmitter._post(PDUS, message)
    transmitter._post(pmt.intern("system"), pmt.cons(pmt.intern("done"), pmt.from_long(1)))
    return run_chain(transmitter, *(chain or [blocks.vector_sink_c()]))


def warnings_in(capfd):
    """They stay off stdout, where samples may be going."""
    out, err = capfd.readouterr()
    assert "warning" not in out
    return err.splitlines()


def with_entry(key, value):
    return pmt.cons(pmt.dict_add(pmt.make_dict(), pmt.intern(key), value), pmt.cdr(pdu(b"x")))


def times_in(sink):
    return [pmt.to_python(each.value) for each in sink.tags() if str(each.key) == "tx_time"]


@pytest.mark.parametrize(
    "value", [-1e3, np.nan, np.inf, 10**400, None, "loud", 1j, [1, 2]], ids=lambda v: str(v)[:8]
)
@pytest.mark.parametrize(
    ("make", "name", "read"),
    [
        (zrm.ofdm_tx, "peak", zrm.ofdm_tx.peak),
        (zrm.amplifier, "backoff_db", zrm.amplifier.backoff_db),
        (lambda: zrm.soft_decoder(CODE), "noise_variance", zrm.soft_decoder.noise_variance),
        (lambda: zrm.pmepr_probe(8, bound=2), "bound", lambda b: pmt.to_python(b.stats())["bound"]),
    ],
    ids=["tx", "amplifier", "decoder", "probe"],
)
def test_a_setter_keeps_its_old_value_and_warns_once(make, name, read, value, capfd):
    block = make()
    before = read(block)
    for _ in range(5):
        getattr(block, f"set_{name}")(value)
    assert read(block) == before
    [warning] = warnings_in(capfd)
    assert name in warning


def test_a_peak_of_zero_mutes_and_a_later_one_speaks_again():
    transmitter = zrm.ofdm_tx()
    transmitter.set_peak(0)
    assert send(transmitter, [pdu(b"a")]).data() == [0] * zrm.Waveform().burst_len(1)
    transmitter.set_peak(np.float32(0.5))
    samples = send(transmitter, [pdu(b"b")]).data()
    assert np.array_equal(samples, zrm.Transmitter(peak=0.5).burst(b"b", 1))


@pytest.mark.parametrize("variance", [0, 1e-44, 1e-30, 3e38])
def test_any_noise_variance_leaves_llrs_that_are_numbers(variance):
    decoder = zrm.soft_decoder(CODE, soft=True)
    decoder.set_noise_variance(variance)
    llrs = run_chain(source_of(np.ones(32, "c8"), 32), decoder, blocks.vector_sink_f()).data()
    assert len(llrs) == CODE.bits
    assert np.isfinite(llrs).all()


@pytest.mark.parametrize(
    ("message", "cause"),
    [
        (pmt.intern("TEST"), "not a PDU: give a pair of metadata and a u8vector, not a symbol"),
        (pdu(bytes(8192)), "too long: a payload may have 8191 bytes, not 8192"),
        (pmt.cons(pmt.PMT_NIL, pmt.init_f32vector(1, [1.0])), "data is not bytes"),
        (pdu(b"x", tx_time="noon"), "tx_time is not a time"),
        (pdu(b"x", tx_time=-1), "tx_time is out of range"),
        (pdu(b"x", tx_time=(1, np.nan)), "tx_time is out of range"),
        (pdu(b"x", mcs=99), "mcs must be from 0"),
        (pdu(b"x", mcs="fast"), "mcs is not a small whole number"),
        (pdu(b"x", frame_type=1), "only burst format 2"),
        (pdu(b"x", sequence=-1), "sequence is not a whole number"),
        (pdu(b"x", sequence=2**32), "sequence is not a whole number"),
        (pmt.cons(pmt.PMT_T, pmt.cdr(pdu(b"x"))), "not a dictionary"),
    ],
    ids=lambda each: each if isinstance(each, str) else "",
)
def test_a_flood_of_bad_messages_gets_one_warning_and_a_count(message, cause, capfd):
    send(zrm.ofdm_tx(), [message] * 50)
    first, last = warnings_in(capfd)
    assert cause in first
    assert "49 more" in last


@pytest.mark.parametrize(("setter", "value"), [("set_peak", -1), ("set_amplifier", "missing.json")])
def test_a_predistorters_bad_slider_gets_one_warning(setter, value, capfd):
    block = zrm.predistorter(ROOT / "tests/data/amplifier-format-1.json", 0.5)
    for _ in range(50):
        getattr(block, setter)(value)
    [line] = warnings_in(capfd)
    assert "keeps its value" in line


def test_one_cause_does_not_hide_another(capfd):
    send(zrm.ofdm_tx(max_queue=1), [pmt.PMT_T, pdu(bytes(9000)), pdu(b"a"), pdu(b"b")])
    causes = ["not a PDU", "too long", "queue is full"]
    assert all(cause in line for cause, line in zip(causes, warnings_in(capfd), strict=True))


def test_the_other_blocks_name_what_they_drop(capfd):
    run_chain(source_of(np.ones(20, "u1")), zrm.coset_encoder(CODE), blocks.null_sink(32))
    run_chain(source_of(np.full(17, 3, "u1")), zrm.coset_encoder(CODE), blocks.null_sink(32))
    run_chain(source_of(np.zeros(9, "c8"), tags=[tag(0, "rx_time")]), zrm.ofdm_rx())
    run_chain(source_of(bursts_of([bytes(100)])[:3000]), zrm.ofdm_rx())
    causes = ["do not fill a word", "lowest bit", "tag of the wrong form", "dropped a burst"]
    assert all(cause in line for cause, line in zip(causes, warnings_in(capfd), strict=True))


@pytest.mark.parametrize(
    ("value", "expected"),
    [
        (pmt.from_long(7), (7, 0)),
        (pmt.from_uint64(2**53 + 1), (2**53 + 1, 0)),
        (pmt.to_pmt((7, 0)), (7, 0)),
        (pmt.to_pmt((7.0, 1.25)), (8, 0.25)),
        (pmt.to_pmt((7, -0.25)), (6, 0.75)),
    ],
    ids=str,
)
def test_tx_time_takes_any_kind_of_number(value, expected):
    assert times_in(send(zrm.ofdm_tx(), [with_entry("tx_time", value)])) == [expected]


def test_a_tx_time_that_the_driver_ignores_gets_a_warning(monkeypatch, capfd):
    stand_ins.install(monkeypatch)
    radio = soapy.sink("driver=plutosdr", "fc32", 1, "", "", [""], [""])
    radio.set_length_tag_name("packet_len")
    send(zrm.ofdm_tx(), [pdu(b"x", tx_time=7)], radio)
    assert len(radio.block.bursts) == 1
    [warning] = warnings_in(capfd)
    assert "tx_time" in warning
    assert "ignore" in warning


@pytest.mark.parametrize("clock", ["the host's", "given", "unknown"])
def test_a_late_burst_is_kept_from_a_usrp_with_a_warning(clock, monkeypatch, capfd):
    stand_ins.install(monkeypatch)
    radio = uhd.usrp_sink("", uhd.stream_args(cpu_format="fc32"), "packet_len")
    transmitter, now = zrm.ofdm_tx(), int(time.time()) if clock == "the host's" else 500
    if clock == "given":
        transmitter.set_time_now(now)
    steps = [100, 50, 200] if clock == "unknown" else [-5, 100, 200]
    messages = [pdu(b"x", tx_time=now + step) for step in steps]
    send(transmitter, messages, blocks.multiply_const_cc(0.5), radio)
    assert radio.block.times == [(now + 100, 0), (now + 200, 0)]
    assert (transmitter.counters()["sent"], transmitter.counters()["dropped"]) == (2, 1)
    [warning] = warnings_in(capfd)
    assert "already past" in warning


def head():
    return blocks.head(1, 10)


def copy():
    return blocks.copy(1)


def file_end_with(in_line, branch, size):
    """Whether the last packet ends the file, and how many bytes came."""
    graph, source = gr.top_block(), source_of(np.zeros(size, "u1"))
    transmitter, inbox = zrm.ofdm_tx("fast", packet_size=8000), blocks.message_debug()
    graph.connect(source, *in_line, transmitter, receiver := zrm.ofdm_rx())
    graph.connect(source, *branch, blocks.null_sink(1))
    if branch and "xor" in branch[0].name():
        graph.connect(source_of(np.zeros(10, "u1")), (branch[0], 1))
    graph.msg_connect(receiver, "pdus", inbox, "store")
    graph.run()
    packets = [zrm.Packet.from_pdu(each) for each in messages_of(inbox)]
    return packets[-1].end_of_file, sum(len(packet.payload) for packet in packets)


@pytest.mark.parametrize(
    ("in_line", "branch"),
    [([], [head]), ([], [copy, head]), ([copy], [head]), ([], [blocks.xor_bb])],
    ids=["sibling", "behind a sibling", "further up", "a shorter second input"],
)
def test_a_stream_that_another_block_cut_short_is_no_files_end(in_line, branch, capfd):
    ended, size = file_end_with([m() for m in in_line], [m() for m in branch], 10**6)
    assert size < 10**6
    assert not ended
    assert re.search(r"(head|xor\w*?)\d+ stopped early, which cut", warnings_in(capfd)[0])


@pytest.mark.parametrize(
    ("in_line", "branch", "size"),
    [
        ([], [], 1003),
        ([copy], [copy], 1003),
        ([], [lambda: blocks.pack_k_bits_bb(8)], 1003),
        ([], [lambda: blocks.head(1, 1003)], 1003),
        ([head], [], 10),
    ],
    ids=["sink", "chains", "a remainder", "a head of all", "a head in line"],
)
def test_a_stream_that_ends_by_itself_is_a_files_end(in_line, branch, size, capfd):
    assert file_end_with([m() for m in in_line], [m() for m in branch], 1003) == (True, size)
    assert warnings_in(capfd) == []


@pytest.mark.parametrize(
    ("code", "size", "padding"),
    [("standard", 1000, 0), ("robust", 8191, 0), ("fast", 8191, 99_999)],
)
def test_whole_bursts_pass_through_the_stock_tagged_stream_to_pdu(code, size, padding):
    graph, inbox = gr.top_block(), blocks.message_debug()
    transmitter = zrm.ofdm_tx(code, pad_back=padding, packet_size=size)
    to_pdus = pdu_blocks.tagged_stream_to_pdu(gr.types.complex_t, "packet_len")
    graph.connect(source_of(np.ones(3 * size, "u1")), transmitter, to_pdus)
    graph.msg_connect(to_pdus, "pdus", inbox, "store")
    graph.run()
    lengths = [pmt.length(pmt.cdr(each)) for each in messages_of(inbox)]
    assert lengths == [zrm.Waveform(code).burst_len(size) + padding] * 3


def test_they_still_pass_when_the_mcs_is_lowered():
    graph, inbox = gr.top_block(), blocks.message_debug()
    transmitter = zrm.ofdm_tx(zrm.Waveform(mcs=8), packet_size=3000)
    transmitter.set_mcs(0)
    to_pdus = pdu_blocks.tagged_stream_to_pdu(gr.types.complex_t, "packet_len")
    graph.connect(source_of(np.ones(6000, "u1")), transmitter, to_pdus)
    graph.msg_connect(to_pdus, "pdus", inbox, "store")
    graph.run()
    lengths = [pmt.length(pmt.cdr(each)) for each in messages_of(inbox)]
    assert lengths == [zrm.Waveform(mcs=0).burst_len(3000)] * 2


def test_the_largest_pdu_passes_through_it_with_default_settings():
    graph, inbox, transmitter = gr.top_block(), blocks.message_debug(), zrm.ofdm_tx()
    to_pdus = pdu_blocks.tagged_stream_to_pdu(gr.types.complex_t, "packet_len")
    for payload in (b"a", bytes(8191), b"b"):
        transmitter._post(PDUS, pdu(payload))
    transmitter._post(pmt.intern("system"), pmt.cons(pmt.intern("done"), pmt.from_long(1)))
    graph.connect(transmitter, to_pdus)
    graph.msg_connect(to_pdus, "pdus", inbox, "store")
    graph.run()
    [packet] = receive(pmt.to_python(pmt.cdr(inbox.get_message(1))))
    assert packet.payload == bytes(8191)


@pytest.mark.parametrize(("before", "count"), [(1e10, 1), (1e4, 20_000), (1e-4, 20_000)])
def test_an_amplifier_that_measures_its_input_recovers_from_any_earlier_level(before, count):
    samples = np.concatenate([np.full(count, before), np.ones(20_000)])
    limited = zrm.amplify(samples, "hard", backoff_db=-20 * np.log10(2), input_power=None)
    assert abs(limited[-1]) == pytest.approx(0.5)


def test_a_predistorter_warns_of_a_missing_file_on_stderr_where_no_samples_go(capfd):
    zrm.predistorter(zrm.AmplifierCurve.of_model("rapp")).set_amplifier("missing.json")
    out, err = capfd.readouterr()
    assert (out, "the amplifier keeps its value" in err) == ("", True)
