"""Commands in processes of their own: live input leaves at once, and a signal ends any wait."""

import os
import select
import signal
import subprocess
import sys
import time
from contextlib import ExitStack
from pathlib import Path

import numpy as np
import pytest
from gnuradio.zrm._link.packets import live_packets_of
from helpers import ROOT, ZRM, bursts_of, receive, run_zrm, wait_until

PIPE = subprocess.PIPE


@pytest.fixture
def start(monkeypatch):
    # A process that ends while GNU Radio writes FFTW's wisdom leaves that file broken.
    monkeypatch.setenv("HOME", str(Path.cwd()))
    monkeypatch.delenv("XDG_CACHE_HOME", raising=False)
    with ExitStack() as stack:

        def start(words, program=ZRM, **streams):
            child = stack.enter_context(subprocess.Popen([*program, *words.split()], **streams))
            stack.callback(child.kill)
            return child

        yield start


def catches(child, number):
    status = Path(f"/proc/{child.pid}/status").read_text()
    return int(status.split("SigCgt:")[1].split()[0], 16) >> number - 1 & 1


def test_live_input_is_cut_at_its_pauses_and_at_the_packet_size():
    reading, writing = os.pipe()
    with os.fdopen(reading, "rb") as pipe:
        packets = live_packets_of(pipe, 4)
        os.write(writing, b"abcdef")
        assert [next(packets) for _ in range(3)] == [(b"abcd", 0, False), (b"ef", 1, False), None]
        os.write(writing, b"ghij")
        assert [next(packets) for _ in range(2)] == [(b"ghij", 2, False), None]
        os.close(writing)
        assert list(packets) == [(b"", 3, True)]


def test_a_file_is_cut_as_without_stream():
    Path("in").write_bytes(bytes(25))
    run_zrm("tx", "in", "--mcs", 2, "--stream", "--packet-size", 10, "-o", "a.cf32")
    packets = receive(np.fromfile("a.cf32", "c8"))
    assert [(len(each.payload), each.end_of_file) for each in packets] == [(10, 0), (10, 0), (5, 1)]


@pytest.mark.parametrize(
    ("sending", "receiving"),
    [("", ""), ("--mcs 2", "--threads 2"), ("--mcs 8 --audio --audio-rate 8k", "")],
)
def test_each_message_crosses_before_the_next_is_written(sending, receiving, start):
    sender = start(f"tx --stream {sending}", stdin=PIPE, stdout=PIPE, bufsize=0)
    hearer = start(f"rx {receiving}", stdin=sender.stdout, stdout=PIPE, bufsize=0)
    for message in (b"x", b"a longer message", bytes(1000)):
        sender.stdin.write(message)
        assert select.select([hearer.stdout], [], [], 30)[0]
        assert hearer.stdout.read(2000) == message
    sender.stdin.close()
    assert (sender.wait(30), hearer.wait(30), hearer.stdout.read()) == (0, 0, b"")


def test_gnu_radios_log_stays_out_of_the_data(start):
    Path(".cache/gnuradio").mkdir(parents=True)
    for name in (".gr_fftw_wisdom", ".cache/gnuradio/fftw_wisdom"):
        Path(name).write_text("broken")
    bursts_of([b"data"]).tofile("a.cf32")
    out, err = start("rx a.cf32", stdout=PIPE, stderr=PIPE).communicate()
    assert (out, b"wisdom" in err) == (b"data", True)


def test_one_sigterm_ends_a_command_whatever_it_waits_for(start):
    Path("file").write_bytes(bytes(100_000))
    bursts_of([bytes(8000)] * 10).tofile("long.cf32")
    lines = ["tx file", "channel long.cf32", "rx long.cf32", "rx", "pmepr fifo0", "rx fifo1"]
    lines += ["tx fifo2", "tx file -o fifo3", "rx long.cf32 -o fifo4"]
    for number in range(5):
        os.mkfifo(f"fifo{number}")
    children = [start(line, stdin=PIPE, stdout=PIPE, stderr=subprocess.STDOUT) for line in lines]
    for child in children:
        wait_until(lambda child=child: catches(child, signal.SIGTERM))
    time.sleep(1)
    for child in children:
        assert child.poll() is None
        child.terminate()
    assert [child.wait(20) for child in children] == [130] * len(lines)
    assert not list(Path().glob(".zrm-*"))


def test_one_sigterm_stops_a_radio_that_has_much_left_to_send(start):
    Path("file").write_bytes(bytes(8000))
    script = f"""import sys; sys.path.insert(0, {str(ROOT / "tests")!r})
import pytest, stand_ins
from gnuradio.zrm._cli import main
stand_ins.install(pytest.MonkeyPatch())
sys.exit(main())"""
    words = "tx file --packet-size 8000 --radio soapy:driver=plutosdr --freq 1G --rate 4k"
    child = start(words, [sys.executable, "-c", script], stderr=PIPE)
    assert b"drivers log" in child.stderr.readline()
    time.sleep(0.5)
    child.terminate()
    assert child.wait(20) == 130


@pytest.mark.parametrize("words", ["ber --ebn0 9", "rx /dev/zero"])
def test_ctrl_c_at_any_moment_of_the_start_or_twice_gives_no_traceback(words, start):
    def has_loaded(child, library):
        return library in Path(f"/proc/{child.pid}/maps").read_text()

    for library, delay in ("numpy", 0), ("_zrm", 0), ("_zrm", 0.1), ("_zrm", 0.3), ("_zrm", 0.6):
        child = start(words, stdout=PIPE, stderr=PIPE)
        wait_until(lambda: has_loaded(child, library))  # noqa: B023
        time.sleep(delay)
        for _ in range(2):
            child.send_signal(signal.SIGINT)
            time.sleep(0.002)
        assert b"Traceback" not in child.communicate(timeout=20)[1]
        assert child.returncode in (1, 130, -signal.SIGINT)
