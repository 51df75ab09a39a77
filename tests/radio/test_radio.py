import io
import json
import re
import subprocess
import sys
from pathlib import Path

import numpy as np
import pytest
import stand_ins
from gnuradio import zrm
from gnuradio.zrm._cli import main
from gnuradio.zrm._radio import running
from helpers import ROOT, bursts_of, payloads_in, wait_until
from scipy import signal
from stand_ins import Trouble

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


def shifted(samples, hertz, rate=2e6):
    return samples * np.exp(2j * np.pi * hertz / rate * np.arange(len(samples)))


def sent_by(device, rate=None, frequency=None):
    """As a receiver would hear it at that rate and frequency."""
    assert device.block.faults == []
    samples = device.block.on_air()
    samples = samples[: np.flatnonzero(samples)[-1] + 1]
    if frequency:
        samples = shifted(samples, device.frequency - frequency, device.sample_rate)
    return signal.resample_poly(samples, 1, round(device.sample_rate / rate)) if rate else samples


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
    assert b"".join(payloads_in(sent_by(device, 2e6, 915e6))) == data


def test_a_hackrf_at_1_msps_runs_at_8_and_loses_no_packet(devices, rng):
    """More than its queue holds, so that writes wait."""
    Path("in").write_bytes(data := rng.bytes(12_000))
    words = "tx in --mcs 2 --packet-size 100 --radio soapy:driver=hackrf --freq 1G --peak 1"
    assert main(words.split()) == 0
    [hackrf] = devices
    assert (hackrf.sample_rate, hackrf.bandwidth, hackrf.block.length_tag) == (8e6, 1.75e6, "")
    sent_by(hackrf, 1e6).astype("c8").tofile("air.cf32")
    assert (main(["rx", "air.cf32", "-o", "out"]), Path("out").read_bytes()) == (0, data)
    frequencies, powers = signal.welch(sent_by(hackrf), 8e6, nperseg=1024, return_onesided=False)
    assert powers[np.abs(frequencies) > 0.6e6].sum() < 2e-4 * powers.sum()


def test_a_burst_that_gr_soapy_discards_fails_the_transfer(monkeypatch, capsys):
    devices = stand_ins.install(monkeypatch, trouble=Trouble("times out", 1))
    Path("in").write_bytes(bytes(3000))
    assert main(["tx", "in", "--radio", "soapy:driver=plutosdr", "--freq", "1G"]) == 2
    assert "samples outside a burst were dropped" in devices[0].block.faults
    assert re.search(r"not sent whole.*\(tG\).*TIMEOUT", capsys.readouterr().err)


@pytest.mark.parametrize(
    ("radio", "rate", "radio_rate", "bandwidth"),
    [
        ("soapy:driver=plutosdr", 1e6, 1e6, 1e6),
        ("soapy:driver=plutosdr", 4e3, 264e3, 0.2e6),
        ("soapy:driver=plutosdr", 20e6, 20e6, 20e6),
        ("soapy:driver=bladerf", 1e6, 2e6, 1.5e6),
        ("soapy:driver=bladerf", 5e6, 5e6, 5e6),
        ("soapy:driver=hackrf", 48e3, 12e6, 1.75e6),
        ("soapy:driver=hackrf", 10e6, 10e6, 10e6),
        ("soapy:driver=airspy", 8e3, 104e3, None),
        ("uhd", 1e6, 1e6, 1e6),
        ("uhd", 16e3, 64e3, 0.2e6),
    ],
)
def test_the_filter_is_set_and_a_narrow_signal_is_resampled(
    radio, rate, radio_rate, bandwidth, devices, monkeypatch
):
    Path("in").write_bytes(b"narrow")
    settings = ["--radio", radio, "--freq", "1G", "--rate", str(rate)]
    assert main(["tx", "in", "--gap", "0", *settings]) == 0
    assert payloads_in(sent_by(devices[0], rate)) == [b"narrow"]

    heard = np.pad(sent_by(devices[0]), (0, round(1000 * radio_rate / rate)))
    # Were it not filtered out, this would alias onto the signal.
    heard += (radio_rate > rate) * shifted(3 * np.resize(heard[::-1], len(heard)), rate, radio_rate)
    listeners = stand_ins.install(monkeypatch, heard)
    assert (main(["rx", "-o", "out", *settings]), Path("out").read_bytes()) == (0, b"narrow")
    for device in devices[0], listeners[0]:
        assert (device.sample_rate, device.bandwidth) == (radio_rate, bandwidth)


@pytest.mark.parametrize(("radio", "shift"), [("uhd", 0), ("soapy:driver=rtlsdr", 250e3)])
def test_a_radio_receives_until_the_file_ends(radio, shift, monkeypatch, capsys):
    stream = np.concatenate([bursts_of([b"one", b"two"], gap=300), bursts_of([b"another file"])])
    stand_ins.install(monkeypatch, shifted(zrm.Channel(snr_db=5).apply(stream), shift))
    assert main(["rx", "-o", "out", "--json", "--radio", radio, *TUNING]) == 0
    assert Path("out").read_bytes() == b"onetwo"
    assert json.loads(capsys.readouterr().out)["snr_db"] == pytest.approx(5, abs=1)


def test_a_drivers_log_stays_out_of_the_file(monkeypatch, capfd):
    stand_ins.install(monkeypatch, bursts_of([b"data"]))
    assert main(["rx", "--radio", "--freq", "1G"]) == 0
    assert capfd.readouterr().out == "data"


def test_a_radio_says_which_options_it_cannot_follow(monkeypatch, capfd):
    stand_ins.install(monkeypatch, bursts_of([b"data"]))
    assert main(["rx", "--radio", "--freq", "1G", "--format", "cs8", "--offset", "5k"]) == 0
    assert "ignores the options of a recording: --format, --offset" in capfd.readouterr().err


@pytest.mark.parametrize("is_mirrored", [False, True])
@pytest.mark.parametrize("swap", [[], ["--swap-iq"]])
def test_mirrored_bursts_are_named_and_undone(is_mirrored, swap, monkeypatch, capfd):
    stream = np.pad(bursts_of([b"data"]), 1000)
    stand_ins.install(monkeypatch, stream.conj() if is_mirrored else stream)
    status, (out, err) = main(["rx", "--radio", "--freq", "1G", *swap]), capfd.readouterr()
    if is_mirrored == bool(swap):
        assert (status, out, "mirrored" in err) == (0, "data", False)
    else:
        assert (status, out) == (1, "")
        assert re.search(f"mirrored.*{'leave out' if swap else 'give'} --swap-iq", err)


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
        ("--radio soapy:driver=hackrf --freq 1G --rate 2.048M", "none is a whole multiple"),
        ("--radio --freq 915", "tuned to a frequency of 70000000 Hz, not 915 Hz"),
        ("--radio --freq 9G", "tuned to a frequency of 6000000000 Hz"),
        ("--radio soapy:driver=hackrf --freq 915", "from 1 to 7250 MHz, not 915 Hz"),
        ("--radio soapy:driver=plutosdr --freq 50M", "from 70 to 6000 MHz"),
    ],
)
def test_what_a_radio_cannot_do_is_refused(words, cause, monkeypatch, capsys):
    devices = stand_ins.install(monkeypatch, rate_step=250e3)
    Path("in").write_bytes(b"x")
    assert main(["tx", "in", *words.split()]) == 2
    assert cause in capsys.readouterr().err
    assert not any(device.block.bursts for device in devices)


@pytest.mark.parametrize(
    ("radio", "found"),
    [
        ("soapy:driver=hackrf", "hackrf"),
        ("soapy:driver=plutosdr", "plutosdr"),
        ("soapy", "hackrf"),
        ("soapy:driver=remote", "plutosdr"),
        ("soapy:driver=bladerf", "bladerf"),
        ("soapy:driver=lime", "other"),
    ],
)
def test_the_end_of_a_file_leaves_before_the_driver_closes(radio, found, monkeypatch, rng):
    devices = stand_ins.install(monkeypatch, finds=found)
    Path("in").write_bytes(data := rng.bytes(5000))
    assert main(["tx", "in", "--radio", radio, "--freq", "1G", "--rate", "8M"]) == 0
    assert b"".join(payloads_in(sent_by(devices[0]))) == data


def test_a_pause_in_the_input_holds_back_no_burst(devices, monkeypatch, rng):
    data = rng.bytes(5000)

    class SlowPipe(io.BytesIO):
        def read(self, size):
            # One packet is always held, until the next shows that it is not the last.
            sent = data[: max(self.tell() - size, 0)]
            wait_until(lambda: b"".join(payloads_in(devices[0].block.on_air())) == sent, 10)
            return super().read(size)

    monkeypatch.setattr(sys, "stdin", io.TextIOWrapper(SlowPipe(data)))
    assert main(["tx", "--radio", "soapy:driver=hackrf", "--freq", "1G", "--rate", "8M"]) == 0
    assert b"".join(payloads_in(sent_by(devices[0]))) == data


def test_a_soapy_driver_that_misses_a_frequency_within_its_range_is_caught(monkeypatch, capsys):
    devices = stand_ins.install(monkeypatch)
    monkeypatch.setattr(stand_ins.Device, "get_frequency", lambda *_: 1.0001e9, raising=False)
    Path("in").write_bytes(b"x")
    assert main(["tx", "in", "--radio", "soapy", "--freq", "1G"]) == 2
    assert "1000100000 Hz, not 1000000000 Hz" in capsys.readouterr().err
    assert not devices[0].block.bursts


@pytest.mark.parametrize("command", ["tx in", "rx -o out"])
@pytest.mark.parametrize(
    ("words", "report"),
    [
        ("--radio --gain 100", "a gain of 89.75 dB, not 100"),
        ("--radio soapy:driver=plutosdr --gain 20.5", "a gain of 20 dB, not 20.5"),
        ("--radio --rate 8000000.4", "gives 8000000 S/s for a sample rate of 8000000.4"),
    ],
)
def test_a_setting_that_the_driver_changed_is_reported(command, words, report, monkeypatch, capsys):
    stand_ins.install(monkeypatch, bursts_of([b"x"]))
    Path("in").write_bytes(b"x")
    assert main([*command.split(), "--freq", "1G", "--rate", "8M", *words.split()]) == 0
    assert report in capsys.readouterr().err


def test_a_receiver_is_told_of_a_frequency_in_its_band_and_refused_one_outside(monkeypatch, capsys):
    stand_ins.install(monkeypatch, bursts_of([b"x"]))
    assert main(["rx", "-o", "out", "--radio", "--freq", "69.99M"]) == 0
    assert "70000000 Hz, not 69990000 Hz" in capsys.readouterr().err
    assert main(["rx", "-o", "other", "--radio", "soapy:driver=plutosdr", "--freq", "915"]) == 2
    assert "2400000000 Hz, not 915 Hz" in capsys.readouterr().err


FAILURES = [
    ("soapy:driver=hackrf", "errors", "error: TIMEOUT"),
    ("uhd", "throws", "LIBUSB_TRANSFER_NO_DEVICE"),
    ("uhd", "hangs", "no sample for"),
    ("uhd", "ends", "stopped"),
]


def last_words(capsys):
    return " ".join(line for line in capsys.readouterr().err.splitlines() if "zrm: " in line)


@pytest.mark.parametrize("size", [600, 300_000], ids=["in the last buffer", "in mid-file"])
@pytest.mark.parametrize(("radio", "kind", "cause"), FAILURES)
def test_a_transmitter_that_fails_ends_with_the_cause(
    radio, kind, cause, size, monkeypatch, capsys
):
    monkeypatch.setattr(running, "STALL_SECONDS", 0.5)
    devices = stand_ins.install(monkeypatch, trouble=Trouble(kind, 23_000))
    Path("in").write_bytes(bytes(size))
    assert main(["tx", "in", "--radio", radio, "--freq", "1G", "--rate", "8M"]) == 2
    devices[0].block.released.set()
    assert cause in last_words(capsys)


@pytest.mark.parametrize(("radio", "kind", "cause"), FAILURES)
def test_a_receiver_that_fails_keeps_what_came(radio, kind, cause, monkeypatch, capsys):
    monkeypatch.setattr(running, "STALL_SECONDS", 0.5)
    stream = bursts_of([b"one", b"two"], gap=20_000)
    devices = stand_ins.install(monkeypatch, stream, Trouble(kind, 40_000))
    assert main(["rx", "-o", "out", "--radio", radio, "--freq", "1G", "--rate", "8M"]) == 1
    devices[0].block.released.set()
    assert cause in last_words(capsys)
    assert [path.read_bytes() for path in Path().glob("out*")] == [b"one"]


@pytest.mark.parametrize(("command", "status"), [("tx in", 2), ("rx -o out", 1)])
def test_a_stream_that_cannot_start_ends_the_process_with_the_cause(command, status):
    Path("in").write_bytes(b"x")
    script = """import sys, pytest, stand_ins
from gnuradio.zrm import _cli, _radio
_radio.running.STALL_SECONDS = 0.25
stand_ins.install(pytest.MonkeyPatch(), trouble=stand_ins.Trouble("cannot start"))
sys.exit(_cli.main(sys.argv[1:]))"""
    words = [*command.split(), "--radio", "soapy:driver=plutosdr", "--freq", "1G"]
    script = f"import sys; sys.path.insert(0, {str(ROOT / 'tests')!r})\n{script}"
    done = subprocess.run([sys.executable, "-c", script, *words], capture_output=True, timeout=30)
    assert done.returncode == status
    assert re.search(b"zrm: .*did not start: .*Unable to create buffer", done.stderr)


@pytest.mark.parametrize(
    ("radio", "command", "trouble"),
    [
        *((radio, "tx in", "xruns") for radio in ("uhd", "soapy:driver=plutosdr")),
        *((f"soapy:driver={name}", "rx -o out", "xruns") for name in ("hackrf", "bladerf", "any")),
        ("uhd", "rx -o out", "xruns"),
        ("uhd", "rx -o out", "drops"),
    ],
)
def test_underflows_and_overflows_are_counted(radio, command, trouble, monkeypatch, capsys):
    count = "underflows" if "tx" in command else "overflows"
    stand_ins.install(monkeypatch, bursts_of([b"x"], gap=1000), Trouble(trouble, 500))
    Path("in").write_bytes(b"x")
    assert main([*command.split(), "--radio", radio, "--freq", "1G", "--rate", "8M", "--json"]) == 0
    out, err = capsys.readouterr()
    assert f"{count}: 3;" in err
    assert json.loads(out)[count] == 3


def test_the_stand_in_refuses_what_the_binding_would():
    with pytest.raises(TypeError):
        stand_ins.check_call(stand_ins.REAL["sink"], "set_frequency", (915e6, 0))
    with pytest.raises(AttributeError):
        stand_ins.check_call(stand_ins.REAL["usrp_sink"], "set_frequency", (0, 915e6))
