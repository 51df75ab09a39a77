"""Each impairment is measured in what the channel puts out."""

import json

import numpy as np
import pytest
from gnuradio import zrm
from gnuradio.zrm import GainSteps, Impulses, LateKeyUp, ModulatedSignal, Neighbour, Tone
from helpers import bursts_of, refusal, run_zrm
from scipy import signal

AMPLITUDE = 0.03
EACH_KIND = [
    Tone(5.4, 20, drift=1e-4, keying=300),
    ModulatedSignal(-7, 10, 0.25),
    Neighbour(26, 30),
    Impulses(30, 100, 9),
    GainSteps(20, 1000),
    GainSteps(-6, 1000, signal_only=True),
    LateKeyUp(80),
]


def added_by(*impairments, count=200_000, **settings):
    """What the impairments add to a steady signal, on a scale where the signal's power is 1."""
    heard = zrm.Channel(impairments=impairments, **settings).apply(np.full(count, AMPLITUDE))
    return (heard - np.float32(AMPLITUDE)) / AMPLITUDE


def level_db(samples):
    return 10 * np.log10(np.mean(np.abs(samples) ** 2))


def frequencies(samples, fft_len=64):
    return np.angle(samples[1:] * samples[:-1].conj()) * fft_len / (2 * np.pi)


@pytest.mark.parametrize(("bins", "fft_len"), [(5.4, 64), (-25.6, 64), (0, 64), (100.5, 256)])
def test_a_steady_tone_has_its_level_and_frequency(bins, fft_len):
    tone = added_by(Tone(bins, 20), fft_len=fft_len)
    assert np.abs(np.abs(tone) - 10).max() < 1e-3
    assert np.abs(frequencies(tone, fft_len) - bins).max() < 1e-3


def test_a_tone_drifts():
    measured = frequencies(added_by(Tone(10, 0, drift=-1e-4)))
    assert np.abs(measured - (10 - 1e-4 * np.arange(len(measured)))).max() < 1e-3


def test_a_keyed_tone_is_on_and_off_for_equal_times():
    tone = added_by(Tone(3, 10, keying=700))
    is_on = np.abs(tone) > 0
    assert set(np.diff(np.flatnonzero(np.diff(is_on)))) == {700}
    assert level_db(tone[is_on]) == pytest.approx(10, abs=0.01)


def test_several_tones_each_keep_their_level():
    lines = np.fft.fft(added_by(Tone(-9, 10), Tone(2, 6), Tone(30, 0), count=64)) / 64
    assert 20 * np.log10(np.abs(lines[[-9, 2, 30]])) == pytest.approx([10, 6, 0], abs=0.01)


@pytest.mark.parametrize(
    "station",
    [
        ModulatedSignal(-7, 10),
        ModulatedSignal(3.5, -3, 0.4),
        Neighbour(26, 30),
        Neighbour(-10, 15, 40),
    ],
    ids=repr,
)
def test_a_station_has_its_level_and_fills_only_its_band(station):
    added = added_by(station, count=400_000)
    assert level_db(added) == pytest.approx(station.level_db, abs=0.1)
    bins, density = signal.welch(added, 64, ("kaiser", 12), 1 << 15, None, None, False, False)
    from_centre = np.abs(bins - station.frequency) / station.bandwidth
    assert density[from_centre > 0.52].sum() < 1e-6 * density.sum()
    inner, outer = density[from_centre < 0.1], density[(from_centre > 0.15) & (from_centre < 0.25)]
    assert outer.mean() == pytest.approx(inner.mean(), rel=0.2)
    assert density[from_centre > 0.35].sum() > 0.02 * density.sum()


def test_a_neighbour_is_gaussian_and_a_modulated_signal_is_not():
    def kurtosis(samples):
        return np.mean(np.abs(samples) ** 4) / np.mean(np.abs(samples) ** 2) ** 2

    assert kurtosis(added_by(Neighbour(20, 0))) == pytest.approx(2, abs=0.05)
    assert kurtosis(added_by(ModulatedSignal(20, 0))) < 1.3


def test_neighbours_on_both_sides_are_independent():
    assert level_db(added_by(Neighbour(9, 0), Neighbour(9, 0))) == pytest.approx(3, abs=0.1)


def test_impulses_have_their_level_length_and_interval():
    added = added_by(Impulses(30, interval=200, length=3), count=400_000)
    edges = np.flatnonzero(np.diff(np.pad(added != 0, 1)))
    gaps = np.diff(edges[::2])
    assert level_db(added[added != 0]) == pytest.approx(30, abs=0.2)
    assert np.mean(edges[1::2] - edges[::2] == 3) > 0.97
    assert (gaps.mean(), gaps.std()) == pytest.approx((200, 200), rel=0.1)


def test_the_receivers_gain_steps_with_the_noise_and_the_transmitters_without():
    def heard(*impairments):
        return added_by(*impairments, snr_db=0) + 1

    plain = heard()
    gains_db = 20 * np.log10(np.abs(heard(GainSteps(-12, 100)) / plain))
    assert set(np.round(gains_db)) == {0, -12}
    assert np.count_nonzero(np.diff(np.round(gains_db))) == pytest.approx(2000, rel=0.1)
    assert set(np.round(np.abs(heard(GainSteps(20, signal_only=True)) - plain), 2)) == {0, 9}


def test_a_late_key_up_mutes_the_start_of_each_transmission():
    one, two = bursts_of([b"a"]), bursts_of([b"b", b"c"])
    muted = [np.where(np.arange(len(each)) < 80, 0, each) for each in (one, two)]
    heard = zrm.Channel(impairments=LateKeyUp(80)).apply(np.r_[one, np.zeros(50), two])
    assert np.array_equal(heard, np.r_[muted[0], np.zeros(50), muted[1]])


@pytest.mark.parametrize("impairment", EACH_KIND, ids=repr)
def test_chunks_do_not_matter_and_the_seed_does(impairment, rng):
    stream = bursts_of([bytes(100)] * 3, gap=500)
    pieces = np.split(stream, np.sort(np.r_[rng.integers(len(stream), size=60), 495:600]))

    def channel(seed):
        return zrm.Channel(impairments=[impairment], seed=seed)

    whole = channel(1).apply(stream)
    assert whole.dtype == np.complex64
    assert np.abs(np.concatenate(list(channel(1).stream(pieces))) - whole).max() < 1e-4
    assert np.array_equal(channel(2).apply(stream), whole) == isinstance(impairment, LateKeyUp)


@pytest.mark.parametrize(
    "make",
    [
        lambda: Tone(33, 0),
        lambda: Tone(np.nan, 0),
        lambda: Tone(1, np.inf),
        lambda: Tone(1, 0, keying=0),
        lambda: Neighbour(20, 0, 0),
        lambda: ModulatedSignal(0, 0, 65),
        lambda: Impulses(30, 0),
        lambda: Impulses(30, length=2.5),
        lambda: GainSteps(np.nan),
        lambda: LateKeyUp(-1),
    ],
)
def test_bad_settings_are_refused(make):
    with pytest.raises(ValueError, match="must be"):
        zrm.Channel(impairments=[make()])


def test_the_command_adds_what_the_class_does():
    stream = bursts_of([bytes(100)] * 2, gap=500)
    options = (
        "--tone 5.4,20,keying=300,drift=1e-4 --modulated -7,10,0.25 --neighbour 26,30 "
        "--impulses 30,100,9 --gain-steps 20,1k --gain-steps -6,1000,signal_only=1 "
        "--late-key-up 80 --hf poor --rate 4k --snr 8 --seed 5 --json -o heard.cf32"
    )
    report = json.loads(run_zrm("channel", *options.split(), stdin=stream.tobytes()).stdout)
    channel = zrm.Channel.hf("poor", 4000, snr_db=8, seed=5, impairments=EACH_KIND)
    assert np.abs(np.fromfile("heard.cf32", np.complex64) - channel.apply(stream)).max() < 1e-3
    assert report["impairments"][-1] == {"kind": "LateKeyUp", "length": 80}


@pytest.mark.parametrize(
    ("options", "cause"),
    [
        ("--tone 5", "is not BINS,DB"),
        ("--tone 5,20,speed=1", "is not BINS,DB"),
        ("--tone 40,20", "from -32 to 32"),
        ("--hf good", "give --rate"),
        ("--hf good --rate 4k --taps 1,1", "its own taps"),
    ],
)
def test_the_command_names_what_is_wrong(options, cause):
    assert cause in refusal("channel", *options.split(), stdin=bytes(80))
