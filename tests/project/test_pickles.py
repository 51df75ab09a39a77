"""Values and results cross to other processes, and what release 1.0.0 pickled still opens."""

import copy
import pickle
import subprocess
import sys

import numpy as np
import pytest
from gnuradio import zrm
from helpers import ROOT, bursts_of, run_chain, source_of

RELEASED = ROOT / "tests/data/release-1.0.0.pickle"
PROTOCOLS = range(pickle.HIGHEST_PROTOCOL + 1)
FUNCTION = zrm.BooleanFunction("x0*x1 + x1*x2 + x0*x2", q=2)
IMPAIRMENTS = [
    zrm.Tone(5, 20, keying=100),
    zrm.ModulatedSignal(3, 10),
    zrm.Neighbour(26, 30),
    zrm.Impulses(30),
    zrm.GainSteps(20),
    zrm.LateKeyUp(),
]
VALUES = [
    zrm.Code("I", m=5, q=8, restricted=[2], path=[3, 0, 4, 1]),
    zrm.Waveform("brisk", fft_len=128),
    zrm.Waveform(mcs=5, cp_len=8),
    zrm.Waveform("II:m=6,q=4", outer_rate="1/2", pilot_interval=5),
    zrm.mcs_table()[3],
    FUNCTION,
    zrm.find_restriction(FUNCTION),
    zrm.Channel.hf("poor", 4000, snr_db=3, impairments=IMPAIRMENTS),
    *IMPAIRMENTS,
]
each_value = pytest.mark.parametrize("value", VALUES, ids=lambda value: type(value).__name__)


@each_value
def test_a_value_comes_back_equal_and_names_no_private_module(value):
    for protocol in PROTOCOLS:
        pickled = pickle.dumps(value, protocol)
        assert pickle.loads(pickled) == value
        assert b"zrm._" not in pickled


@each_value
def test_a_values_repr_says_what_it_is(value):
    if isinstance(value, zrm.Waveform):
        assert str(value.code) in repr(value)
    else:
        assert eval(repr(value), dict(vars(zrm))) == value


@pytest.mark.parametrize("protocol", PROTOCOLS)
def test_a_peak_report_pickles_and_shows_its_figures(protocol):
    probe = zrm.pmepr_probe(80, "samples", bound=1.9)
    report = run_chain(source_of(bursts_of([bytes(100)])), probe).report()
    back = pickle.loads(pickle.dumps(report, protocol))
    for name in ("count", "over_bound", "maximum", "levels_db", "ccdf"):
        assert np.any(getattr(report, name))
        assert np.array_equal(getattr(back, name), getattr(report, name))
    assert f"count={report.count}" in repr(back)


def test_a_copy_of_a_channel_goes_on_where_the_original_would():
    channel, sent = zrm.Channel(snr_db=0), np.ones(10)
    channel.apply(sent)
    copies = [pickle.loads(pickle.dumps(channel)), copy.copy(channel), copy.deepcopy(channel)]
    expected = channel.apply(sent)
    assert all(np.array_equal(each.apply(sent), expected) for each in copies)


def test_what_the_release_pickled_opens_whole():
    stored = pickle.loads(RELEASED.read_bytes())
    heard = stored.pop("heard")
    assert stored == {
        "channel": zrm.Channel(snr_db=3, taps=[1, 0.5j], doppler=0.1, phase_noise=0.01, seed=7),
        "code": zrm.Code("brisk"),
        "waveform": zrm.Waveform("brisk", fft_len=128),
        "restriction": zrm.find_restriction(FUNCTION),
        "function": FUNCTION,
        "find_codes": zrm.find_codes,
    }
    assert stored["channel"].apply([1, 1j, -1]) == pytest.approx(heard, abs=1e-6)


def test_it_opens_before_the_package_is_imported():
    script = "import pickle, sys; print(pickle.load(sys.stdin.buffer)['channel'])"
    shown = subprocess.check_output([sys.executable, "-c", script], input=RELEASED.read_bytes())
    assert shown.startswith(b"Channel(snr_db=3,")
