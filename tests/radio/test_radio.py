import json
from pathlib import Path

import numpy as np
import pytest
import stand_ins
from gnuradio import zrm
from gnuradio.zrm._cli import main
from helpers import bursts_of, payloads_in

TUNING = [
    "--freq",
    "915M",
    "--rate",
    "2M",
    "--gain",
    "30",
    "--antenna",
    "TX/RX",
    "--lo-offset",
    "-250k",
]


@pytest.fixture(autouse=True)
def devices(monkeypatch):
    return stand_ins.install(monkeypatch)


def turned(samples, hertz):
    return samples * np.exp(2j * np.pi * hertz / 2e6 * np.arange(len(samples)))


def sent_by(device):
    assert device.block.faults == []
    return np.concatenate(device.block.bursts)


def test_a_usrp_sends_a_whole_file_in_tagged_bursts(devices, rng):
    Path("in").write_bytes(data := rng.bytes(3000))
    assert main(["tx", "in", "--packet-size", "2", "--radio", "uhd:type=b200", *TUNING]) == 0
    [usrp] = devices
    assert b"".join(payloads_in(sent_by(usrp))) == data
    assert {len(burst) for burst in usrp.block.bursts} == {zrm.Waveform().burst_len(2) + 400}
    assert (usrp.arguments[0], usrp.arguments[1].cpu_format) == ("type=b200", "fc32")
    request, _ = usrp.calls["set_center_freq"]
    assert (request.target_freq, request.rf_freq) == (915e6, 914.75e6)
    assert [usrp.calls[name] for name in ("set_samp_rate", "set_gain", "set_antenna")] == [
        (2e6,),
        (30, 0),
        ("TX/RX", 0),
    ]


def test_a_soapy_device_sends_it_on_frequency_despite_the_lo_offset(devices, rng):
    Path("in").write_bytes(data := rng.bytes(3000))
    assert main(["tx", "in", "--radio", "soapy:driver=hackrf", *TUNING]) == 0
    [device] = devices
    assert device.arguments[0] == "driver=hackrf"
    on_air = turned(sent_by(device), device.calls["set_frequency"][1] - 915e6)
    assert b"".join(payloads_in(on_air)) == data


@pytest.mark.parametrize(("radio", "shift"), [("uhd", 0), ("soapy:driver=rtlsdr", 250e3)])
def test_a_radio_receives_until_the_file_ends(radio, shift, monkeypatch, capsys):
    stream = np.concatenate([bursts_of([b"one", b"two"], gap=300), bursts_of([b"another file"])])
    stand_ins.install(monkeypatch, turned(zrm.Channel(snr_db=5).apply(stream), shift))
    assert main(["rx", "-o", "out", "--json", "--radio", radio, *TUNING]) == 0
    assert Path("out").read_bytes() == b"onetwo"
    assert json.loads(capsys.readouterr().out)["snr_db"] == pytest.approx(5, abs=1)


def test_a_drivers_log_stays_out_of_the_file(monkeypatch, capfd):
    stand_ins.install(monkeypatch, bursts_of([b"data"]))
    assert main(["rx", "--radio", "--freq", "1G"]) == 0
    assert capfd.readouterr().out == "data"


def test_a_radio_that_hears_nothing_exits_1(monkeypatch, capsys):
    stand_ins.install(monkeypatch, np.zeros(10_000))
    assert main(["rx", "-o", "out", "--radio", "--freq", "1G", "--timeout", "0.2"]) == 1
    assert "no packets" in capsys.readouterr().err


@pytest.mark.parametrize(
    ("words", "cause"),
    [
        ("--radio", "--freq"),
        ("--radio osmocom --freq 1G", "uhd[:ARGS] or soapy"),
        ("--radio --freq 1G --rate 1.1M", "gives 1000000 S/s"),
        ("--radio --freq 1G --antenna whip", "Antenna is not supported"),
        ("--radio --freq 1G --peak 2", "would clip"),
        ("--radio soapy --freq 1G --gain 60", "0 to 47"),
        ("--radio soapy --freq 1G --lo-offset 400k", "250000 Hz"),
    ],
)
def test_what_a_radio_cannot_do_is_refused(words, cause, monkeypatch, capsys):
    stand_ins.install(monkeypatch, rate_step=250e3)
    Path("in").write_bytes(b"x")
    assert main(["tx", "in", *words.split()]) == 2
    assert cause in capsys.readouterr().err


def test_the_stand_in_refuses_what_the_binding_would():
    with pytest.raises(TypeError):
        stand_ins.check_call(stand_ins.REAL["sink"], "set_frequency", (915e6, 0))
    with pytest.raises(AttributeError):
        stand_ins.check_call(stand_ins.REAL["usrp_sink"], "set_frequency", (0, 915e6))
