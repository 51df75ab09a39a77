import dataclasses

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


def test_multipath_is_a_convolution_of_unit_power(rng):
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


def test_watterson_fading_is_rayleigh_with_a_gaussian_doppler_spectrum():
    gains = zrm.Channel(doppler_spread=0.64).apply(np.ones(1_000_000))
    sigma = 0.64 / 64 / 2
    for lag in (0, 15, 30, 60, 120):
        assert np.mean(gains[lag:] * gains[: len(gains) - lag].conj()) == pytest.approx(
            np.exp(-2 * (np.pi * sigma * lag) ** 2), abs=0.03
        )
    for depth in (0.01, 0.1, 1, 3):
        assert np.mean(np.abs(gains) ** 2 < depth) == pytest.approx(1 - np.exp(-depth), rel=0.1)


@pytest.mark.parametrize(("condition", "hertz", "delay"), [("good", 0.1, 2), ("poor", 1, 8)])
def test_an_hf_channel_has_two_equal_independent_paths(condition, hertz, delay):
    period, channel = 10, zrm.Channel.hf(condition, 4000, fft_len=128)
    pulses = np.arange(4_000_000) % period == 0
    responses = channel.apply(pulses)[: len(pulses)].reshape(-1, period)
    assert np.flatnonzero(responses.any(axis=0)).tolist() == [0, delay]
    paths = responses[:, [0, delay]].T
    tolerance = 0.04 / hertz**0.5
    assert paths @ paths.conj().T / paths.shape[1] == pytest.approx(np.eye(2) / 2, abs=tolerance)
    # A spectrum's standard deviation is the rms slope of the gain over 2π times its rms value.
    sigma = np.sqrt(power(np.diff(paths)) / power(paths)) * 4000 / period / (2 * np.pi)
    assert 2 * sigma == pytest.approx(hertz, rel=tolerance)


def test_the_dc_offset_has_its_level_over_the_signal():
    burst = 0.01 * bursts_of([bytes(100)])
    stream = np.pad(burst, 5000)
    offset = zrm.Channel(dc_db=-13).apply(stream) - stream
    assert np.abs(offset - offset[0]).max() < 1e-8
    assert power(offset) / power(burst[burst != 0]) == pytest.approx(10**-1.3, rel=1e-3)


@pytest.mark.parametrize(("linewidth", "fft_len"), [(0.1, 64), (0.5, 256)])
def test_phase_noise_gives_a_lorentzian_line_of_its_width(linewidth, fft_len):
    heard = zrm.Channel(phase_noise=linewidth, fft_len=fft_len).apply(np.ones(1_000_000))
    assert np.abs(np.abs(heard) - 1).max() < 1e-6
    spectrum = np.abs(np.fft.fft(heard)) ** 2
    bins = np.abs(np.fft.fftfreq(len(heard), 1 / fft_len))
    for widths in (0.25, 0.5, 5):
        share = spectrum[bins < widths * linewidth].sum() / spectrum.sum()
        assert share == pytest.approx(2 / np.pi * np.arctan(2 * widths), abs=0.03)


@pytest.mark.parametrize(
    ("model", "am_am", "am_pm"),
    [
        ("hard", lambda a: np.minimum(a, 1), np.zeros_like),
        ("rapp", lambda a: a / (1 + a**4) ** 0.25, np.zeros_like),
        ("saleh", lambda a: a / (1 + a**2 / 4), lambda a: 4.0033 * a**2 / (4.6068 + 9.104 * a**2)),
    ],
)
def test_the_amplifier_saturates_at_the_back_off_over_the_mean_power(model, am_am, am_pm, rng):
    sent = noise(rng, 10_000, 1e-4)
    saturation = np.sqrt(power(sent) * 10**0.4)
    heard = zrm.Channel(amplifier=model, backoff_db=4).apply(sent)
    drive = np.abs(sent) / saturation
    assert np.abs(heard) / saturation == pytest.approx(am_am(drive), abs=1e-4)
    assert np.angle(heard / sent) == pytest.approx(am_pm(drive), abs=1e-4)


def test_snr_counts_the_power_that_leaves_the_amplifier(rng):
    sent, settings = noise(rng, 50_000), {"amplifier": "hard", "backoff_db": -6}
    clean = zrm.Channel(**settings).apply(sent)
    added = zrm.Channel(snr_db=10, **settings).apply(sent) - clean
    assert power(clean) / power(added) == pytest.approx(10, rel=0.02)


@pytest.mark.parametrize(
    "settings", [{"snr_db": 0}, {"doppler": 1}, {"doppler_spread": 1}, {"phase_noise": 1}]
)
def test_each_call_draws_anew_and_the_seed_repeats_them_all(settings):
    def calls(seed):
        channel, sent = zrm.Channel(seed=seed, **settings), np.ones(20_000, np.complex64)
        return [channel.apply(sent), next(channel.stream([sent])), channel.apply(sent)]

    assert np.array_equal(calls(0), calls(0))
    assert np.corrcoef(calls(0) + calls(1)) == pytest.approx(np.eye(6), abs=0.3)


def test_a_used_channel_still_shows_only_its_settings():
    channel = zrm.Channel(snr_db=3, taps=[1, 0.5j])
    first = channel.apply(np.ones(10))
    assert repr(channel) == "Channel(snr_db=3, taps=[1, 0.5j])"
    assert zrm.Channel(**vars(channel)) == channel
    assert np.array_equal(dataclasses.replace(channel).apply(np.ones(10)), first)


@pytest.mark.parametrize("fading", ["doppler", "doppler_spread"])
def test_one_seed_gives_one_result_however_the_stream_is_cut(fading, rng):
    stream = np.pad(bursts_of([bytes(500)] * 2), 3000)
    settings = {
        "snr_db": 5,
        "frequency_offset": 1,
        "clock_ppm": 80,
        "taps": THREE_TAPS,
        fading: 0.01,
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
        {"doppler_spread": -1},
        {"doppler": 0.1, "doppler_spread": 0.1},
    ],
)
def test_bad_settings_are_refused(settings):
    with pytest.raises(ValueError, match=r"must be|model is"):
        zrm.Channel(**settings)
