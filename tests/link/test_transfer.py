"""zrm tx, channel and rx, and what they do when a transfer goes wrong."""

import json
import os
import pty
import resource
import shlex
import signal
import subprocess
from pathlib import Path

import numpy as np
import pytest
import sigmf
from gnuradio import zrm
from helpers import ZRM, bursts_of, refusal, run_zrm, shell, wait_until

COMMAND = shlex.join(ZRM)


def recording_of(*packets):
    transmitter = zrm.Transmitter()
    return b"".join(transmitter.burst(*packet).tobytes() for packet in packets)


@pytest.mark.parametrize("size", [0, 1, 1000, 30_001])
def test_a_pipe_needs_no_options(size, rng):
    Path("in").write_bytes(data := rng.bytes(size))
    shell(f"{COMMAND} tx < in | {COMMAND} rx > out")
    assert Path("out").read_bytes() == data


@pytest.mark.parametrize("name", ["cs16", "CS8", "cu8"])
def test_a_pipe_takes_its_format_from_the_option(name):
    samples = run_zrm("tx", "--format", name, stdin=b"data").stdout
    assert run_zrm("rx", "--format", name, stdin=samples).stdout == b"data"
    assert "integers read as floats" in refusal("rx", stdin=samples)


def test_a_file_crosses_a_hard_channel(rng):
    Path("in").write_bytes(data := rng.bytes(5000))
    channel = (
        "--snr 12 --cfo -3.3 --ppm 80 --taps 0.7,1j@3,-0.5@7 --backoff 3 --dc 5 --phase-noise 1e-4"
    )
    shell(
        f"{COMMAND} tx in --code brisk --packet-size 200 | {COMMAND} channel {channel} | "
        f"{COMMAND} rx -o out --json > report"
    )
    report = json.loads(Path("report").read_text())
    assert Path("out").read_bytes() == data
    assert (report["complete"], report["packets"], report["code"]) == (True, 25, "III:m=5,q=4,k=1")
    assert report["frequency_offset"] == pytest.approx(-3.3, abs=0.01)


def test_sigmf_is_valid_and_carries_the_waveform_through_a_channel():
    waveform = [
        "--code",
        "I:m=6,q=4,path=1-0-2-3-5-4",
        "--fft-len",
        100,
        "--cp-len",
        20,
        "--dc-gap",
        5,
    ]
    sent = json.loads(
        run_zrm(
            "tx",
            "-o",
            "a.sigmf-meta",
            "--freq",
            "915M",
            "--rate",
            "250k",
            "--json",
            *waveform,
            stdin=b"hello",
        ).stdout
    )
    run_zrm(
        "channel",
        "a.sigmf-meta",
        "-o",
        "b.sigmf-data",
        "--snr",
        10,
        "--cfo",
        2,
        "--output-format",
        "cs16",
    )
    report = json.loads(run_zrm("rx", "b", "-o", "out", "--json").stdout)
    assert Path("out").read_bytes() == b"hello"
    assert report["frequency_offset"] == pytest.approx(2, abs=0.01)

    theirs = sigmf.fromfile("b.sigmf-meta")
    theirs.validate()
    assert (len(theirs), theirs.get_global_field("core:sample_rate")) == (sent["samples"], 250e3)
    assert theirs.get_captures()[0]["core:frequency"] == 915e6


def test_the_channels_seed_fixes_its_output():
    samples = recording_of((b"x", 0, True))
    first, again, other = (
        run_zrm("channel", "--snr", 0, "--doppler", 0.01, "--seed", seed, stdin=samples).stdout
        for seed in (1, 1, 2)
    )
    assert first == again != other


@pytest.mark.parametrize(
    ("numbers", "complaint"),
    [
        ([0, 1, 5, 7, "8 end"], "missing packets (4): 2-4, 6"),
        ([2, "3 end"], "missing packets (2): 0-1"),
        ([0, 1], "end of the file is missing, after packet 1"),
        ([0, 1, 0, "1 end"], "started again"),
        ([0, "1 end", 0], "end of the file is missing"),
        ([0, f"{2**16 + 1} end"], "missing packets (65536)"),
        ([2**32 - 2, 2**32 - 1, 0, "1 end"], "missing packets (4294967294)"),
    ],
)
def test_a_transfer_with_a_hole_or_no_end_exits_1_and_writes_what_came(numbers, complaint):
    packets = [(f"<{n}>".encode(), int(str(n).split()[0]), "end" in str(n)) for n in numbers]
    done = run_zrm("rx", stdin=recording_of(*packets), status=1)
    assert done.stdout == b"".join(packet[0] for packet in packets)
    assert complaint in done.stderr


def test_repeats_are_dropped_and_whole_files_follow_each_other():
    packets = [(b"a", 0), (b"a", 0), (b"b", 1, True), (b"c", 0, True)]
    assert run_zrm("rx", stdin=recording_of(*packets)).stdout == b"abc"


def test_the_report_keeps_out_of_the_data():
    done = run_zrm("rx", "--json", stdin=recording_of((b"a", 1, True)), status=1)
    assert (done.stdout, json.loads(done.stderr)["missing"]) == (b"a", [[0, 0]])


@pytest.mark.parametrize("number", [signal.SIGINT, signal.SIGTERM, signal.SIGHUP])
def test_ctrl_c_flushes_what_has_come(number):
    with subprocess.Popen(
        [*ZRM, "rx", "-o", "out"], stdin=subprocess.PIPE, stderr=subprocess.PIPE
    ) as child:
        child.stdin.write(recording_of((b"one", 0), (b"two", 1)))
        child.stdin.flush()
        wait_until(lambda: sum(path.stat().st_size for path in Path().iterdir()) == 6)
        child.send_signal(number)
        assert child.wait(20) == 1
        assert b"end of the file is missing" in child.stderr.read()
    assert [(path.name, path.read_bytes()) for path in Path().iterdir()] == [("out", b"onetwo")]


def test_ctrl_c_leaves_a_recording_that_opens():
    with subprocess.Popen(
        [*ZRM, "tx", "-o", "out.sigmf-meta", "--packet-size", "2"], stdin=subprocess.PIPE
    ) as child:
        child.stdin.write(b"aabb")
        child.stdin.flush()
        wait_until(lambda: any(path.stat().st_size for path in Path().iterdir()))
        child.send_signal(signal.SIGINT)
        assert child.wait(20) == 130
    assert run_zrm("rx", "out", status=1).stdout == b"aa"


def test_a_terminal_shows_progress_and_gets_no_samples():
    bursts_of([b"x"]).tofile("in.cf32")
    ours, theirs = pty.openpty()
    subprocess.run(
        [*ZRM, "rx", "in.cf32", "-o", "out"],
        stderr=theirs,
        env=os.environ | {"TERM": "xterm"},
        check=True,
    )
    assert b"receiving" in os.read(ours, 1 << 16)
    assert "not for a terminal" in refusal("tx", "in.cf32", stdout=theirs)


def test_a_full_disk_is_one_clear_line_and_a_closed_pipe_is_none():
    samples = recording_of((b"x", 0, True))
    for command in ("tx", "channel", "rx"):
        assert "No space left" in refusal(command, "-o", "/dev/full", stdin=samples)
    reading, writing = os.pipe()
    os.close(reading)
    for command in ("tx", "channel", "rx", "pmepr", "codes", "--help"):
        assert run_zrm(command, stdin=samples, stdout=writing, status=2).stderr == ""


def test_a_full_temporary_directory_is_named(monkeypatch):
    # The limit also cuts FFTW's wisdom short, and later commands would warn of that.
    monkeypatch.setenv("HOME", str(Path.cwd()))
    monkeypatch.delenv("XDG_CACHE_HOME", raising=False)

    def limit_files():
        signal.signal(signal.SIGXFSZ, signal.SIG_IGN)
        resource.setrlimit(resource.RLIMIT_FSIZE, (1000, 1000))

    line = refusal("tx", "--mcs", 2, stdin=bytes(2000), preexec_fn=limit_files)
    assert "temporary file" in line and "TMPDIR" in line


@pytest.mark.parametrize("name", ["out.cf32", "out.sigmf-meta"])
def test_a_run_that_fails_half_way_leaves_the_old_output(name):
    def limit_files():
        signal.signal(signal.SIGXFSZ, signal.SIG_IGN)
        resource.setrlimit(resource.RLIMIT_FSIZE, (1 << 20, 1 << 20))

    run_zrm("tx", "-o", name, stdin=b"old")
    before = {path: path.read_bytes() for path in Path().iterdir()}
    assert "too large" in refusal("tx", "-o", name, stdin=bytes(10_000), preexec_fn=limit_files)
    assert {path: path.read_bytes() for path in Path().iterdir()} == before


def test_an_incomplete_result_goes_beside_an_old_one_and_a_whole_one_replaces_it():
    Path("real.txt").write_text("old")
    Path("real.txt").chmod(0o600)
    Path("out.txt").symlink_to("real.txt")
    run_zrm("rx", "-o", "out.txt", stdin=bytes(800), status=1)
    assert (
        "real.partial.txt"
        in run_zrm("rx", "-o", "out.txt", stdin=recording_of((b"half", 0)), status=1).stderr
    )
    assert (Path("out.txt").read_text(), Path("real.partial.txt").read_text()) == ("old", "half")
    run_zrm("rx", "-o", "out.txt", stdin=recording_of((b"new", 0, True)))
    assert (Path("real.txt").read_text(), Path("real.txt").stat().st_mode & 0o777) == ("new", 0o600)


def test_files_that_the_shell_opened_or_closed_are_left_to_it():
    bursts_of([b"data"]).tofile("in.cf32")
    Path("log").write_text("old ")
    shell(
        f"({COMMAND} rx in.cf32 -o /dev/stdout; {COMMAND} rx in.cf32 -o /dev/fd/3 3>&1; printf .) "
        ">> log"
    )
    assert Path("log").read_text() == "old datadata."
    shell(f"{COMMAND} rx in.cf32 -o out >&- <&-")
    assert Path("out").read_text() == "data"
    assert "it is closed" in shell(f"! {COMMAND} rx in.cf32 >&-")
    Path("loop").symlink_to("loop")
    assert "symbolic links" in refusal("rx", "in.cf32", "-o", "loop")


def test_messages_that_cannot_be_shown_cost_no_data():
    """A terminal that has hung up fails each write, as a full device does."""
    bursts_of([b"data"]).tofile("in.cf32")
    assert shell(f"{COMMAND} rx in.cf32 2>&-") == "data"
    Path("out").write_text("old")
    Path("half.cf32").write_bytes(recording_of((b"half", 0)))
    assert shell(f"{COMMAND} rx half.cf32 -o out 2>/dev/full || echo $?") == "1\n"
    assert (Path("out").read_text(), Path("out.partial").read_text()) == ("old", "half")


def test_a_recording_at_another_rate_says_so_and_opens_beside_its_namesake():
    run_zrm("tx", "-o", "a.sigmf-meta", stdin=b"data")
    run_zrm("channel", "a", "--output-rate", "2.4M", "-o", "b.sigmf-meta")
    assert json.loads(Path("b.sigmf-meta").read_text())["global"]["core:sample_rate"] == 2.4e6
    run_zrm("rx", "b", "-o", "b")
    assert run_zrm("rx", "b").stdout == b"data"


def test_an_output_that_is_the_input_is_refused():
    run_zrm("tx", "-o", "a.sigmf-meta", stdin=b"x")
    before = Path("a.sigmf-data").read_bytes()
    os.link("a.sigmf-data", "link.cf32")
    for words in (
        "tx link.cf32 -o a.sigmf-meta",
        "rx a -o link.cf32",
        "rx a.sigmf-data -o a.sigmf-meta",
        "channel a -o ./a.sigmf-meta",
    ):
        assert "also the input" in refusal(*words.split())
    for redirected in ("tx -o link.cf32 < link.cf32", "channel link.cf32 >> link.cf32"):
        assert "also the input" in shell(f"! {COMMAND} {redirected}")
    assert Path("a.sigmf-data").read_bytes() == before


@pytest.mark.parametrize(
    ("words", "cause"),
    [
        ("tx --code II:m=99,q=4", "m=12"),
        ("tx --code ZRM:m=5,q=4", "Class I, II or III"),
        ("tx --packet-size 8192", "1 to 8191"),
        ("tx --packet-size 1e30", "1 to 8191"),
        ("tx --fft-len 65536", "16384"),
        ("tx --rate fast", "not a number"),
        ("tx --freq 2400G -o a.sigmf-meta", "frequency in SigMF"),
        ("rx -o new/", "cannot write new/"),
        ("ber -o -", "needs a file"),
        ("codes --profiles --max-pmepr 3", "limits are for a search"),
        ("tx --gain 3", "--radio"),
        ("tx missing", "missing: No such file"),
        ("tx . -o out", "Is a directory"),
        ("tx -o no/such/directory", "cannot write no/such/directory"),
        ("rx --max-offset 1e9", "max_offset"),
        ("rx --input-rate 1e12 --rate 1", "ratio of the sample rates"),
        ("channel --taps 1@99999999", "0 to 16384"),
        ("channel --taps one", "not a gain"),
        ("ber --list-size 1000000", "256 MB"),
        ("ber --ebn0 0:1e9", "1000 points"),
        ("compare --code II:m=12,q=4", "8 to 256"),
        ("pmepr --plot x.doc", ".png"),
        ("frobnicate", "invalid choice"),
    ],
)
def test_bad_usage_is_refused_at_once_in_one_line(words, cause):
    assert cause in refusal(*words.split(), capped=True)
    assert not list(Path().iterdir())


def test_memory_does_not_grow_with_the_file():
    def peak_megabytes(size):
        Path("in").write_bytes(bytes(size))
        script = (
            "import resource, subprocess, sys; subprocess.run(sys.argv[1], shell=True, check=True);"
            "print(resource.getrusage(resource.RUSAGE_CHILDREN).ru_maxrss)"
        )
        pipeline = f"{COMMAND} tx in | {COMMAND} channel --snr 20 | {COMMAND} rx -o out 2>/dev/null"
        return int(subprocess.check_output([ZRM[0], "-c", script, pipeline])) / 1024

    assert peak_megabytes(1_000_000) < peak_megabytes(100_000) + 5
    assert np.fromfile("out", np.uint8).size == 100_000


@pytest.mark.parametrize(
    ("options", "keys"),
    [
        ("", {}),
        ("--mcs 3", {"burst_format": 2, "mcs": 3, "outer_rate": "3/4", "pilot_interval": 12}),
        ("--mcs long256", {"burst_format": 2, "outer_rate": "3/4", "pilot_interval": 12}),
        (
            "--code II:m=6,q=4 --outer-rate 1/2 --pilot-interval 5",
            {"burst_format": 2, "outer_rate": "1/2", "pilot_interval": 5},
        ),
    ],
)
def test_sigmf_carries_the_burst_format(options, keys):
    run_zrm("tx", "-o", "a.sigmf-meta", *options.split(), stdin=b"data")
    fields = json.loads(Path("a.sigmf-meta").read_text())["global"]
    names = ("burst_format", "mcs", "outer_rate", "pilot_interval")
    assert {name: fields[f"zrm:{name}"] for name in names if f"zrm:{name}" in fields} == keys
    assert run_zrm("rx", "a").stdout == b"data"
