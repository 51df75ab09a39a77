"""The sample rate and the centre that other programs put in a name or a header are used."""

import json
import os
import struct
from pathlib import Path

import numpy as np
import pmt
import pytest
from gnuradio import blocks, gr
from gnuradio.zrm._recordings import wav
from gnuradio.zrm._recordings.datatypes import Datatype
from helpers import run_chain, run_zrm, source_of, tag
from sample_files import CLEAN, SENT, off_centre, retuned, riff_chunk, stored

# Recorded at 2 MS/s around 433.9 MHz.
WIDE = off_centre(2, 0.1)
SIGNAL = ("--rate", "1M", "--freq", "434.1M")
TAKEN = "took a sample rate of 2 MS/s and a centre of 433.9 MHz from the recording's"
CONSOLE_XML = (
    '<?xml version="1.0"?>\r\n<SDR-XML-Root><Definition Folder="D:\\Größe" ADFrequency="0" '
    'RadioCenterFreq="433900000" SampleRate="2000000"></Definition></SDR-XML-Root>\r\n\0'
)


@pytest.fixture
def messages_of_rx(zrm_here):
    def receive(*words):
        out, err = zrm_here("rx", *words)
        assert out.encode() == SENT
        return err

    return receive


def write_wav(name, before=b"", after=b"", rate=2_000_000):
    form = riff_chunk(b"fmt ", struct.pack("<HHIIHH", 1, 2, rate, 4 * rate, 4, 16))
    data = riff_chunk(b"data", stored(WIDE, "<i2"))
    Path(name).write_bytes(riff_chunk(b"RIFF", b"WAVE" + form + before + data + after))


@pytest.mark.parametrize(
    ("name", "dtype"),
    [
        ("gqrx_20260101_120000_433900000_2000000_fc.raw", "<f4"),
        ("balloon_20260101_120000_433900000_2000000_fc (1).RAW", "<f4"),
        ("g001_433.9M_2000k.cu8", "u1"),
        ("g017_433.9M_2000k.cs16", "<i2"),
        ("2Msps-433900kHz.cs8", "i1"),
        ("2026-01-01_12-00-00_2000000SPS_433900000Hz.cf32", "<f4"),
        ("2026-01-01_12-00-00-534_2000000SPS_433900000Hz.s16", "<i2"),
        ("2026-01-01_12-00-00-1767268800.534000_2000000SPS_433900000Hz.s8", "i1"),
    ],
)
def test_a_raw_file_is_tuned_by_its_name(name, dtype, messages_of_rx):
    path = Path("868MHz_250ksps", name)
    path.parent.mkdir()
    path.write_bytes(stored(WIDE, dtype))
    assert f"{TAKEN} name" in messages_of_rx(path, *SIGNAL)


@pytest.mark.parametrize(
    "name",
    [
        "baseband_433900000Hz_12-00-00_01-01-2026.wav",
        "SDRSharp_20260101_120000Z_433900000Hz_IQ.wav",
        "SDRSharp_20260101_120000Z_433900kHz_IQ.wav",
        "01-Jan-2026 120000.000 433.900MHz 000.wav",
    ],
)
def test_a_wav_is_tuned_by_its_name(name, messages_of_rx):
    write_wav(name)
    assert "a centre of 433.9 MHz from the recording's name" in messages_of_rx(name, *SIGNAL)


@pytest.mark.parametrize("place", ["before", "after"])
@pytest.mark.parametrize(
    "auxi",
    [
        *(CONSOLE_XML.encode(encoding) for encoding in ("utf-16-le", "utf-16", "utf-8-sig")),
        b"<" + bytes(31) + struct.pack("<I", 433_900_000) + bytes(128),
    ],
    ids=["utf-16", "utf-16 marked", "utf-8 marked", "binary"],
)
def test_the_auxi_chunk_wins_over_the_name(auxi, place, messages_of_rx):
    write_wav("434MHz.wav", **{place: riff_chunk(b"auxi", auxi)})
    assert "433.9 MHz from the recording's auxi chunk" in messages_of_rx("434MHz.wav", *SIGNAL)


def test_the_auxi_chunk_gives_a_rate_that_the_header_lacks(messages_of_rx):
    write_wav("a.wav", riff_chunk(b"auxi", CONSOLE_XML.encode()), rate=0)
    assert f"{TAKEN} auxi chunk" in messages_of_rx("a.wav", *SIGNAL)


def test_options_win_over_a_name(messages_of_rx):
    WIDE.tofile(name := "g001_868M_250k.cu8")
    options = ("--format", "cf32", "--input-rate", "2M", "--offset", "200k")
    assert "took" not in messages_of_rx(name, *SIGNAL, *options)


@pytest.mark.parametrize(
    "name",
    ["run_100k.cf32", "at_5m.cf32", "run100k_2m.cf32", "433,920MHz.cf32", "0Hz_0sps.cf32"],
)
def test_other_numbers_in_a_name_are_left_alone(name, messages_of_rx):
    CLEAN.tofile(name)
    assert "took" not in messages_of_rx(name, *SIGNAL)


@pytest.mark.parametrize(
    ("name", "note"),
    [("434MHz_200kHz.cf32", "several frequencies"), ("wide_2MHz.cf32", "not taken as the centre")],
)
def test_a_name_in_doubt_is_not_believed(name, note, messages_of_rx):
    CLEAN.tofile(name)
    assert note in messages_of_rx(name, *SIGNAL)


def test_every_command_is_tuned_and_a_json_report_stays_alone(assert_opens, messages_of_rx):
    WIDE.tofile(name := "g001_433.9M_2000k.cf32")
    assert_opens(name, *SIGNAL)
    assert json.loads(messages_of_rx(name, *SIGNAL, "--json"))["notes"] == [f"{TAKEN} name"]


def tuning(offset, **values):
    return [tag(offset, key, pmt.from_double(value)) for key, value in values.items()]


def record(source, detached, size=8, kind=blocks.GR_FILE_FLOAT, is_complex=True, **extra):
    """With the stock File Meta Sink, in segments much shorter than a burst."""
    extras = pmt.to_pmt(extra)
    sink = blocks.file_meta_sink(size, "a.dat", 2e6, 1, kind, is_complex, 333, extras, detached)
    run_chain(source, sink).close()


@pytest.mark.parametrize("detached", [False, True])
def test_file_meta_sink(detached, assert_opens):
    record(source_of(WIDE, tags=[*tuning(0, rx_freq=433.9e6), tag(1000, "other")]), detached)
    assert f"{TAKEN} header" in assert_opens("a.dat", *SIGNAL)
    assert_opens("a.dat.hdr" if detached else "a.dat", *SIGNAL, "--format", "cf32")


def test_file_meta_sink_through_a_pipe():
    record(source_of(WIDE), False, rx_freq=433_900_000)
    assert run_zrm("rx", *SIGNAL, stdin=Path("a.dat").read_bytes()).stdout == SENT


@pytest.mark.parametrize("detached", [False, True])
def test_file_meta_sink_with_a_new_centre_and_rate(detached, messages_of_rx):
    samples, middle = retuned()
    tags = [*tuning(0, rx_rate=1e6, rx_freq=433.9e6), *tuning(middle, rx_rate=2e6, rx_freq=433.9e6)]
    record(source_of(np.r_[samples[:middle], WIDE[2 * middle :]], tags=tags), detached)
    messages_of_rx("a.dat", *SIGNAL)
    tags = [*tuning(0, rx_rate=1e6, rx_freq=99.8e6), *tuning(middle, rx_freq=100.1e6)]
    record(source_of(samples, tags=tags), detached)
    messages_of_rx("a.dat", "--freq", "100M")


@pytest.mark.parametrize("detached", [False, True])
def test_file_meta_sink_that_was_killed(detached, messages_of_rx):
    """Its last header then states a size of 0."""
    record(source_of(CLEAN[:333]), detached)
    with Path("a.dat").open("ab") as file:
        CLEAN[333:].tofile(file)
    messages_of_rx("a.dat")


def test_file_meta_sink_of_shorts(messages_of_rx, zrm_here):
    shorts = np.frombuffer(stored(CLEAN, "<i2"), "<i2").tolist()
    record(blocks.vector_source_s(shorts, False, 2), False, 4, blocks.GR_FILE_SHORT, False)
    messages_of_rx("a.dat")
    record(blocks.vector_source_s(shorts), False, gr.sizeof_short, blocks.GR_FILE_SHORT, False)
    assert "real-valued" in zrm_here("rx", "a.dat", status=2).err
    messages_of_rx("a.dat", "--format", "cs16")


def test_a_damaged_file_meta_header_is_named(zrm_here):
    record(source_of(CLEAN), False)
    whole = Path("a.dat").read_bytes()
    for data, cause in [(whole[:100], "ends inside"), (whole[:999] + whole[1007:], "damaged")]:
        Path("a.dat").write_bytes(data)
        assert cause in zrm_here("rx", "a.dat", status=2).err


def test_what_came_before_the_damage_is_kept(zrm_here):
    record(source_of(np.pad(CLEAN, (0, 999))), False)
    whole = Path("a.dat").read_bytes()
    Path("a.dat").write_bytes(whole[:-5000] + whole[-4992:])
    Path("out").write_text("old")
    assert "damaged" in zrm_here("rx", "a.dat", "-o", "out", status=2).err
    assert (Path("out").read_text(), Path("out.partial").read_bytes()) == ("old", SENT)


@pytest.mark.parametrize(
    ("stated", "size"), [(0x7FFFF000, None), (0x7FFFFFFF, None), (0x80000000, None), (800, 800)]
)
def test_a_recorders_pipe_does_not_end_at_the_2_gib_that_it_states(stated, size):
    reading, writing = os.pipe()
    os.write(writing, wav.mono_header(Datatype("i", 16), 48000, stated))
    os.close(writing)
    with os.fdopen(reading, "rb") as pipe:
        assert wav.open_wav("pipe", pipe).size == size


def test_another_programs_hdr_file_is_left_alone(messages_of_rx):
    CLEAN.tofile("a.dat")
    Path("a.dat.hdr").write_text("ENVI\n")
    messages_of_rx("a.dat")
