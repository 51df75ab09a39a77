"""Repeats, several passes, and which bytes are missing."""

import io
import json
import subprocess
import sys

import pytest
from gnuradio import zrm
from gnuradio.zrm._link.packet_store import temporary_stores
from gnuradio.zrm._link.reassembly import InOrder, Merger
from helpers import ZRM, run_zrm
from hypothesis import given
from hypothesis import strategies as st


def packets_in(text):
    """Such as "0a 1b 2c.", where a full stop marks a file's end."""
    return [(word[1:].rstrip(".").encode(), int(word[0]), "." in word) for word in text.split()]


def reassembled(reassembler, packets):
    output = io.BytesIO()
    for packet in packets:
        output.writelines(reassembler.accept(*packet))
    output.writelines(reassembler.finish())
    return output.getvalue(), reassembler.transfer


def merged(packets):
    with temporary_stores() as stores:
        return reassembled(Merger(next(stores)), packets)


def recording_of(text):
    transmitter = zrm.Transmitter()
    return b"".join(transmitter.burst(*packet).tobytes() for packet in packets_in(text))


@pytest.mark.parametrize(
    ("heard", "written", "complete"),
    [
        ("0a. 0a.", "a", True),
        ("0a 1b 2c. 2c. 2c.", "abc", True),
        ("0a 1b 2c 1b 3d.", "abcd", True),
        ("0a 1b 0a 2c.", "abc", True),
        ("0a 1b 0a 1b 2c.", "abc", True),
        ("0a 1b 2c. 1b 2c.", "abc", True),
        ("0a 1a 2a.", "aaa", True),
        # Another file is no repeat, though it starts alike or is the same.
        ("0a 1b 2c 0a 1b 2x.", "abcabx", False),
        ("0a 1b. 0a 1b.", "abab", True),
        ("0a. 0b.", "ab", True),
        ("0a 1b. 1x.", "abx", False),
    ],
)
def test_a_repeated_packet_is_written_once(heard, written, complete):
    data, transfer = reassembled(InOrder(), packets_in(heard))
    assert (data.decode(), transfer.complete) == (written, complete)
    assert transfer.packets + transfer.repeats == len(heard.split())


@given(st.data(), st.lists(st.binary(min_size=3, max_size=3), min_size=1, max_size=8))
def test_merging_gives_what_came_in_any_order_and_names_the_rest(data, pieces):
    last = len(pieces) - 1
    heard = data.draw(st.lists(st.integers(0, last), min_size=1, max_size=20))
    written, transfer = merged((pieces[i], i, i == last) for i in heard)
    assert written == b"".join(pieces[i] for i in sorted(set(heard)))
    assert transfer.complete == (len(set(heard)) == len(pieces))
    if set(heard) != {last}:
        missing = [at for first, final in transfer.missing_bytes for at in range(first, final + 1)]
        assert missing == [at for at in range(3 * max(heard)) if at // 3 not in heard]


@pytest.mark.parametrize(
    "heard",
    ["0a 2c. 1y 0x", "0a 1b. 2c.", "0a 1b. 2c", "2c 0a 1b.", "0a 1b 1b.", "0a 1b. 1b", "0 0a 1b."],
)
def test_two_files_never_merge_into_a_whole_one(heard):
    _, transfer = merged(packets_in(heard))
    assert not transfer.complete
    assert "another file" in transfer.faults()[-1]


@pytest.mark.parametrize(
    ("heard", "spans", "message"),
    [
        ("1bb 4ee 5f.", [(0, 1), (4, 7)], "in the file sent: 0-1, 4-7"),
        ("0aa 2c. 0xxx 2z.", [(2, 3), (3, 5)], "2-3, 3-5"),
        ("0aa 1bb", [], "after packet 1: bytes from 4 on"),
        ("3d.", [None], "no common size"),
        ("0a 2ccc 3d.", [None], "no common size"),
        ("0a 2ccc.", [None], "no common size"),
    ],
)
def test_missing_bytes_are_named_where_the_packet_size_is_known(heard, spans, message):
    _, transfer = reassembled(InOrder(), packets_in(heard))
    assert transfer.missing_bytes == spans
    assert message in " ".join(transfer.faults())


def test_the_command_merges_passes_and_suggests_it():
    passes = recording_of("2cc 3d. 0aa 3d. 0aa 1bb")
    assert run_zrm("rx", "--merge", stdin=passes).stdout == b"aabbccd"
    assert "--merge puts them together" in run_zrm("rx", stdin=passes, status=1).stderr
    done = run_zrm("rx", "--merge", "--json", stdin=recording_of("3d. 0aa 3d. 1bb"), status=1)
    assert (done.stdout, json.loads(done.stderr)["missing_bytes"]) == (b"aabbd", [[4, 5]])


def test_merging_from_a_pipe_ends_when_the_file_is_whole():
    pipes = {"stdin": subprocess.PIPE, "stdout": subprocess.PIPE, "bufsize": 0}
    with subprocess.Popen([*ZRM, "rx", "--merge"], **pipes) as child:
        child.stdin.write(recording_of("1b. 0a 1b.") + bytes(40_000))
        assert (child.wait(60), child.stdout.read()) == (0, b"ab")


def test_merging_keeps_the_file_out_of_memory():
    script = """
import resource
from gnuradio.zrm._link.packet_store import temporary_stores
from gnuradio.zrm._link.reassembly import Merger

before = resource.getrusage(resource.RUSAGE_SELF).ru_maxrss
with temporary_stores() as stores:
    merger = Merger(next(stores))
    for sequence in reversed(range(10_000)):
        merger.accept(b"%8d" % sequence * 1000, sequence, sequence == 9999)
    assert sum(map(len, merger.finish())) == 80_000_000 and merger.transfer.complete
print(resource.getrusage(resource.RUSAGE_SELF).ru_maxrss - before)
"""
    # Through a shell, since a child inherits its parent's high-water mark of memory.
    words = ["sh", "-c", '"$@"; exit', "sh", sys.executable, "-c", script]
    assert int(subprocess.check_output(words)) < 10_000
