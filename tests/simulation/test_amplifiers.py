"""Measuring an amplifier, playing it, and predistorting for it."""

import json
import pickle
import warnings
from pathlib import Path

import numpy as np
import pytest
from gnuradio import blocks, zrm
from gnuradio.zrm._cli import main
from helpers import ROOT, bursts_of, noise, run_chain, source_of, tag, tags_of
from scipy import fft, signal

PINNED = ROOT / "tests/data/amplifier-format-1.json"
MCS_2 = zrm.Waveform(mcs=2)


def tanh(r):
    return 0.4 * np.tanh(r / 0.4) * np.exp(0.35j * r**2 / (0.2 + r**2))


def class_ab(r):
    """Its gain rises before it falls."""
    return (r * (0.8 + 0.2 * np.tanh(8 * r))) / (1 + (r / 0.5) ** 6) ** (1 / 6) * np.exp(-0.3j * r)


def tube(r):
    """Its output falls again past saturation."""
    return r / (1 + (r / 0.8) ** 2) * np.exp(1j * r**2 / (0.5 + r**2))


def through(curve, samples):
    return curve(np.abs(samples)) * np.exp(1j * np.angle(samples))


def bursts(peak=1.0, count=3, seed=0, waveform=MCS_2):
    rng, transmitter = np.random.default_rng(seed), zrm.Transmitter(waveform, peak)
    each = [np.pad(transmitter.burst(rng.bytes(100), i), 100) for i in range(count)]
    return np.concatenate(each)


def recorded(output, snr_db=50, delay=1234.37, cfo=0.004, **settings):
    padded = np.pad(output, (0, 3000))
    late = fft.ifft(fft.fft(padded) * np.exp(-2j * np.pi * delay * fft.fftfreq(len(padded))))
    channel = zrm.Channel(snr_db=snr_db, frequency_offset=64 * cfo, **settings)
    return channel.apply(0.03 * np.exp(2j) * late)


def assert_follows(curve, truth, tolerance=0.004):
    """Up to one complex gain, which the measurement cannot know."""
    inputs, outputs, degrees = np.array(curve.points).T
    found, expected = outputs * np.exp(1j * np.radians(degrees)), truth(inputs)
    gain = np.vdot(found, expected) / np.vdot(found, found)
    assert np.abs(gain * found - expected).max() < tolerance * np.abs(expected).max()


def backoff_and_distortion(curve, truth, peak):
    """In dB. The amplifier sees the signal between the DAC's samples too."""
    ideal = bursts(peak, seed=9)
    drive = zrm.predistort(ideal, curve, peak, 4)
    assert np.abs(drive).max() <= peak
    output = through(truth, signal.resample(drive, 2 * len(drive)))
    wanted = signal.resample(ideal, len(output))
    error = fft.fft(output - np.vdot(wanted, output) / np.vdot(wanted, wanted) * wanted)
    outside = np.abs(fft.fftfreq(len(error))) > 16.5 / 512
    distortion = np.sum(np.abs(error[outside]) ** 2) / np.sum(np.abs(fft.fft(output)) ** 2)
    mean = np.sum(np.abs(output) ** 2) / (8 * np.count_nonzero(ideal))
    saturation = np.abs(truth(np.linspace(0, 10, 10000))).max() ** 2
    return 10 * np.log10(saturation / mean), 10 * np.log10(distortion)


@pytest.fixture(scope="module")
def sent():
    return zrm.predistort(bursts(), None, 1, 4)


@pytest.mark.parametrize("truth", [tanh, class_ab, tube])
def test_a_learned_amplifier_runs_within_3_6_db_of_saturation_at_minus_40_db(truth, sent):
    curve = zrm.measure_amplifier(sent, recorded(through(truth, sent)))
    assert_follows(curve, truth)
    backoff_db, distortion_db = backoff_and_distortion(curve, truth, curve.best_peak)
    assert backoff_db < 3.6 and distortion_db < -40


def test_a_real_receivers_faults_do_not_bend_the_curve(sent):
    filtered = signal.lfilter(signal.firwin(31, 0.3), 1, through(tanh, sent))
    faults = {"clock_ppm": 80, "dc_db": -10, "phase_noise": 1e-6, "taps": [1, 0.1j]}
    heard = recorded(filtered, 40, cfo=-0.02, **faults)
    assert_follows(zrm.measure_amplifier(sent, heard), tanh, 0.01)


@pytest.mark.parametrize("between_samples", [False, True])
def test_bursts_at_their_own_rate_measure_a_simulated_and_a_real_amplifier(between_samples):
    plain, factor = bursts(), 8 if between_samples else 1
    output = through(tanh, signal.resample(plain, factor * len(plain)))
    heard = recorded(signal.resample(output, len(plain)))
    assert_follows(zrm.measure_amplifier(plain, heard), tanh, 0.01)


def test_a_recording_may_start_late_idle_for_long_and_have_other_gaps(sent, rng):
    output = through(tanh, sent)
    broken = np.concatenate([output[5000:55_700], np.zeros(777), output[55_700:]])
    heard = np.concatenate([noise(rng, 700_000, 1e-9), recorded(broken), noise(rng, 300_000, 1e-9)])
    assert_follows(zrm.measure_amplifier(sent, heard), tanh)


def clipped(heard, share):
    parts = heard.view(np.float32)
    limit = share * np.abs(parts).max()
    return np.clip(parts, -limit, limit).view(np.complex64)


@pytest.mark.parametrize(
    ("spoil", "cause"),
    [
        (lambda x: recorded(through(tanh, zrm.predistort(bursts(seed=1), None, 1))), "not match"),
        (lambda x: noise(np.random.default_rng(0), 50_000), "not match"),
        (lambda x: recorded(through(tanh, x)).conj(), "mirrored"),
        (lambda x: clipped(recorded(through(tanh, x)), 0.93), "clipped"),
        (lambda x: clipped(recorded(through(tanh, x), cfo=0), 0.4), "clipped"),
        (lambda x: clipped(recorded(x), 0.6), "clipped"),
        (lambda x: recorded(through(tanh, x / 6)), "never reached compression"),
        (lambda x: recorded(x, snr_db=25), "never reached compression"),
        (lambda x: np.zeros(5000), "silent"),
        (lambda x: x[:100], "fewer than"),
    ],
)
def test_a_useless_recording_is_refused_with_its_cause(spoil, cause, sent):
    short = sent[:30_000]
    with pytest.raises(ValueError, match=cause):
        zrm.measure_amplifier(short, spoil(short))


def test_an_amplifier_that_was_not_driven_to_saturation_gets_a_warning(sent):
    with pytest.warns(UserWarning, match="still rising"):
        zrm.measure_amplifier(sent[:30_000], recorded(through(tanh, sent[:30_000] / 2)))


@pytest.mark.parametrize("factor", [1, 3, 4, 49])
def test_oversampled_bursts_line_up_and_keep_their_peak(factor):
    burst = zrm.Transmitter(MCS_2, 0.5).burst(b"hello")
    fine = zrm.predistort(burst, None, 0.5, factor)
    assert len(fine) == factor * len(burst) and 0.499 < np.abs(fine).max() <= 0.5
    assert np.allclose(fine[::factor], burst, atol=1e-5)


def test_a_peak_beyond_the_measurement_or_under_the_signal_gets_a_warning():
    with pytest.warns(UserWarning, match="measured only up to"):
        assert np.abs(zrm.predistort(bursts(3, 1), PINNED, 3)).max() <= 1
    with pytest.warns(UserWarning, match="limited"):
        zrm.predistort(bursts(1, 1), PINNED, 0.5)


@pytest.mark.parametrize("model", ["rapp", "saleh", "hard"])
def test_a_models_curve_plays_as_the_model_and_the_block_inverts_it(model, rng):
    curve, samples = zrm.AmplifierCurve.of_model(model, 0.5), noise(rng, 3000, 0.05)
    assert np.allclose(zrm.amplify(samples, curve), zrm.amplify(samples, model, 0, 0.25), atol=1e-4)
    rescaled = zrm.amplify(samples, curve, 3, 0.05)
    assert np.allclose(rescaled, zrm.amplify(samples, model, 3, 0.05), atol=2e-3)
    source = source_of(samples, tags=[tag(7, "tx_sob")])
    chain = (zrm.predistorter(curve), zrm.amplifier(curve), blocks.vector_sink_c())
    sink = run_chain(source, *chain, items_per_call=333)
    reach = abs(zrm.amplify([curve.best_peak], curve)[0])
    limited = samples * np.minimum(1, reach / np.abs(samples))
    assert np.allclose(sink.data(), limited, atol=3e-4) and np.abs(samples).max() > reach > 0.48
    assert tags_of(sink) == [(7, "tx_sob")]


def test_the_predistorter_survives_bad_samples_and_settings_and_can_be_switched_off():
    samples = np.array([0, np.nan, np.inf, 1e30, 1e-30, 5j, 0.3], np.complex64)
    block = zrm.predistorter(PINNED, 0.8)
    for bad in (-1, float("nan"), "loud", [1]):
        block.set_peak(bad)
    for bad in ("missing.json", "tube", 7):
        block.set_amplifier(bad)
    result = np.abs(run_chain(source_of(samples), block, blocks.vector_sink_c()).data())
    assert result[:6] == pytest.approx([0, 0, 0, 0, 0, 0.8], abs=1e-3) and result[6] < 0.3
    block = zrm.predistorter(PINNED)
    block.set_enabled(False)
    assert run_chain(source_of(samples[5:]), block, blocks.vector_sink_c()).data() == [*samples[5:]]


@pytest.mark.parametrize("peak", [0.01, 0.7])
def test_an_amplifier_can_be_set_against_the_signal_that_it_is_fed(peak):
    samples = np.pad(bursts(peak), (5000, 0))
    amplifier = zrm.amplifier("hard", 1, input_power=None)
    output = np.array(run_chain(source_of(samples), amplifier, blocks.vector_sink_c()).data())
    mean = np.mean(np.abs(samples[samples != 0]) ** 2)
    assert 10 * np.log10(np.abs(output[12_000:]).max() ** 2 / mean) == pytest.approx(1, abs=0.1)
    assert np.array_equal(output, zrm.amplify(samples, "hard", 1, None))


def test_the_pinned_file_of_format_1_opens_saves_and_pickles():
    curve = zrm.AmplifierCurve.load(PINNED)
    assert curve.points == tuple(map(tuple, json.loads(PINNED.read_text())["points"]))
    assert curve.saturation == pytest.approx(0.4, abs=0.001)
    assert curve.best_peak == pytest.approx(0.4 * 3**0.5, abs=0.01)
    curve.save("copy.json")
    channel = zrm.Channel(amplifier="copy.json")
    assert pickle.loads(pickle.dumps(channel)).amplifier == curve
    assert np.array_equal(channel.apply([0.1, 0.9]), zrm.amplify([0.1, 0.9], curve))


def test_a_file_without_points_says_so():
    document = json.loads(PINNED.read_text())
    del document["points"]
    Path("bad.json").write_text(json.dumps(document))
    with pytest.raises(ValueError, match='has no "points"'):
        zrm.predistort([0.1], "bad.json", 0.5)


@pytest.mark.parametrize(
    ("change", "cause"),
    [
        ({"format": "other"}, "format"),
        ({"format_version": 2}, "later gr-zrm"),
        ({"points": None}, "three numbers"),
        ({"points": [[0, 0, 0], [1, 1]]}, "three numbers"),
        ({"points": [[0, 0, 0]]}, "2 to 4096"),
        ({"points": [[1, 1, 0], [2, 2, 0]]}, "starts with"),
        ({"points": [[0, 0, 0], [1, 1, 0], [1, 2, 0]]}, "point 3 does not"),
        ({"points": [[0, 0, 0], [1, float("nan"), 0]]}, "point 2"),
        ({"points": [[0, 0, 0], [1, -1, 0]]}, "point 2"),
    ],
)
def test_a_bad_file_is_refused_with_its_name_and_the_cause(change, cause):
    Path("bad.json").write_text(json.dumps(json.loads(PINNED.read_text()) | change))
    with pytest.raises(ValueError, match=rf"bad\.json: .*{cause}"):
        zrm.predistorter("bad.json")


@pytest.fixture
def command(capfd):
    """Runs zrm in this process, which saves a second of imports each time."""

    def run(line, status=0):
        with warnings.catch_warnings():
            warnings.simplefilter("always")
            assert main(line.split()) == status, capfd.readouterr().err
        return capfd.readouterr()

    return run


def aclr_of(command, name):
    return json.loads(command(f"pmepr {name} --json").out)["curves"][0]["aclr_db"]


def test_measure_then_predistort_from_the_command_line(command, rng):
    Path("file").write_bytes(rng.bytes(300))
    Path("real.json").write_text(PINNED.read_text())
    send = "tx file --mcs 2 --rolloff 8 --oversample 4"
    command(f"{send} --peak 1 -o sent.sigmf-meta")
    through_it = "--amplifier real.json --snr 70 --cfo 1.3"
    command(f"channel sent.sigmf-meta {through_it} --output-rate 2.4M -o heard_2.4Msps.cs16")
    done = command("amplifier sent.sigmf-meta heard_2.4Msps.cs16 -o amp.json --json --plot a.svg")
    report = json.loads(done.out)
    assert report["saturation"] == pytest.approx(0.4, abs=0.004)
    assert "AM/PM" in Path("a.svg").read_text()

    for name, option in (("bare", ""), ("linear", "--predistort amp.json")):
        command(f"{send} --peak {report['peak']} {option} -o {name}.sigmf-meta")
        command(f"channel {name}.sigmf-meta {through_it} -o {name}-out.sigmf-meta")
    assert (
        aclr_of(command, "bare-out.sigmf-meta")
        < 30
        < 48
        < aclr_of(command, "linear-out.sigmf-meta")
    )
    bare, linear = (np.fromfile(f"{name}.sigmf-data", np.complex64) for name in ("bare", "linear"))
    assert len(bare) == len(linear) and 0.99 < np.abs(linear).max() / report["peak"] <= 1
    command("rx linear-out.sigmf-meta -o copy")
    assert Path("copy").read_bytes() == Path("file").read_bytes()

    assert "needs room" in command("tx file --predistort amp.json -o x.cf32", 2).err
    assert "also the input" in command("amplifier sent.sigmf-meta file -o sent.sigmf-data", 2).err
    assert "never" in command("amplifier sent.sigmf-meta sent.sigmf-meta -o amp.json", 2).err
    assert zrm.AmplifierCurve.load("amp.json").saturation == report["saturation"]


def test_pmepr_gives_the_bandwidth_and_aclr_of_a_known_spectrum(command, rng):
    frequencies = np.abs(fft.fftfreq(1 << 17) - 0.03)
    fft.ifft(noise(rng, 1 << 17) * np.where(frequencies < 0.1, 1, 0.01)).astype("c8").tofile(
        "a.cf32"
    )
    done = command("pmepr a.cf32 --rate 1M --channel-width 200k --channel-spacing 250k --json")
    [curve] = json.loads(done.out)["curves"]
    assert curve["occupied_bandwidth_hz"] == pytest.approx(198e3, rel=0.005)
    assert (curve["aclr_db"], curve["adjacent_share_seen"]) == (pytest.approx(40, abs=0.2), 1)
    bursts_of([rng.bytes(1000)]).tofile("b.cf32")
    assert "the sample rate covers" in command("pmepr b.cf32 --plot b.png").out
    assert "give --rate" in command("pmepr b.cf32 --channel-width 200k", 2).err


def test_a_channels_times_are_in_the_signals_samples_though_it_is_oversampled(command):
    Path("file").write_bytes(b"hello")
    command("tx file --mcs 2 --oversample 4 -o sent.sigmf-meta")
    command("channel sent --backoff 9 --late-key-up 100 -o late.cf32")
    assert np.flatnonzero(np.fromfile("late.cf32", "c8"))[0] == pytest.approx(400, abs=2)

    times = [zrm.Tone(3, 0, 1e-3, 50), zrm.Impulses(0, 80, 2), zrm.GainSteps(6, 70)]
    tone, impulses, steps = zrm.Channel(impairments=times)._oversampled(10).impairments
    assert (tone, steps) == (zrm.Tone(3, 0, 1e-4, 500), zrm.GainSteps(6, 700))
    assert impulses == zrm.Impulses(10, 800, 20)


def test_an_oversampled_report_counts_all_its_samples_at_one_rate(command):
    Path("file").write_bytes(b"hello")
    report = json.loads(command("tx file --mcs 2 --repair 3 --oversample 4 -o a.cf32 --json").out)
    assert report["longest_fade_samples"] == report["samples"] / 2


def test_predistort_limits_to_its_peak_even_if_it_has_nothing_else_to_do():
    with pytest.warns(UserWarning, match="limited"):
        assert zrm.predistort([0.5, 2j], None, 1, 1) == pytest.approx([0.5, 1j], abs=1e-5)
