"""The whole receiver in a real band. tests/cpp/front_end_test.cc has the front end's own stages."""

import itertools
import json
from pathlib import Path

import numpy as np
import pytest
from gnuradio import analog, zrm
from gnuradio.zrm._cli.spectrogram import Spectrogram
from gnuradio.zrm._simulation.flowgraphs import run_blocks
from helpers import THREE_TAPS, bursts_of, noise, payloads_in, receive, refusal, run_zrm

# Each kind at the level that docs/interference.md promises.
KINDS = {
    "tone": [zrm.Tone(5.4, 20)],
    "three tones": [zrm.Tone(bins, 10) for bins in (-12, -3.5, 9.2)],
    "drifting tone": [zrm.Tone(-14, 20, drift=1e-4)],
    "keyed tone": [zrm.Tone(-6.3, 20, keying=1900)],
    "narrowband": [zrm.ModulatedSignal(12.7, 10)],
    "neighbours": [zrm.Neighbour(centre, 30) for centre in (-25, 25)],
    "impulses": [zrm.Impulses(30)],
    "gain steps": [zrm.GainSteps(20)],
    "late": [zrm.LateKeyUp()],
}
PAIRS = [pair for pair in itertools.combinations(KINDS, 2) if "tone" not in pair[1]]
FOUND = ("tones", "narrowband_signals", "neighbours", "impulses", "gain_steps")
GAP = 700


def heard(sent, impairments, waveform="standard", snr_db=8, **settings):
    channel = zrm.Channel(snr_db=snr_db, impairments=impairments, **settings)
    return channel.apply(np.pad(bursts_of(sent, waveform, gap=GAP), (0, GAP)))


def payloads(rng, count, size=100):
    return [rng.bytes(size) for _ in range(count)]


def lost(sent, samples, waveform="standard", **settings):
    arrived = payloads_in(samples, waveform, **settings)
    assert set(arrived) <= set(sent)
    return len(sent) - len(set(arrived))


@pytest.mark.parametrize("kinds", [(kind,) for kind in KINDS] + PAIRS, ids=" + ".join)
def test_98_packets_in_100_arrive_with_any_one_or_two_kinds(kinds, rng):
    sent = payloads(rng, 100)
    assert lost(sent, heard(sent, [each for kind in kinds for each in KINDS[kind]])) <= 2


@pytest.mark.parametrize(
    "make",
    [
        analog.agc_cc,
        analog.agc2_cc,
        analog.agc3_cc,
        lambda: analog.feedforward_agc_cc(64, 1),
    ],
    ids=["agc", "agc2", "agc3", "feedforward"],
)
@pytest.mark.parametrize("impairments", [[], KINDS["tone"]], ids=["alone", "tone"])
def test_the_stock_agcs_lose_nothing(make, impairments, rng):
    sent = payloads(rng, 25)
    assert lost(sent, run_blocks(heard(sent, impairments), make(), dtype=np.complex64)) == 0


@pytest.mark.parametrize(
    ("make", "kind"),
    [(analog.agc2_cc, "keyed tone"), (analog.agc3_cc, "keyed tone"), (analog.agc2_cc, "impulses")],
    ids=["agc2, keyed tone", "agc3, keyed tone", "agc2, impulses"],
)
def test_98_packets_in_100_arrive_while_interference_pumps_an_agc(make, kind, rng):
    sent = payloads(rng, 200)
    assert lost(sent, run_blocks(heard(sent, KINDS[kind]), make(), dtype=np.complex64)) <= 4


@pytest.mark.parametrize("step_db", [-20, 20])
def test_the_gain_may_step_just_before_a_burst_ends_beside_tones(step_db, rng):
    sent = payloads(rng, 40)
    samples = heard(sent, KINDS["three tones"])
    for end in np.arange(1, len(sent) + 1) * (GAP + 4800):
        samples[end - rng.integers(20, 80) : end + GAP // 2] *= 10 ** (step_db / 20)
    assert lost(sent, samples) == 0


@pytest.mark.parametrize(
    "layout",
    [
        {"code": "II:m=4,q=4"},
        {"code": "II:m=8,q=4"},
        {"fft_len": 75, "cp_len": 7},
        {"fft_len": 256},
        {"spacing": 3},
        {"carriers": range(1, 33)},
        {"mcs": 2},
    ],
    ids=str,
)
def test_every_waveform_is_protected(layout, rng):
    shape, sent = zrm.Waveform(**layout), payloads(rng, 6, 40)
    impairments = [zrm.Tone(3.3, 20), zrm.Impulses(30, interval=10 * shape.symbol_len)]
    samples = heard(sent, impairments, shape, fft_len=shape.fft_len, frequency_offset=-2.2)
    assert lost(sent, samples, shape) == 0


def test_a_wide_search_tells_the_burst_from_its_neighbour(rng):
    sent = payloads(rng, 10)
    samples = heard(sent, [zrm.Neighbour(14, 30), zrm.Tone(-20, 20)], frequency_offset=-11.3)
    assert lost(sent, samples, max_offset=32) == 0


@pytest.mark.parametrize("kind", ["tone", "keyed tone", "neighbours", "impulses", "gain steps"])
def test_the_most_robust_mcs_is_protected_under_the_noise(kind, rng):
    shape, sent = zrm.Waveform(mcs=0), payloads(rng, 6, 30)
    snr_db = zrm.mcs_table()[0].snr_db + 2
    assert lost(sent, heard(sent, KINDS[kind], shape, snr_db), shape) == 0


@pytest.mark.parametrize("step_db", [12, 20])
@pytest.mark.parametrize("where", [40, 80, 100])
def test_the_gain_may_fall_just_after_a_burst_begins(step_db, where, rng):
    sent = payloads(rng, 50, 10)
    samples = bursts_of(sent, gap=GAP).reshape(len(sent), -1)
    samples[:, GAP : GAP + where] *= 10 ** (step_db / 20)
    assert lost(sent, samples.ravel() + noise(rng, samples.size, 0.04)) <= 1


@pytest.mark.parametrize(("snr_db", "step_db"), [(12, -15), (20, 10), (20, 20), (40, 20)])
def test_the_gain_may_step_by_about_the_snr_a_symbol_into_a_burst(snr_db, step_db, rng):
    sent = payloads(rng, 50, 10)
    samples = bursts_of(sent, gap=GAP).reshape(len(sent), -1)
    samples += noise(rng, samples.size, 0.25 / 10 ** (snr_db / 10)).reshape(samples.shape)
    for burst in samples:
        burst[GAP + rng.integers(55, 100) :] *= 10 ** (step_db / 20)
    assert lost(sent, samples.ravel()) <= 1


@pytest.mark.parametrize("step_db", [-20, 20])
@pytest.mark.parametrize("length", [80, 145])
def test_a_step_may_be_taken_back_within_two_symbols(step_db, length, rng):
    sent, shape = payloads(rng, 30, 10), zrm.Waveform(mcs=8)
    samples = bursts_of(sent, shape, gap=GAP).reshape(len(sent), -1)
    samples += noise(rng, samples.size, 0.001).reshape(samples.shape)
    for burst in samples:
        burst[rng.integers(GAP + 300, len(burst) - length) :][:length] *= 10 ** (step_db / 20)
    assert lost(sent, samples.ravel()) == 0


@pytest.mark.parametrize(("mcs", "snr_db"), [(None, 9), (7, 15)])
def test_a_gap_between_a_strong_burst_and_a_weak_one_is_no_gain_step(mcs, snr_db, rng):
    transmitter, sent, pieces = zrm.Transmitter(peak=2**0.5), payloads(rng, 200, 4), []
    for payload in sent:
        strong = transmitter.burst(sent[0], mcs=7) * 10 ** (45 / 20)
        weak = transmitter.burst(payload, mcs=mcs) * 10 ** (snr_db / 20)
        pieces += [np.pad(strong, (GAP, rng.integers(60, 130))), weak]
    samples = np.concatenate(pieces)
    assert lost(sent, samples + noise(rng, samples.size)) == 0


@pytest.mark.parametrize("over_db", [6, 20, 40])
def test_a_stronger_burst_takes_over_from_a_weaker(over_db, rng):
    weak, strong = (zrm.Transmitter().burst(each) for each in (bytes(100), b"strong" * 9))
    for start in [130, 410, 700, *rng.integers(900, 4800, 8)]:
        samples = noise(rng, 10_000, 0.04)
        samples[500 : 500 + len(weak)] += weak
        samples[500 + start :][: len(strong)] += strong * 10 ** (over_db / 20)
        assert b"strong" * 9 in payloads_in(samples), start


@pytest.mark.parametrize("kind", ["tone", "keyed tone", "narrowband", "neighbours", "impulses"])
def test_packets_tell_their_true_snr_time_and_cfo(kind, rng):
    packets = receive(heard(payloads(rng, 10), KINDS[kind], frequency_offset=-0.37))
    assert [packet.offset for packet in packets] == [GAP + i * (4800 + GAP) for i in range(10)]
    assert [packet.frequency_offset for packet in packets] == pytest.approx([-0.37] * 10, abs=0.01)
    assert np.mean([packet.snr_db for packet in packets]) == pytest.approx(8, abs=1)


@pytest.mark.parametrize(
    "channel",
    [
        {},
        {"snr_db": -3},
        {"snr_db": 10, "dc_db": 20, "frequency_offset": 2},
        {"snr_db": 40, "frequency_offset": 3.9},
        {"snr_db": 30, "taps": THREE_TAPS},
        {"snr_db": 20, "taps": (1, 0, 0, 0, 0, 0, 0, 0, 1), "doppler_spread": 0.016},
    ],
    ids=str,
)
@pytest.mark.parametrize("gap", [0, 333])
def test_a_clean_band_shows_no_interference(channel, gap, rng):
    receiver = zrm.Receiver()
    receiver.process(zrm.Channel(**channel).apply(bursts_of(payloads(rng, 40), gap=gap)))
    assert [receiver.counters()[name] for name in FOUND] == [0] * 5


@pytest.mark.parametrize(
    ("code", "delay"), [("standard", 0), ("I:m=5,q=2,k=4,r=0", 160), ("I:m=5,q=64,k=4", 160)]
)
def test_a_clean_packet_comes_at_once_or_if_it_has_peaks_within_two_symbols(code, delay, rng):
    receiver, transmitter = zrm.Receiver(), zrm.Transmitter(code)
    for payload in payloads(rng, 30, 20):
        burst = np.pad(transmitter.burst(payload), (rng.integers(600), delay))
        assert [packet.payload for packet in receiver.process(burst)] == [payload]


def test_how_the_stream_is_cut_changes_nothing(rng):
    kinds = [*KINDS["keyed tone"], *KINDS["impulses"], *KINDS["gain steps"]]
    samples = np.concatenate([heard(payloads(rng, 8), each) for each in (kinds, [], kinds)])

    def results(pieces):
        receiver = zrm.Receiver()
        packets = [packet for piece in pieces for packet in receiver.process(piece)]
        details = [(each.payload, each.snr_db, each.offset) for each in packets + receiver.flush()]
        return details, receiver.counters(), receiver.interference()

    cuts = np.sort(rng.integers(len(samples), size=3000))
    assert results(np.split(samples, cuts)) == results([samples])


@pytest.mark.parametrize("kind", [kind for kind in KINDS if kind != "late"])
def test_interference_alone_gives_no_packet_and_little_work(kind, rng):
    # One burst sets the levels, and is then cut off.
    stream = np.pad(zrm.Transmitter().burst(b""), (0, 300_000))
    samples = zrm.Channel(snr_db=8, impairments=KINDS[kind]).apply(stream)[2000:]
    receiver = zrm.Receiver()
    assert receiver.process(samples) + receiver.flush() == []
    assert receiver.counters()["sightings"] < len(samples) / 80 / 20


def test_each_signal_is_named_and_measured(rng):
    impairments = [zrm.Neighbour(-26, 30), zrm.Tone(5.4, 20, keying=5000), *KINDS["narrowband"]]
    receiver = zrm.Receiver()
    receiver.process(heard(payloads(rng, 10), impairments))
    found = receiver.interference()
    assert [each["kind"] for each in found] == ["neighbour", "tone", "narrowband"]
    assert [each["frequency"] for each in found] == pytest.approx([-26, 5.4, 12.7], abs=0.2)
    assert [each["bandwidth"] for each in found] == pytest.approx([8, 0, 0.8], abs=0.5)
    assert [each["inr_db"] for each in found] == pytest.approx([38, 28, 18], abs=1.5)
    assert [receiver.counters()[name] for name in FOUND[:3]] == [1, 1, 1]


def test_impulses_and_gain_steps_are_counted(rng):
    samples = heard(payloads(rng, 4), [])
    samples[3000:8000] *= 5
    samples[12_000::1000] += 30
    receiver = zrm.Receiver()
    assert len(receiver.process(samples) + receiver.flush()) == 4
    assert [receiver.counters()[name] for name in FOUND] == [0, 0, 0, 11, 2]


def test_rx_names_the_interference_and_draws_it(rng):
    heard(payloads(rng, 4), [zrm.Tone(5.376, 4)]).tofile("heard.cf32")
    done = run_zrm("rx", "heard.cf32", "--rate", "1M", "--spectrogram", "band.svg")
    assert "a tone at +84 kHz, 12 dB over the noise" in done.stderr
    picture = Path("band.svg").read_text()
    assert "packets: 4" in picture
    assert "failed bursts: 0" in picture
    assert ".png" in refusal("rx", "heard.cf32", "--spectrogram", "band.txt")


def test_the_diagnosis_names_the_interference(rng):
    tone = 10 * np.exp(-2j * np.pi * 25.6 / 64 * np.arange(30_000))
    (tone + noise(rng, len(tone))).astype("c8").tofile("heard.cf32")
    report = json.loads(run_zrm("rx", "heard.cf32", "--json", "-o", "out", status=1).stdout)
    assert "a tone at -25.6 bins, 20 dB over the noise" in report["likely_cause"]
    assert [each["kind"] for each in report["interference"]] == ["tone"]


def test_a_long_spectrogram_keeps_each_mark_in_its_place(rng):
    """The stream outgrows the picture's columns after the tone has ended."""
    samples = noise(rng, 1_200_000)
    samples[200_000:400_000] += 5 * np.exp(2j * np.pi * 8 / 64 * np.arange(200_000))
    receiver = zrm.Receiver()
    picture = Spectrogram(receiver, zrm.Waveform(), None)
    for chunk in picture.watching(np.array_split(samples, 37)):
        receiver.process(chunk)
    row = 256 + 8 * 8
    for columns in (picture._excised[:, row], picture._power[:, row] > 1e5):
        assert np.flatnonzero(columns)[[0, -1]] * 1024 == pytest.approx([2e5, 4e5], abs=4000)
