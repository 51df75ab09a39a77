"""What a receiver tells of the channel: whether it is busy, its gains, and when a burst arrived."""

import pickle

import numpy as np
import pmt
import pytest
from gnuradio import blocks, gr, zrm
from gnuradio.zrm._simulation.loss_curves import _delayed
from helpers import THREE_TAPS, messages_of, noise, payloads_in, receive, source_of
from scipy import signal

SYMBOL = 80


def busy_after_each_symbol(samples, **settings):
    receiver = zrm.Receiver(**settings)
    return np.array(
        [(receiver.process(each), receiver.busy)[1] for each in samples.reshape(-1, SYMBOL)]
    )


def assert_busy_just_during(added, rng, lead=60, background=0):
    """In noise of power 1."""
    symbols = len(added) // SYMBOL
    samples = noise(rng, (lead + symbols + 60) * SYMBOL)
    samples[lead * SYMBOL :][: len(added)] += added
    busy = busy_after_each_symbol(samples + background * np.exp(0.53j * np.arange(len(samples))))
    assert not busy[:lead].any()
    assert busy[lead + 19 : lead + symbols - 1].all()
    assert not busy[lead + symbols + 9 :].any()


def burst_at(snr_db, rng, mcs):
    burst = zrm.Transmitter().burst(rng.bytes(100), mcs=mcs)
    return burst * 10 ** (snr_db / 20) / burst.std() * np.exp(0.2j * np.arange(len(burst)))


@pytest.mark.parametrize(
    ("mcs", "snr_db"), [(2, -6), (0, -6), (2, 3), (8, 40), (None, 0), (None, 20)]
)
def test_a_burst_makes_the_channel_busy_from_20_symbols_on_until_its_end(mcs, snr_db, rng):
    for _ in range(5):
        assert_busy_just_during(burst_at(snr_db, rng, mcs), rng)


@pytest.mark.parametrize("width", [1, 1 / 2, 1 / 8, 1 / 16])
@pytest.mark.parametrize("snr_db", [6, 40])
def test_so_does_another_signal_6_db_over_the_noise(width, snr_db, rng):
    other = signal.resample(noise(rng, int(24_000 * width)), 24_000)
    assert_busy_just_during(other * 10 ** (snr_db / 20) / other.std(), rng)


def test_a_burst_is_heard_beside_a_tone_and_not_after_it_is_cut_off(rng):
    assert_busy_just_during(burst_at(10, rng, 2), rng, background=30)
    assert_busy_just_during(burst_at(10, rng, 2)[: 50 * SYMBOL], rng)


@pytest.mark.parametrize(
    "impairments",
    [[], [zrm.Tone(5.4, 40)], [zrm.Tone(0, 20), zrm.Tone(-9, 20)], [zrm.Neighbour(28, 20, 6)]],
    ids=str,
)
def test_noise_tones_and_neighbours_leave_it_free(impairments):
    stream = np.pad(zrm.Transmitter().burst(b""), (0, 5000 * SYMBOL))
    samples = zrm.Channel(snr_db=0, impairments=impairments).apply(stream)[40 * SYMBOL :]
    assert busy_after_each_symbol(samples).mean() < 0.005


def test_neither_a_tone_that_starts_nor_more_noise_holds_it_for_ever(rng):
    samples = noise(rng, 9000 * SYMBOL)
    samples[100 * SYMBOL :] += 30 * np.exp(0.4j * np.arange(8900 * SYMBOL))
    samples[300 * SYMBOL :] *= 10
    busy = busy_after_each_symbol(samples)
    assert not busy[112:300].any() and not busy[-300:].any()


def test_the_block_says_when_it_changes(rng):
    samples = np.concatenate([np.pad(burst_at(snr_db, rng, 2), 4000) for snr_db in (-5, 20)])
    graph, receiver, inbox = gr.top_block(), zrm.ofdm_rx(), blocks.message_debug()
    graph.connect(source_of((samples + noise(rng, len(samples))).astype("c8")), receiver)
    graph.msg_connect(receiver, "busy", inbox, "store")
    graph.run()
    assert [pmt.to_bool(each) for each in messages_of(inbox)] == [True, False] * 2


@pytest.mark.parametrize("mcs", [None, 0, 2, 8])
@pytest.mark.parametrize("late", [0, 2, 3, 7, 11])
def test_the_arrival_is_good_to_a_tenth_of_a_sample_and_follows_the_first_path(mcs, late, rng):
    for _ in range(5):
        taps = np.zeros(late + 1, complex)
        taps[late], taps[0] = 10 ** (4 / 20) * np.exp(2j * np.pi * rng.random()), 1
        start = rng.uniform(500, 600)
        burst = _delayed(
            np.pad(zrm.Transmitter().burst(rng.bytes(200), mcs=mcs), (int(start), 99)), start % 1
        )
        [packet] = receive(zrm.Channel(snr_db=20, frequency_offset=-2.3, taps=taps).apply(burst))
        assert packet.arrival == pytest.approx(start, abs=0.1)


@pytest.mark.parametrize(
    "layout",
    [{"spacing": 3}, {"carriers": range(1, 33)}, {"code": "II:m=7,q=4"}, {"cp_len": 0}],
    ids=str,
)
def test_so_it_is_in_any_layout(layout):
    shape = zrm.Waveform(**layout)
    [packet] = receive(
        zrm.Channel(snr_db=20).apply(
            _delayed(np.pad(zrm.Transmitter(shape).burst(b"x"), 700), 0.3)
        ),
        shape,
    )
    assert packet.arrival == pytest.approx(700.3, abs=0.1)


@pytest.mark.parametrize("mcs", [None, 2, 8])
def test_the_channel_is_each_subcarriers_gain(mcs, rng):
    shape = zrm.Waveform(mcs=mcs)
    burst = np.convolve(np.pad(zrm.Transmitter(shape).burst(rng.bytes(300)), 500), THREE_TAPS)
    burst *= np.exp(0.1j * (np.arange(len(burst)) - 503))
    [packet] = receive(burst + noise(rng, len(burst), 1e-3))
    amplitude = 0.7 / np.sqrt(32 * shape.code.pmepr_bound)
    truth = (
        amplitude
        * np.fft.fft(THREE_TAPS, 64)[list(shape.carriers)]
        * np.exp(2j * np.pi * 3 / 64 * np.array(shape.carriers))
    )
    assert packet.offset == 503
    assert packet.channel == pytest.approx(truth, abs=0.05 * amplitude)


def test_both_are_in_the_pdu_and_in_a_pickle():
    graph, receiver, inbox = gr.top_block(), zrm.ofdm_rx(), blocks.message_debug()
    samples = zrm.Channel(snr_db=20, taps=THREE_TAPS).apply(
        np.pad(zrm.Transmitter().burst(b"x"), 99)
    )
    graph.connect(source_of(samples), receiver)
    graph.msg_connect(receiver, "pdus", inbox, "store")
    graph.run()
    [packet] = receive(samples)
    for copy in zrm.Packet.from_pdu(inbox.get_message(0)), pickle.loads(pickle.dumps(packet)):
        assert (copy.arrival, list(copy.channel)) == (packet.arrival, list(packet.channel))


def test_without_the_front_end_a_tone_stays_in():
    burst = np.pad(zrm.Transmitter().burst(b"hello"), 2000)
    assert payloads_in(zrm.Channel(snr_db=8).apply(burst), front_end=False) == [b"hello"]
    samples = zrm.Channel(snr_db=8, impairments=[zrm.Tone(5.4, 20)]).apply(burst)
    receiver = zrm.Receiver(front_end=False)
    assert receiver.process(samples) + receiver.flush() == receiver.interference() == []
    assert payloads_in(samples) == [b"hello"]
