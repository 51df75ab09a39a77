"""A waveform's own bound, against what a probe after the transmitter reads."""

import numpy as np
import pytest
from gnuradio import blocks, zrm
from helpers import run_chain, run_zrm, source_of

# Each with how far the bound may lie over the highest peak of 4000 bytes, in dB.
WAVEFORMS = [
    ({}, 0.35),
    ({"rolloff": 8}, 0.35),
    ({"code": "I:m=5,q=2"}, 0.45),
    ({"code": "II:m=5,q=8", "fft_len": 128}, 0.35),
    ({"code": "III:m=5,q=4,k=1"}, 0.45),
    ({"code": "II:m=7,q=4"}, 0.35),
    ({"code": "II:m=8,q=4", "fft_len": 300}, 0.45),
    ({"code": "II:m=4,q=4"}, 1),
    ({"mcs": 2}, 0.35),
    ({"mcs": 5}, 0.45),
    ({"spacing": 2}, 0.35),
    ({"carriers": range(2, 34), "fft_len": 128}, 0.35),
    ({"fft_len": 100, "cp_len": 100}, 0.35),
    ({"dc_gap": 9}, 1),
    ({"rolloff": 1}, 1.5),
    ({"cp_len": 0}, 1.5),
    ({"fft_len": 48}, 1.5),
    ({"fft_len": 40}, 3.5),
    ({"fft_len": 32, "dc_gap": 0}, 7),
]


def probe_after(waveform, data, **settings):
    probe = zrm.pmepr_probe(waveform.symbol_len, "samples", waveform.pmepr_bound)
    return run_chain(source_of(data), zrm.ofdm_tx(waveform, **settings), probe)


@pytest.mark.filterwarnings("ignore:the subcarriers nearly fill")
@pytest.mark.parametrize(("settings", "slack_db"), WAVEFORMS, ids=str)
def test_no_burst_passes_the_bound_and_some_come_near(settings, slack_db, rng):
    waveform, data = zrm.Waveform(**settings), rng.integers(0, 256, 4000, dtype=np.uint8)
    back_to_back = probe_after(waveform, data, packet_size=100)
    apart = probe_after(waveform, data[:500], packet_size=50, pad_back=50)
    tiny = probe_after(waveform, data[:50], packet_size=1)
    assert back_to_back.over_bound() == apart.over_bound() == tiny.over_bound() == 0
    assert 0 < 10 * np.log10(waveform.pmepr_bound / back_to_back.maximum()) < slack_db


@pytest.mark.parametrize(
    ("code", "fft_len", "is_crowded"),
    [
        ("standard", 32, True),
        ("standard", 40, True),
        ("standard", 48, True),
        ("standard", 64, False),
        ("II:m=4,q=4", 32, False),
        ("II:m=8,q=4", 400, False),
    ],
)
def test_a_crowded_fft_gets_a_warning(code, fft_len, is_crowded, capfd, recwarn):
    warning = f"nearly fill an FFT of {fft_len}"
    transmitter = zrm.ofdm_tx(zrm.Waveform(code, fft_len))
    run_chain(source_of(np.ones(1, "u1")), transmitter, blocks.null_sink(8))
    assert capfd.readouterr().err.count(warning) == is_crowded
    assert sum(warning in str(each.message) for each in recwarn) == is_crowded


def test_the_command_warns_too():
    assert "nearly fill an FFT of 40" in run_zrm("tx", "--fft-len", 40, stdin=b"x").stderr
