"""zrm pmepr, ber and compare."""

import json
import signal
import subprocess
import sys
from concurrent.futures import ThreadPoolExecutor
from contextlib import ExitStack, contextmanager
from pathlib import Path

import numpy as np
import pytest
from gnuradio import zrm
from gnuradio.zrm._cli import _parse, compare, main
from gnuradio.zrm._simulation import comparison, schemes, turbo, workers
from gnuradio.zrm._simulation.monte_carlo import rate_and_interval
from helpers import ROOT, ZRM, noise, refusal, run_zrm, wait_until
from scipy import stats

LONG_RUN = ["ber", "--ebn0", "3,4.2", "--errors", "200", "--seed", "5", "--json"]


def points_of(*words):
    return json.loads(run_zrm(*words).stdout)["points"]


@pytest.fixture(scope="module")
def long_run():
    return points_of(*LONG_RUN, "--workers", 1)


def stored_batches():
    path = Path("out.json")
    return (
        sum(point["batches"] for point in json.loads(path.read_text())["points"])
        if path.exists()
        else 0
    )


def test_pmepr_of_codes_is_seeded_and_plotted():
    words = [
        "pmepr",
        "--code",
        "brisk",
        "--code",
        "I:m=3,q=4",
        "--uncoded",
        "--words",
        2000,
        "--json",
    ]
    brisk, small, uncoded = curves = json.loads(run_zrm(*words, "--plot", "a.svg").stdout)["curves"]
    assert (brisk["over_bound"], round(brisk["max_db"], 2), small["count"]) == (0, 6.02, 256)
    assert uncoded["max_db"] > 9
    assert json.loads(run_zrm(*words).stdout)["curves"] == curves
    assert json.loads(run_zrm(*words, "--seed", 1).stdout)["curves"] != curves
    picture = Path("a.svg").read_text()
    assert "largest seen 6.02 dB, bound 6.02 dB" in picture
    assert f"largest seen {uncoded['max_db']:.2f} dB" in picture


def test_a_name_in_a_plot_stays_text():
    name = r"_$\frac$ <b>.cf32"
    zrm.Transmitter().burst(b"x").tofile(name)
    run_zrm("pmepr", name, "--plot", "a.svg")
    assert "frac" in Path("a.svg").read_text()


@pytest.mark.parametrize("channel", ["awgn", "flat", "echoes", "independent"])
def test_uncoded_words_err_as_theory_says(channel):
    """One word of this code is a single bit, repeated on two carriers."""
    [point] = points_of(
        "ber",
        "--code",
        "I:m=1,q=2,r=0",
        "--ebn0",
        4,
        "--channel",
        channel,
        "--packet-size",
        1,
        "--errors",
        5000,
        "--json",
    )

    def rayleigh(*shares):
        snrs = [10**0.4 * share for share in shares]
        weights = (
            [snrs[0] / (snrs[0] - snrs[1]), snrs[1] / (snrs[1] - snrs[0])] if snrs[1:] else [1]
        )
        return sum(w * (1 - np.sqrt(s / (1 + s))) / 2 for w, s in zip(weights, snrs, strict=True))

    expected = {
        "awgn": stats.norm.sf(np.sqrt(2 * 10**0.4)),
        "flat": rayleigh(1),
        "echoes": rayleigh(2 / 3, 1 / 3),
        "independent": rayleigh(0.5001, 0.4999),
    }
    assert point["bit_error_rate"]["rate"] == pytest.approx(expected[channel], rel=0.06)
    assert point["packet_errors"] >= 5000


def test_intervals_cover_the_truth_when_errors_cluster(rng):
    errors = rng.binomial(50, 0.5 * (rng.random((400, 500)) < 0.1))
    intervals = [
        rate_and_interval(int(each.sum()), int((each**2).sum()), 500, 50) for each in errors
    ]
    assert 0.92 < np.mean([low < 0.05 < high for _, low, high in intervals]) < 0.99
    assert rate_and_interval(0, 0, 100, 1)[2] == pytest.approx(1 - 0.025**0.01)


def test_an_amplifier_in_saturation_costs_errors():
    words = [
        "ber",
        "--code",
        "fast",
        "--ebn0",
        8,
        "--max-packets",
        2000,
        "--json",
        "--amplifier",
        "hard",
        "--backoff",
    ]
    [clean], [clipped] = points_of(*words, 10), points_of(*words, -10, "--plot", "a.pdf")
    assert clipped["word_error_rate"]["low"] > 5 * clean["word_error_rate"]["high"]


@pytest.mark.xdist_group("long_run")
def test_an_interrupted_run_resumes_to_the_same_result_with_any_workers(long_run):
    with subprocess.Popen(
        [
            *ZRM,
            *LONG_RUN,
            "--errors",
            "1e9",
            "--max-packets",
            "1e9",
            "--ebn0",
            "9",
            "-o",
            "out.json",
        ],
        stdout=subprocess.DEVNULL,
    ) as child:
        wait_until(stored_batches)
        child.send_signal(signal.SIGINT)
        assert child.wait(30) == 130
    interrupted = stored_batches()
    points_of(*LONG_RUN, "--errors", 50, "-o", "out.json", "--workers", 2)
    assert points_of(*LONG_RUN, "-o", "out.json", "--workers", 5) == long_run
    assert stored_batches() == interrupted + sum(point["batches"] for point in long_run)
    assert json.loads(Path("out.json").read_text())["command"].startswith("zrm ber --ebn0 3,4.2")


def test_the_very_point_that_was_interrupted_ends_as_an_unbroken_run_does():
    words = ["ber", "--ebn0", "3", "--errors", "1e9", "--json", "--max-packets"]
    with child_process(*ZRM, *words, "1e9", "-o", "out.json", stdout=subprocess.DEVNULL) as child:
        wait_until(stored_batches)
        child.send_signal(signal.SIGINT)
        assert child.wait(30) == 130
    goal = json.loads(Path("out.json").read_text())["points"][0]["packets"] + 1000
    assert points_of(*words, goal, "-o", "out.json") == points_of(*words, goal)


def test_a_result_of_other_settings_or_another_program_is_not_overwritten():
    run_zrm("ber", "--ebn0", 0, "-o", "out.json")
    Path("other.json").write_text("[1]")
    assert "seed 0, not 1" in refusal("ber", "--ebn0", 0, "-o", "out.json", "--seed", 1)
    assert "not a result" in refusal("ber", "-o", "other.json")
    assert Path("other.json").read_text() == "[1]"


def test_a_saved_result_of_format_1_opens():
    saved = (ROOT / "tests/data/curves-format-1.json").read_text()
    Path("out.json").write_text(saved)
    points = points_of("ber", "--ebn0", "1,2", "-o", "out.json", "--json")
    for point, stored in zip(points, json.loads(saved)["points"], strict=True):
        # The intervals' last digits depend on scipy's release.
        close = {key: pytest.approx(stored[key], rel=1e-9) for key in stored if "rate" in key}
        assert point == stored | close


@contextmanager
def child_process(*words, **settings):
    with subprocess.Popen(words, **settings) as child:
        try:
            yield child
        finally:
            child.kill()


@pytest.mark.xdist_group("long_run")
def test_a_dask_cluster_that_loses_a_worker_gives_the_same_result(long_run):
    from distributed import Client, LocalCluster

    worker = """
import asyncio, sys, distributed
async def main():
    local = {"host": "127.0.0.1", "dashboard_address": "127.0.0.1:0"}
    async with distributed.Worker(sys.argv[1], nthreads=1, name=sys.argv[2], **local) as worker:
        await worker.finished()
asyncio.run(main())"""
    with ExitStack() as stack:
        cluster = stack.enter_context(
            LocalCluster(
                n_workers=0,
                host="127.0.0.1",
                dashboard_address="127.0.0.1:0",
                scheduler_kwargs={"dashboard": False},
            )
        )
        address = cluster.scheduler_address
        doomed, _ = (
            stack.enter_context(child_process(sys.executable, "-c", worker, address, name))
            for name in "ab"
        )
        stack.enter_context(Client(cluster)).wait_for_workers(2, 60)
        run = stack.enter_context(
            child_process(*ZRM, *LONG_RUN, "--scheduler", address, stdout=subprocess.PIPE)
        )
        [state] = [each for each in cluster.scheduler.workers.values() if each.name == "a"]
        wait_until(lambda: state.processing and cluster.scheduler.n_tasks > 10)
        doomed.kill()
        assert run.poll() is None
        assert json.loads(run.communicate(timeout=90)[0])["points"] == long_run


@pytest.mark.parametrize(
    "scheme", [schemes.CosetCode(zrm.Code("standard")), *schemes.rivals(32, 68)[::4]], ids=repr
)
def test_every_scheme_has_unit_power_and_undoes_a_fading_channel(scheme, rng):
    bits = rng.integers(0, 2, (5, schemes.PACKET_BITS), dtype=np.uint8)
    carriers, gains = scheme.modulate(bits), noise(rng, (5, 1, 32))
    assert np.mean(np.abs(carriers) ** 2) == pytest.approx(1, abs=0.02)
    assert np.array_equal(scheme.demodulate(gains * carriers, gains, 0.01), bits)


@pytest.mark.parametrize("kind", [schemes.BackedOff, schemes.Spread, schemes.Shaped])
def test_the_rivals_llrs_are_true_ones_in_fading(kind, rng):
    """A true LLR's variance is twice its mean."""
    scheme, bits = kind(32, 68), rng.integers(0, 2, (10, schemes.PACKET_BITS), dtype=np.uint8)
    gains = noise(rng, (1, 1, 32))
    received = gains * scheme.modulate(bits) + noise(rng, (10, 68, 32), 2)
    llrs = scheme.coded_llrs(received, gains, 2) * scheme.coded_signs(bits)
    assert np.mean(np.tanh(llrs / 2)) == pytest.approx(np.mean(np.tanh(llrs / 2) ** 2), rel=0.04)


@pytest.mark.parametrize(("kind", "ebn0_db"), [(schemes.BackedOff, 1.1), (schemes.Shaped, 1.3)])
def test_the_rivals_code_works_within_2_db_of_shannons_limit(kind, ebn0_db, rng):
    """The K = 7 code would lose every packet here."""
    scheme, bits = kind(32, 68), rng.integers(0, 2, (100, schemes.PACKET_BITS), dtype=np.uint8)
    variance = 32 * 68 / turbo.FRAME_BITS / 10 ** (ebn0_db / 10)
    received = scheme.modulate(bits) + noise(rng, (100, 68, 32), variance)
    decoded = scheme.demodulate(received, np.ones((100, 1, 1), np.complex64), variance)
    assert (decoded != bits).any(axis=1).sum() <= 4


@pytest.mark.parametrize(("predistort", "backoff_db"), [(False, 6.7), (True, 3.0)])
def test_the_predistorter_halves_our_backoff_at_minus_40_db(predistort, backoff_db):
    bench = comparison.Bench("rapp", 250, 0, predistort)
    driven = comparison._DrivenSymbols(bench, schemes.CosetCode(zrm.Code("standard")), -40, 10)
    assert driven.output_backoff_db == pytest.approx(backoff_db, abs=0.2)
    assert driven.out_of_band_db == pytest.approx(-40, abs=0.5)


def test_the_modem_needs_in_the_comparison_what_its_own_curve_says():
    driven = comparison._DrivenModem(comparison.Bench("hard", 250, 0), -50)
    waveform = comparison.MODEM
    offset = zrm.loss_curve(waveform, 20, max_packets=1).peak_ebn0_db[0] - 20
    needed = zrm.mcs_table()[waveform.mcs].snr_db + offset
    assert driven.lost("awgn", needed - 1.5, 0, 10) > 3 > driven.lost("awgn", needed + 0.5, 0, 20)


def test_compare_reports_wins_and_losses(monkeypatch, capsys):
    """Cut down to seconds: few packets and settings, and too few subcarriers for the modem."""
    monkeypatch.setattr(comparison, "BATCH", 10)
    monkeypatch.setattr(comparison, "_DISTINCT_PACKETS", 10)
    monkeypatch.setattr(comparison, "TARGET_LOSS", 0.5)
    monkeypatch.setattr(comparison, "_ENOUGH_LOSSES", 1)
    monkeypatch.setattr(comparison, "_START_DB", {"awgn": 2, "echoes": 0})
    monkeypatch.setattr(comparison, "_CURVE_STEP_DB", {"awgn": 1.5, "echoes": 5})
    few = [schemes.BackedOff(16, 136), schemes.Shaped(16, 136, 0.1), schemes.Shaped(16, 136)]
    monkeypatch.setattr(compare, "rivals", lambda *size: few)
    monkeypatch.setattr(workers, "processes", lambda count: ThreadPoolExecutor(1))
    words = ["compare", "--code", "II:m=4,q=4", "--limits", "-30,-50", "--packets", "250"]
    assert main([*words, "--json", "--plot", "a.png"]) == 0
    results = json.loads(capsys.readouterr().out)["results"]
    ranking = sorted(
        (row for row in results if (row["channel"], row["limit_db"]) == ("awgn", -50)),
        key=lambda row: row["peak_ebn0_db"],
    )
    assert [row["scheme"] for row in ranking] == ["DFT-spread, shaped", "II:m=4,q=4", "backed off"]
    assert ranking[0]["rate"] == ranking[2]["rate"] and ranking[0]["setting"] == "half sine"
    assert Path("a.png").stat().st_size > 10_000


def test_multipath_is_another_name_for_the_channel_that_results_call_echoes():
    arguments = _parse(["ber", "--channel", "multipath"])
    assert arguments.channel == "echoes"
