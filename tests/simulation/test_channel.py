import numpy as np
import pytest
from gnuradio import zrm
from helpers import THREE_TAPS, bursts_of, noise
from scipy.special import j0


def power(samples):
    return np.mean(np.abs(samples) ** 2)


def test_snr_counts_the_bursts_not_the_gaps():
    burst = 1e-3 * bursts_of([bytes(1000)])
    stream = np.pad(burst, 100_000)
    assert power(burst) / power(zrm.Channel(snr_db=7).apply(stream) - stream) == pytest.approx(
        10**0.7, rel=0.02
    )


def test_offsets_move_a_tone():
    time = np.arange(50_000)
    heard = zrm.Channel(frequency_offset=2, clock_ppm=100).apply(np.exp(2j * np.pi * 0.2 * time))
    expected = np.exp(2j * np.pi * (0.2 * 1.0001 + 2 / 64) * time)
    assert heard[50:49_900] == pytest.approx(expected[50:49_900], abs=1e-3)


def test_echoes_are_a_convolution_of_unit_power(rng):
    samples = noise(rng, 100)
    expected = np.convolve(samples, THREE_TAPS) / np.linalg.norm(THREE_TAPS)
    assert zrm.Channel(taps=THREE_TAPS).apply(samples) == pytest.approx(expected, abs=1e-5)


def test_fading_follows_clarkes_model():
    gains = np.array(
        [zrm.Channel(doppler=0.64, seed=seed).apply(np.ones(2000)) for seed in range(60)]
    )
    for lag in (0, 20, 38, 60):
        assert np.mean(gains[:, lag:] * gains[:, : 2000 - lag].conj()).real == pytest.approx(
            j0(2 * np.pi * 0.01 * lag), abs=0.06
        )


def test_one_seed_gives_one_result_however_the_stream_is_cut(rng):
    stream = np.pad(bursts_of([bytes(500)] * 2), 3000)
    settings = {
        "snr_db": 5,
        "frequency_offset": 1,
        "clock_ppm": 80,
        "taps": THREE_TAPS,
        "doppler": 0.01,
        "phase_noise": 1e-3,
        "dc_db": 0,
        "amplifier": "rapp",
    }
    pieces = np.split(stream, np.sort(rng.integers(len(stream), size=40)))
    whole = zrm.Channel(seed=3, **settings).apply(stream)
    assert np.concatenate(list(zrm.Channel(seed=3, **settings).stream(pieces))) == pytest.approx(
        whole, abs=1e-5
    )
    assert power(zrm.Channel(seed=4, **settings).apply(stream) - whole) > 0.1


@pytest.mark.parametrize(
    "settings",
    [
        {"snr_db": np.nan},
        {"taps": [0]},
        {"taps": []},
        {"amplifier": "tube"},
        {"seed": -1},
        {"doppler": 5},
    ],
)
def test_bad_settings_are_refused(settings):
    with pytest.raises(ValueError, match=r"must be|model is"):
        zrm.Channel(**settings)
