"""Format 1 of docs/burst-format.md, written out again; and a recording that must always open."""

import zlib

import numpy as np
import pytest
from gnuradio import zrm
from helpers import ROOT, receive, run_zrm
from scipy import signal
from specification import preamble, samples_of, whitening

RECORDING = ROOT / "tests/data/format-1.sigmf-meta"


def frame(code, data, seed):
    bits = np.unpackbits(np.frombuffer(data + zlib.crc32(data).to_bytes(4, "big"), np.uint8))
    bits = np.pad(bits, (0, -len(bits) % code.bits))
    return code.modulate(code.encode((bits ^ whitening(seed, len(bits))).reshape(-1, code.bits)))


def header_bytes(code, size, sequence=0, end_of_file=False, version=1, kind=None):
    kind = ["I", "II", "III"].index(code.kind) + 1 if kind is None else kind
    fields = version << 30 | end_of_file << 29 | size << 16 | kind << 14
    fields |= (code.q.bit_length() - 1) << 11 | code.k << 7 | code.r << 3 | code.p
    return fields.to_bytes(4, "big") + sequence.to_bytes(4, "big")


def reference_burst(shape, header, payload, peak=0.7):
    code = shape.code
    lead = zrm.Code("II", m=code.m, q=4)
    symbols = preamble(lead, 0xA87188C1, (0, 0, 1, 0, 2))
    symbols += [*frame(lead, header, 0x5A524D31), *frame(code, payload, zlib.crc32(header))]
    return samples_of(shape, symbols, peak)


@pytest.mark.parametrize(
    "shape",
    [
        zrm.Waveform(),
        zrm.Waveform("fast", 75, 7, 3, dc_gap=4),
        zrm.Waveform("I:m=4,q=2", cp_len=0),
        zrm.Waveform("II:m=7,q=8,k=2,r=2,p=1", spacing=2),
    ],
    ids=repr,
)
def test_the_transmitter_follows_the_specification(shape, rng):
    payload = rng.bytes(37)
    burst = zrm.Transmitter(shape).burst(payload, 0xDEADBEEF, True)
    assert len(burst) == shape.burst_len(37)
    expected = reference_burst(shape, header_bytes(shape.code, 37, 0xDEADBEEF, True), payload)
    assert burst == pytest.approx(expected, abs=2e-5)


def test_the_recorded_burst_of_format_1_opens_and_is_still_what_we_send():
    assert run_zrm("rx", RECORDING).stdout == b"gr-zrm burst format 1"
    recorded = np.fromfile(RECORDING.with_suffix(".sigmf-data"), "<c8")
    assert zrm.Transmitter().burst(b"gr-zrm burst format 1", 0, True) == pytest.approx(
        recorded, abs=1e-6
    )


@pytest.mark.parametrize("size", [1, 7, 100, 4096])
def test_a_default_burst_peaks_within_3_3_db(size, rng):
    transmitter = zrm.Transmitter()
    payloads = [
        bytes(size),
        b"\xff" * size,
        *(rng.bytes(size) for _ in range(min(200, 20_000 // size))),
    ]
    for sequence, payload in enumerate(payloads):
        burst = transmitter.burst(payload, sequence)
        fine = signal.resample(np.pad(burst, 80), 8 * (len(burst) + 160))
        assert np.abs(fine).max() ** 2 <= 10**0.33 * np.mean(np.abs(burst) ** 2)


def test_100_bytes_take_60_symbols():
    assert zrm.Waveform().burst_len(100) == 60 * 80


@pytest.mark.parametrize("text", ["standard", "brisk", "fast", "II:m=4,q=2", "I:m=10,q=4"])
@pytest.mark.parametrize("peak", [1e-3, 1.0])
def test_no_sample_passes_the_peak(text, peak, rng):
    magnitudes = np.abs(zrm.Transmitter(text, peak).burst(rng.bytes(2000)))
    assert 0.85 * peak < magnitudes.max() <= peak


@pytest.mark.parametrize("fields", [{"version": 2}, {"version": 0}, {"kind": 0}])
def test_headers_of_another_version_or_code_are_counted(fields):
    shape, receiver = zrm.Waveform(), zrm.Receiver()
    burst = reference_burst(shape, header_bytes(shape.code, 3, **fields), b"abc")
    assert receiver.process(burst) + receiver.flush() == []
    assert receiver.counters()["unsupported"] == 1


@pytest.mark.parametrize(
    "text", ["I:m=5,q=2,r=0", "III:m=5,q=64,k=2,p=3", "II:m=5,q=64,k=2", "standard"]
)
@pytest.mark.parametrize("filler", ["silence", "noise"])
def test_a_header_that_claims_a_huge_packet_holds_nothing_up(text, filler, rng):
    shape = zrm.Waveform(text)
    boast = reference_burst(shape, header_bytes(shape.code, 8191), b"")[: 11 * 80]
    between = rng.normal(size=(8000, 2)) @ [1, 1j] * (0.35 if filler == "noise" else 0)
    receiver = zrm.Receiver()
    assert receiver.process(np.concatenate([boast, between])) == []
    if text != "I:m=5,q=2,r=0":
        assert receiver.counters()["abandoned"] == 1
    assert [packet.payload for packet in receiver.process(zrm.Transmitter().burst(b"next"))] == [
        b"next"
    ]
    assert [
        p.payload for p in receive(np.concatenate([boast, zrm.Transmitter().burst(b"next")]))
    ] == [b"next"]
