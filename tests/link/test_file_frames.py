"""A file sent with --mcs arrives whole or is known not to, and repair packets fill its holes."""

import hashlib
import json
import sys
from pathlib import Path

import numpy as np
import pytest
from gnuradio import zrm
from gnuradio.zrm._cli import main
from gnuradio.zrm._link import erasure_code
from gnuradio.zrm._link.file_sending import outgoing_file
from gnuradio.zrm._link.packet_store import temporary_stores
from gnuradio.zrm._link.reception import Reception, Until
from helpers import receive
from hypothesis import given, settings
from hypothesis import strategies as st


def frames_of(data, size=10, repair=0):
    with outgoing_file([data], size, repair) as file:
        return [zrm.Packet(*packet, frame_type=1) for packet in file.packets()]


def received(packets, merge=False):
    with temporary_stores() as stores:
        reception = Reception(stores, merge, Until.END_OF_INPUT)
        pieces = [data for packet in packets for data in reception.accept(packet)]
        return b"".join([*pieces, *reception.finish()]), reception.transfer


def with_payload(packet, payload):
    return zrm.Packet(payload, packet.sequence, frame_type=1)


def test_the_frames_are_those_of_the_specification():
    header = bytes.fromhex("01 000000000005 000000") + hashlib.sha256(b"hello").digest()[:8]
    frames = [(p.payload, p.sequence, p.end_of_file) for p in frames_of(b"hello", 4, 0.5)]
    # Packet 2 is the line through (0, d0) and (1, d1), at 2: 3·d0 + 2·d1 in GF(256).
    repair = bytes(a ^ a << 1 ^ b << 1 for a, b in zip(b"hel", b"lo\0", strict=True))
    assert frames == [(header + d, i, i == 2) for i, d in enumerate([b"hel", b"lo\0", repair])]


@settings(max_examples=30)
@given(st.binary(max_size=300), st.integers(3, 40), st.sampled_from([0, 0.3, 1.5]), st.randoms())
def test_any_packets_as_many_as_the_datas_give_the_file(data, size, repair, random):
    frames, count = frames_of(data, size, repair), len(frames_of(data, size))
    assert len(frames) == count + int(np.ceil(round(count * repair, 9)))
    heard = random.sample(frames, count)
    written, transfer = received(heard + heard)
    assert (written, transfer.complete, transfer.repeats) == (data, True, count)
    _, transfer = received(heard[1:])
    assert (transfer.complete, transfer.needed) == (False, min(count - 1, 1))


@pytest.mark.parametrize("start", [0, 333, 1001, 1200])
def test_a_large_file_survives_the_stated_fade_anywhere(start, rng):
    data = rng.bytes(4003)
    with outgoing_file([data], 4, 0.6) as file:
        fade, blocks = file.longest_fade, file.manifest.blocks
    frames = frames_of(data, 4, 0.6)
    assert (len(frames), blocks, fade) == (1602, 7, 595)
    start = min(start, len(frames) - fade - 2 * blocks)
    written, transfer = received(frames[:start] + frames[start + fade :])
    assert (written, transfer.complete) == (data, True)
    assert not received(frames[:start] + frames[start + fade + 2 * blocks :])[1].complete


def test_too_few_packets_keep_what_came_and_say_what_lacks():
    frames = frames_of(b"0123456789abcdefghi", 4, 0.4)
    written, transfer = received([frames[0], frames[2], frames[6]])
    assert (written, transfer.missing_bytes) == (b"012389ab", [(4, 7), (12, 18)])
    assert "2 more packets were needed" in transfer.faults()[-1]


def test_parts_of_two_files_are_no_file_even_when_merged():
    one, other = frames_of(b"a" * 40), frames_of(b"b" * 40)
    for merge in (False, True):
        _, transfer = received(one[:2] + other[2:], merge)
        assert (transfer.complete, transfer.needed) == (False, 4)


def test_files_follow_each_other_and_merging_picks_the_first_whole_one():
    one, other = frames_of(b"a" * 40), frames_of(b"b" * 30)
    written, transfer = received([zrm.Packet(b"plain", 0, True), *one, *other, *one])
    assert (written, transfer.complete) == (b"plain" + b"a" * 40 + b"b" * 30, True)
    assert not received(one[2:] + other)[1].complete
    written, transfer = received([*one[2:], zrm.Packet(b"plain", 5), *other, *one], merge=True)
    assert (written, transfer.complete) == (b"b" * 30, True)


@pytest.mark.parametrize("merge", [False, True])
@pytest.mark.parametrize(("size", "repair"), [(10, 20 / 7), (7, 0), (33, 0.5)])
def test_a_file_that_is_sent_again_with_other_options_is_one_file(size, repair, merge, rng):
    data = rng.bytes(1000)
    one, other = frames_of(data), frames_of(data, size, repair)
    needed = len(frames_of(data, size))
    for heard in (one + other, one[:50] + other, one[:60] + other[needed // 2 : needed]):
        written, transfer = received(heard, merge)
        assert (written, transfer.complete, transfer.verified) == (data, True, 1)
    written, transfer = received(one[:30] + other[: needed // 2], merge)
    assert (written, transfer.complete) == (data[: len(written)], False)
    assert len(written) > 460


@settings(max_examples=30)
@given(st.binary(max_size=120), st.lists(st.integers(1, 40), min_size=1, max_size=4), st.randoms())
def test_passes_of_any_packet_sizes_give_the_file_once_they_cover_it(data, sizes, random):
    frames = [frame for size in sizes for frame in frames_of(data, size)]
    heard = random.sample(frames, random.randint(1, len(frames)))
    spans = [(each.sequence, len(each.payload) - 18) for each in heard]
    covered = {byte for number, size in spans for byte in range(number * size, (number + 1) * size)}
    written, transfer = received(heard)
    assert transfer.complete == (covered >= set(range(len(data))))
    assert written == data if transfer.complete else len(written) < len(data)


def test_a_damaged_packet_that_passed_its_crc_fails_the_hash():
    frames = frames_of(b"a" * 40)
    frames[1] = with_payload(frames[1], frames[1].payload[:-1] + b"b")
    written, transfer = received(frames)
    assert (len(written), transfer.complete) == (40, False)
    assert "hash is wrong" in transfer.faults()[-1]


@pytest.mark.parametrize(
    ("header", "fault"),
    [
        ("02 000000000005 000000", "version 2"),
        ("01", "too short"),
        ("01 ffffffffffff 000000", "contradict"),
        ("01 000000000005 ffffff", "contradict"),
        ("01 0000ffffffff ffffff", "4294967294 more packets"),
    ],
)
def test_a_header_that_lies_costs_nothing(header, fault):
    written, transfer = received([zrm.Packet(bytes.fromhex(header) + bytes(9), frame_type=1)])
    assert len(written) <= 1
    assert fault in transfer.faults()[-1]


def test_without_zfec_only_repair_is_lost(monkeypatch):
    frames = frames_of(b"a" * 40, repair=0.5)
    monkeypatch.setitem(sys.modules, "zfec", None)
    erasure_code._coder.cache_clear()
    assert received(frames)[1].complete
    written, transfer = received(frames[1:])
    assert (written, transfer.complete) == (b"a" * 30, False)
    assert "python3-zfec" in transfer.faults()[-1]
    with pytest.raises(ValueError, match="python3-zfec"):
        frames_of(b"a", repair=1)


def test_60_kb_survive_fades_or_a_late_start_on_the_air(rng, capfd):
    Path("in").write_bytes(data := rng.bytes(60_000))
    assert main(["tx", "in", "--mcs", "6", "--repair", "0.6", "-o", "sent.cf32", "--json"]) == 0
    report, sent = json.loads(capfd.readouterr().out), np.fromfile("sent.cf32", "c8")
    assert (report["packets"], report["repair_packets"], report["bytes"]) == (96, 36, 60_000)
    # Five fades take a quarter of the time.
    faded = sent * ((np.arange(len(sent)) * 5 / len(sent) + 0.37) % 1 > 0.25)
    longest = sent.copy()
    longest[777 : 777 + report["longest_fade_samples"]] = 0
    for heard in (faded, sent[len(sent) // 3 :], longest):
        heard.astype("c8").tofile("heard.cf32")
        assert main(["rx", "heard.cf32", "-o", "out", "--threads", "2"]) == 0
        assert Path("out").read_bytes() == data
        assert "the hash hold" in capfd.readouterr().err
    sent[: len(sent) // 2].tofile("heard.cf32")
    assert main(["rx", "heard.cf32", "-o", "half"]) == 1
    assert "12 more packets were needed" in capfd.readouterr().err
    assert Path("half").read_bytes() == data[:48_000]


@pytest.mark.parametrize("size", [0, 8191])
def test_the_smallest_file_and_the_largest_packets(size, rng):
    Path("in").write_bytes(data := rng.bytes(size))
    assert main(["tx", "in", "--mcs", "8", "--packet-size", "8191", "-o", "a.cf32"]) == 0
    assert (main(["rx", "a.cf32", "-o", "out"]), Path("out").read_bytes()) == (0, data)


def test_a_stream_goes_as_plain_packets():
    Path("in").write_bytes(b"data")
    assert main(["tx", "in", "--mcs", "3", "--stream", "-o", "a.cf32"]) == 0
    [packet] = receive(np.fromfile("a.cf32", "c8"))
    assert (packet.payload, packet.mcs, packet.frame_type) == (b"data", 3, 0)
