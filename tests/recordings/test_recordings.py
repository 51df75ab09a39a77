"""Recordings as users have them give what a clean one gives."""

import json
import struct
import tarfile
import zipfile
from pathlib import Path

import numpy as np
import pytest
from gnuradio import zrm
from helpers import bursts_of, noise, refusal
from sample_files import CLEAN, PAYLOADS, PEAK_DB, off_centre, riff_chunk, stored, write_sigmf
from scipy.io import wavfile


@pytest.mark.parametrize("order", ["_le", "_be"])
@pytest.mark.parametrize("kind", ["f32", "f64", "i32", "i16", "i8", "u32", "u16", "u8"])
def test_every_complex_datatype(kind, order, assert_opens):
    dtype = f"{'<' if order == '_le' else '>'}{kind[0]}{int(kind[1:]) // 8}"
    write_sigmf(
        "a", stored(CLEAN, dtype), core_datatype=f"c{kind}{order if kind[1:] != '8' else ''}"
    )
    assert_opens("a.sigmf-meta", degraded=kind.endswith("8"))


@pytest.mark.parametrize(
    "suffix", [".sigmf-meta", ".sigmf-data", "", ".sigmf", ".sigmf.gz", ".sigmf.zip"]
)
def test_sigmf_by_any_of_its_names(suffix, assert_opens):
    base = "Größe à 915.2 MHz $x$"
    write_sigmf(base, stored(CLEAN, "<i2"), core_datatype="ci16_le")
    members = [f"{base}.sigmf-data", f"{base}.sigmf-meta"]
    for ending, mode in ((".sigmf", "w"), (".sigmf.gz", "w:gz")):
        with tarfile.open(base + ending, mode) as archive:
            for name in members:
                archive.add(name, f"inside/{name}")
    with zipfile.ZipFile(f"{base}.sigmf.zip", "w", zipfile.ZIP_DEFLATED) as archive:
        for name in members:
            archive.write(name)
    assert_opens(base + suffix)


@pytest.mark.parametrize("encoding", ["utf-8-sig", "utf-16", "latin-1"])
def test_metadata_that_breaks_the_schema(encoding, assert_opens):
    fields = {
        "core:version": "0.0.2",
        "core:datatype": "ci32_le",
        "core:sample_rate": "1000000",
        "core:author": "Zoë",
        "core:sha512": "",
        "sdrangel:rx_bits": 24,
    }
    text = json.dumps(
        {
            "global": fields,
            "captures": [{"core:frequency": 433e6, "core:length": 5}],
            "extra": None,
        },
        indent=1,
        ensure_ascii=False,
    )
    Path("a.sigmf-meta").write_bytes(text.replace("\n", "\r\n").encode(encoding))
    Path("a.sigmf-data").write_bytes(stored(CLEAN, "<i4", 2**23))
    assert_opens("a")


def test_a_dataset_with_headers_a_trailer_and_two_channels(assert_opens, rng):
    both = np.stack([CLEAN, noise(rng, len(CLEAN))], axis=1)
    captures = [
        {"core:sample_start": 0, "core:header_bytes": 5},
        {"core:sample_start": 1000, "core:header_bytes": 3},
    ]
    write_sigmf(
        "a", b"", captures, core_dataset="other.bin", core_trailing_bytes=7, core_num_channels=2
    )
    Path("other.bin").write_bytes(
        b"12345" + both[:1000].tobytes() + b"123" + both[1000:].tobytes() + b"1234567"
    )
    assert "cut short" not in assert_opens("a.sigmf-meta")


@pytest.mark.parametrize(
    ("name", "dtype", "options"),
    [
        ("a.cf32", "<f4", []),
        ("a.CFILE", "<f4", []),
        ("a.Cs16", "<i2", []),
        ("a.CS8", "i1", []),
        ("a b é.cu8", "u1", []),
        ("a.bin", "<f4", []),
        ("a.iq", "u1", ["--format", "CU8"]),
        ("a.cf32", ">i2", ["--format", "ci16_be"]),
    ],
)
def test_raw_files_with_the_last_sample_cut_short(name, dtype, options, assert_opens):
    Path(name).write_bytes(stored(CLEAN, dtype)[:-1])
    assert "last sample is cut short" in assert_opens(name, *options, degraded=dtype.endswith("1"))


@pytest.mark.parametrize("name", ["a.cs16", "a.cs8", "a.cu8"])
def test_integer_files_are_written_too(name, zrm_here):
    CLEAN.tofile("a.cf32")
    zrm_here("channel", "a.cf32", "-o", name)
    dtype = {"a.cs16": "<i2", "a.cs8": "i1", "a.cu8": "u1"}[name]
    assert np.fromfile(name, dtype) == pytest.approx(
        np.frombuffer(stored(CLEAN, dtype), dtype).astype(int), abs=1
    )
    assert "clipped" in zrm_here("channel", "a.cf32", "-o", name, "--snr", -10).err


@pytest.mark.parametrize("dtype", ["u1", "<i2", "<i4", "<f4"])
def test_stereo_wav(dtype, assert_opens):
    wavfile.write("a.WAV", 1_000_000, np.frombuffer(stored(CLEAN, dtype), dtype).reshape(-1, 2))
    assert_opens("a.WAV", degraded=dtype == "u1")


@pytest.mark.parametrize("is_stale", [False, True])
def test_a_wav_size_is_believed_only_if_a_chunk_or_the_end_follows(is_stale, assert_opens):
    wavfile.write("a.wav", 1_000_000, np.frombuffer(stored(CLEAN, "<i2"), "<i2").reshape(-1, 2))
    whole = Path("a.wav").read_bytes()
    stale, tagged = whole[:40] + struct.pack("<I", 4000) + whole[44:], whole + b"LIST\4\0\0\0INFO"
    Path("a.wav").write_bytes(stale if is_stale else tagged)
    assert_opens("a.wav")


@pytest.mark.parametrize("magic", [b"RIFF", b"RF64"])
def test_24_bit_wav_with_its_tuning_and_no_size(magic, assert_opens):
    form = struct.pack("<HHIIHHHHIH14x", 0xFFFE, 2, 2_400_000, 0, 6, 24, 22, 24, 3, 1)
    data = np.frombuffer(stored(off_centre(), "<i4"), "u1").reshape(-1, 4)[:, 1:].tobytes()
    header = (
        magic
        + bytes(4)
        + b"WAVE"
        + riff_chunk(b"ds64", struct.pack("<QQ", 0, len(data)))
        + riff_chunk(b"fmt ", form)
    )
    header += riff_chunk(b"auxi", bytes(32) + struct.pack("<I", 100_000_000) + b"odd")
    Path("a.wav").write_bytes(
        header + b"data" + (bytes(4) if magic == b"RIFF" else b"\xff" * 4) + data
    )
    assert_opens("a.wav", "--rate", "1M", "--freq", "100.48M")


def test_another_rate_and_centre_by_options_or_by_metadata(assert_opens):
    off_centre(cycles=-0.2).tofile("a.cf32")
    assert_opens("a.cf32", "--input-rate", "2.4M", "--rate", "1M", "--offset", "-480k")
    write_sigmf(
        "b",
        off_centre().tobytes(),
        [{"core:frequency": 914.52e6}],
        core_sample_rate=2.4e6,
        zrm_sample_rate=1e6,
        zrm_frequency=915e6,
    )
    assert_opens("b")
    off_centre(0.8, 0).tofile("slow.cf32")
    assert_opens("slow.cf32", "--input-rate", "800k", "--rate", "1M", degraded=True)


def test_noise_between_bursts_is_idle_to_pmepr(zrm_here):
    zrm.Channel(snr_db=45).apply(np.pad(CLEAN, 200_000)).tofile("a.cf32")
    idle, counted = (
        json.loads(zrm_here("pmepr", "a.cf32", "--json", *words).out)["curves"][0]
        for words in ([], ["--idle", 0])
    )
    assert idle["max_db"] == pytest.approx(PEAK_DB, abs=0.15)
    assert counted["max_db"] > 20


def test_a_strong_neighbour_does_not_alias_onto_the_signal(zrm_here):
    fast = off_centre(4, 0)
    (fast + 100 * np.exp(2j * np.pi * 0.26 * np.arange(len(fast)))).astype("c8").tofile("a.cf32")
    assert zrm_here("rx", "a.cf32", "--input-rate", 4, "--rate", 1).out.encode() == b"".join(
        PAYLOADS
    )


@pytest.mark.parametrize("command", ["rx", "channel", "pmepr"])
def test_what_cannot_be_known_is_named(command, zrm_here):
    write_sigmf("real", core_datatype="rf32_le")
    write_sigmf("unknown", core_datatype="cf16_le")
    write_sigmf("untyped", core_datatype=None)
    write_sigmf("rate", core_sample_rate="fast")
    write_sigmf("later", zrm_version=2)
    write_sigmf("shape", zrm_code="standard", zrm_fft_len="big")
    write_sigmf("alone")
    Path("alone.sigmf-data").rename("orphan.sigmf-data")
    Path("text.sigmf-meta").write_text('{"global": ')
    Path("deep.sigmf-meta").write_text("[" * 10**6)
    Path("cut.sigmf").write_bytes(b"not a tar")
    wavfile.write("surround.wav", 8000, np.zeros((100, 6), "i2"))
    wavfile.write("mono.wav", 4000, np.zeros(100, "i2"))
    for name, dtype in (("i16.cf32", "<i2"), ("i8.bin", "i1"), ("u8.bin", "u1")):
        Path(name).write_bytes(stored(CLEAN, dtype))
    for name, cause in {
        "real": "real-valued",
        "unknown": "unknown datatype 'cf16_le'",
        "untyped": "no core:datatype",
        "rate": "core:sample_rate must be a number",
        "later": "later gr-zrm",
        "shape": "whole numbers",
        "alone": "data file, alone.sigmf-data, is missing",
        "orphan.sigmf-data": "no .sigmf-meta",
        "text": "not JSON",
        "deep": "not JSON",
        "cut.sigmf": "not a whole SigMF archive",
        "mono.wav": "8 kHz or more",
        "surround.wav": "6 channels",
        "nothing": "No such file",
        "i16.cf32": "integers read as floats",
        "i8.bin": "integers read as floats",
        "u8.bin": "integers read as floats",
    }.items():
        [line] = zrm_here(
            command, name, *([] if command == "pmepr" else ["-o", "out"]), status=2
        ).err.splitlines()
        assert cause in line
        assert not Path("out").exists()


def test_oversized_metadata_is_refused_at_once():
    with Path("a.sigmf-meta").open("wb") as file:
        file.truncate(1 << 36)
    assert "16 MiB" in refusal("rx", "a.sigmf-meta", capped=True)


def test_metadata_cannot_steer_the_terminal(zrm_here):
    assert "\x1b" not in zrm_here("rx", "\x1b[2Jname", status=2).err


HISS = noise(np.random.default_rng(0), 100_000)


@pytest.mark.parametrize(
    ("samples", "cause"),
    [
        (CLEAN[:0], "empty"),
        (0 * CLEAN + 0.1, "silent"),
        (np.nan * CLEAN, "silent"),
        (np.clip(30 * HISS.view("f4"), -1, 1).view("c8"), "clipped"),
        (1j * CLEAN.conj(), "I and Q are swapped"),
        (np.concatenate([np.tile(HISS, 9) / 100, CLEAN.conj()]), "I and Q are swapped"),
        (bursts_of(PAYLOADS, "II:m=6,q=4"), "64 subcarriers"),
        (bursts_of(PAYLOADS, "I:m=5,q=4,path=1-0-2-3-4"), "--code"),
        (off_centre(2, 0), "2 times the rate"),
        (off_centre(2.4, 0), "2.4 times the rate"),
        (off_centre(1, 0.2), "off centre"),
        (zrm.Channel(snr_db=0).apply(bursts_of(PAYLOADS, "fast")), "too weak for its code"),
        (HISS, "only noise or another waveform"),
    ],
    ids=lambda value: value if isinstance(value, str) else "",
)
def test_when_nothing_is_found_the_likely_cause_is_named(samples, cause, zrm_here):
    samples.astype("c8").tofile("a.cf32")
    assert cause in zrm_here("rx", "a.cf32", status=1).err


def test_swapped_iq_can_be_undone(zrm_here):
    (1j * CLEAN.conj()).tofile("a.cf32")
    assert zrm_here("rx", "a.cf32", "--swap-iq").out.encode() == b"".join(PAYLOADS)


def test_samples_too_large_for_arithmetic_are_diagnosed(zrm_here):
    np.resize(np.complex64([3e16, -3e16]), 2000).tofile("huge.cf32")
    assert "not numbers" in zrm_here("rx", "huge.cf32", status=1).err


def test_a_figure_that_rounds_to_zero_has_no_minus_sign(zrm_here):
    (CLEAN * np.exp(-2e-6j * np.arange(len(CLEAN)))).astype("c8").tofile("low.cf32")
    assert "offset +0.00 bins" in zrm_here("rx", "low.cf32", "-o", "out").err
    assert '"frequency_offset": 0.0,' in zrm_here("rx", "low.cf32", "-o", "out", "--json").out
