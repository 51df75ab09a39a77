"""zrm loss, and the curves of the Python API."""

import json
import math
import pickle
import subprocess
import sys
from pathlib import Path

import numpy as np
import pytest
from gnuradio import zrm
from gnuradio.zrm._simulation.loss_curves import ModemExperiment
from gnuradio.zrm._simulation.monte_carlo import threshold
from helpers import ROOT, receive, refusal, run_zrm
from matplotlib.figure import Figure

MCS_4 = zrm.Waveform(mcs=4)


def test_format_1_has_its_known_sensitivity_and_peak_ebn0():
    curve = zrm.loss_curve("standard", [-7, -2], max_packets=100)
    assert curve.loss[0, 1] > 0.5 > 0.05 > curve.loss[1, 0]
    # A peak of 3.2 dB, and 4800 samples for 800 bits.
    assert curve.peak_ebn0_db - curve.snr_db == pytest.approx(3.2 + 10 * math.log10(6), abs=0.1)
    assert np.array_equal(pickle.loads(pickle.dumps(curve)).loss, curve.loss)
    assert curve.plot(Figure().subplots()).get_xlabel() == "SNR (dB)"


def test_peak_ebn0_counts_the_peak_after_the_amplifier():
    limiter = zrm.Channel(amplifier="hard", backoff_db=-20)
    curve = zrm.loss_curve("standard", peak_ebn0_db=20, channel=limiter, max_packets=1)
    assert curve.levels_db == pytest.approx([20], abs=0.001)
    assert curve.snr_db == pytest.approx([20 - 10 * math.log10(6)], abs=0.05)


def test_each_burst_has_its_own_timing_and_cfo_and_the_stated_snr(rng):
    experiment = ModemExperiment(zrm.Channel(frequency_offset=1), 100, 2, 0, 0)
    burst = zrm.Transmitter(MCS_4).burst(bytes(100))
    heard = [experiment.heard(MCS_4, burst, 10, rng) for _ in range(30)]
    packets = [packet for each in heard for packet in receive(each)]
    offsets = [packet.frequency_offset for packet in packets]
    assert -1.01 < min(offsets) < -0.5 and 2.5 < max(offsets) < 3.01
    assert len({packet.offset for packet in packets}) > 25
    noise = np.mean([np.abs(each[:900]) ** 2 for each in heard])
    assert np.mean(np.abs(burst) ** 2) / noise == pytest.approx(10, rel=0.03)


def test_block_fading_loses_what_rayleighs_law_predicts():
    fading = zrm.Channel(doppler_spread=0)
    curve = zrm.loss_curve("standard", 2, channel=fading, retries=0, errors=80)
    # Half of the packets arrive at −3.5 dB, so a fade of 5.5 dB loses one.
    assert curve.loss[0, 0] == pytest.approx(1 - math.exp(-(10**-0.55)), abs=0.07)


def test_a_run_resumes_to_the_same_counts_with_any_workers_and_from_the_command_line():
    settings = {"channel": zrm.Channel(taps=[1, 0.5j]), "errors": 10**6}
    whole = zrm.loss_curve("standard", [-3], max_packets=100, workers=1, **settings)
    zrm.loss_curve("standard", [-3, 9], max_packets=1, output=Path("out.json"), **settings)
    words = ["loss", "--snr", -3, "--taps", "1,0.5j", "--errors", "1e6", "--json"]
    done = run_zrm(*words, "--max-packets", 100, "-o", "out.json", "--workers", 3)
    [point] = json.loads(done.stdout)["points"]
    assert (point["packets"], point["packet_errors"]) == (whole.packets[0], whole.lost[0])
    assert 0 < point["packet_errors"] < point["packets"]
    assert len(json.loads(Path("out.json").read_text())["points"]) == 2
    with pytest.raises(ValueError, match=r"made with channel\.taps"):
        zrm.loss_curve("standard", 0, output="out.json")
    with pytest.raises(ValueError, match="not a result of zrm ber"):
        zrm.error_curve("standard", 0, output="out.json")


def test_a_resumed_run_keeps_what_the_user_added_and_names_the_line_of_a_slip():
    zrm.loss_curve("standard", -3, max_packets=1, output="out.json", workers=1)
    edited = json.loads(Path("out.json").read_text()) | {"note": "for the paper"}
    edited["points"][0]["waveform"]["why"] = edited["points"][0]["colour"] = "red"
    Path("out.json").write_text(json.dumps(edited))
    zrm.loss_curve("standard", [-3, 9], max_packets=1, output="out.json", workers=1)
    resumed = json.loads(Path("out.json").read_text())
    assert (resumed["note"], resumed["points"][0]) == ("for the paper", edited["points"][0])
    assert len(resumed["points"]) == 2

    Path("out.json").write_text(broken := '{\n"format": 1,\n"points": [,]}')
    with pytest.raises(ValueError, match=r"out\.json is not JSON.*line 3"):
        zrm.loss_curve("standard", -3, output="out.json")
    assert Path("out.json").read_text() == broken


def test_a_dask_cluster_gives_the_same_counts():
    from distributed import LocalCluster

    local = {"host": "127.0.0.1", "dashboard_address": "127.0.0.1:0", "protocol": "tcp://"}
    settings = {"channel": zrm.Channel(impairments=[zrm.Tone(5, 0)]), "max_packets": 1}
    with LocalCluster(n_workers=1, processes=False, **local) as cluster:
        there = zrm.loss_curve("standard", -4, scheduler=cluster.scheduler_address, **settings)
    assert np.array_equal(there.loss, zrm.loss_curve("standard", -4, **settings).loss)


def test_a_saved_loss_curve_of_format_1_opens():
    saved = (ROOT / "tests/data/loss-format-1.json").read_text()
    Path("out.json").write_text(saved)
    curve = zrm.loss_curve(zrm.Waveform(mcs=2), [-8, -7], errors=20, output="out.json")
    points = json.loads(saved)["points"]
    assert curve.lost.tolist() == [point["packet_errors"] for point in points]


def test_error_curve_opens_the_released_result():
    saved = (ROOT / "tests/data/curves-format-1.json").read_text()
    Path("out.json").write_text(saved)
    curve = zrm.error_curve("standard", [1, 2], output="out.json")
    rates = [list(point["bit_error_rate"].values()) for point in json.loads(saved)["points"]]
    assert curve.bit_error_rate == pytest.approx(np.array(rates))


@pytest.mark.parametrize(
    "damage",
    [
        {"ebn0_db": math.nan},
        {"packets": 10**400},
        {"packets": 170.5},
        {"packet_errors": 171},
        {"word_errors": 10**6},
        {"bit_errors": 10**6},
        {"bit_squares": -1},
    ],
    ids=lambda damage: next(iter(damage)),
)
def test_a_result_with_impossible_counts_is_refused_and_left_alone(damage):
    saved = json.loads((ROOT / "tests/data/curves-format-1.json").read_text())
    saved["points"][0] |= damage
    Path("out.json").write_text(json.dumps(saved))
    with pytest.raises(ValueError, match="point 1 is damaged"):
        zrm.error_curve("standard", 2, output="out.json")
    assert Path("out.json").read_text() == json.dumps(saved)


def test_the_command_plots_several_schemes_and_names_their_thresholds():
    words = ["loss", "--mcs", "7,8", "--peak-ebn0", "2,30", "--max-packets", 1, "--plot", "a.svg"]
    report = run_zrm(*words, "--hf", "good", "--rate", "4k").stdout.decode()
    assert "MCS 7 loses 10% at a peak Eb/N0 of" in report
    assert "MCS 8" in Path("a.svg").read_text()
    assert "--rate" in refusal("loss", "--snr", 0, "--hf", "poor")
    assert "mcs must be" in refusal("loss", "--snr", 0, "--mcs", "2,99")


def test_a_thresholds_interval_covers_the_truth(rng):
    levels = np.arange(0, 3, 0.5)
    found = [
        threshold(levels, rng.binomial(3000, 10.0**-levels * 0.5), [3000] * 6, 0.01)
        for _ in range(100)
    ]
    truth = math.log10(50)
    assert np.mean([each.value for each in found]) == pytest.approx(truth, abs=0.02)
    assert np.mean([each.low < truth < each.high for each in found]) >= 0.95
    assert np.mean([each.high - each.low for each in found]) < 0.45


def test_a_threshold_that_is_not_bracketed_is_nan_and_too_few_packets_leave_it_open():
    assert math.isnan(threshold([0, 1], [90, 50], [100, 100], 0.01).value)
    assert math.isnan(threshold([0, 1], [0, 0], [1000, 1000], 0.01).value)
    assert threshold([0, 1], [50, 0], [100, 100], 0.01).high == math.inf


@pytest.mark.parametrize(
    ("settings", "cause"),
    [
        ({}, "either"),
        ({"snr_db": 0, "peak_ebn0_db": 0}, "either"),
        ({"snr_db": []}, "at least one"),
        ({"snr_db": math.nan}, "SNR"),
        ({"snr_db": 0, "channel": zrm.Channel(snr_db=3)}, "no snr_db"),
        ({"snr_db": 0, "packet_size": 0}, "packet_size"),
        ({"snr_db": 0, "errors": 0}, "errors"),
        ({"snr_db": 0, "max_cfo": 99}, "max_cfo"),
    ],
)
def test_bad_settings_are_refused(settings, cause):
    with pytest.raises(ValueError, match=cause):
        zrm.loss_curve("standard", **settings)


def test_importing_the_package_does_not_load_scipy_or_matplotlib():
    script = "import sys; from gnuradio import zrm; print({'scipy', 'matplotlib'} & {*sys.modules})"
    assert subprocess.check_output([sys.executable, "-c", script], text=True) == "set()\n"
