"""A carrier or a clock that moves within a burst, and a channel that outruns the pilots."""

import json

import numpy as np
import pytest
from gnuradio import zrm
from helpers import bursts_of, payloads_in, receive, run_zrm

AUDIO_RATE = 4000


def with_carrier(burst, hertz, rate=AUDIO_RATE):
    """`hertz` gives the carrier's frequency at each time."""
    return burst * np.exp(2j * np.pi * np.cumsum(hertz(np.arange(len(burst)) / rate)) / rate)


def lost(rng, hertz, snr_db, mcs=2, size=1000, count=6, rate=AUDIO_RATE, **channel):
    sent = [rng.bytes(size) for _ in range(count)]
    bursts = [with_carrier(zrm.Transmitter().burst(each, mcs=mcs), hertz, rate) for each in sent]
    stream = np.concatenate([np.pad(burst, 300) for burst in bursts])
    heard = payloads_in(zrm.Channel(snr_db=snr_db, frequency_offset=1.3, **channel).apply(stream))
    assert set(heard) <= set(sent)
    return count - len(heard)


def test_half_a_hertz_a_second_costs_under_half_a_decibel_at_the_threshold(rng):
    steady = lost(rng, lambda t: 0 * t, -7.1, count=20)
    assert 0 < steady < 10
    assert lost(rng, lambda t: 0.5 * t, -6.6, count=20) <= steady


@pytest.mark.parametrize(
    ("hertz", "settings"),
    [
        (lambda t: -2 * t, {"snr_db": -4}),
        (lambda t: 3 * t, {"snr_db": 15, "mcs": 8, "clock_ppm": 100, "taps": (1, 0, 0.5j)}),
        (lambda t: 1 * t, {"snr_db": 0, "mcs": 0, "dc_db": 10}),
        (lambda t: 180 * t, {"snr_db": 0, "rate": 48e3}),
        (lambda t: 900 * np.exp(-t / 0.05), {"snr_db": 5, "rate": 250e3}),
        (lambda t: 10 * (t // 1.1 % 3), {"snr_db": 10, "size": 200}),
        (lambda t: 10 * (t > 0.25), {"snr_db": 15, "size": 20}),
        (lambda t: 5 * np.sin(t), {"snr_db": 5, "mcs": None}),
    ],
    ids=["drift", "dense", "with DC", "satellite", "key-up", "steps", "in the header", "format 1"],
)
def test_a_carrier_that_moves_is_followed(hertz, settings, rng):
    assert lost(rng, hertz, **settings) == 0


def test_the_cfo_of_a_drifting_burst_is_its_mean():
    burst = with_carrier(zrm.Transmitter().burst(bytes(1000), mcs=2), lambda t: t)
    [packet] = receive(zrm.Channel(snr_db=10).apply(burst))
    assert packet.frequency_offset == pytest.approx(len(burst) / AUDIO_RATE / 2 / 62.5, abs=0.003)
    assert packet.snr_db == pytest.approx(10, abs=0.5)


@pytest.mark.parametrize("ppm", [-2000, 1600])
def test_a_sound_cards_clock_may_be_far_off(ppm, rng):
    assert lost(rng, lambda t: 0 * t, 5, clock_ppm=ppm) == 0


@pytest.mark.parametrize("ppm", [-257, -129, 257])
def test_a_burst_with_no_pilots_is_captured_to_its_end_under_any_clock(ppm, rng):
    sent = [rng.bytes(8191), b"next"]
    assert payloads_in(zrm.Channel(snr_db=5, clock_ppm=ppm).apply(bursts_of(sent))) == sent


@pytest.mark.parametrize(
    "channel", [zrm.Channel.hf("poor", 4000, snr_db=30), zrm.Channel(snr_db=30, doppler=0.02)]
)
@pytest.mark.parametrize(("pilot_interval", "most"), [(None, 3), (6, 1)])
def test_mcs_8_follows_fading_by_its_decisions_and_takes_more_pilots(
    channel, pilot_interval, most, rng
):
    sent = [rng.bytes(126) for _ in range(50)]
    shape = zrm.Waveform(mcs=8, pilot_interval=pilot_interval)
    assert (shape.outer_rate, shape.pilot_interval) == ("7/8", pilot_interval or 24)
    assert len(set(sent) - set(payloads_in(channel.apply(bursts_of(sent, shape, gap=300))))) <= most


@pytest.mark.parametrize(
    ("mcs", "spoil", "channel", "cause"),
    [
        (2, lambda b: with_carrier(b, lambda t: 45 * (t // 0.5 % 2)), {}, "frequency drifts by"),
        (None, lambda b: with_carrier(b, lambda t: 25 * (t // 1 % 2)), {}, "frequency drifts by"),
        (2, lambda b: b, {"clock_ppm": 6000}, "clocks differ by +6"),
        (None, lambda b: b, {"clock_ppm": -3300}, "clocks differ by -3"),
        (2, lambda b: b[:20_000], {}, "cut short"),
        (2, lambda b: np.r_[b[:2000], b[2000:][::-1]], {}, "strong enough"),
        (8, lambda b: b, {"snr_db": -2}, "too weak"),
    ],
)
def test_the_diagnosis_tells_drift_and_clock_error_from_a_weak_signal(mcs, spoil, channel, cause):
    burst = spoil(zrm.Transmitter().burst(bytes(1000), mcs=mcs))
    zrm.Channel(**{"snr_db": 15} | channel).apply(np.pad(burst, 500)).tofile("a.cf32")
    said = json.loads(run_zrm("rx", "a.cf32", "-o", "out", "--json", status=1).stdout)[
        "likely_cause"
    ]
    assert cause in said
    assert ("too weak" in said) == (cause == "too weak")
