"""A short transmission, and the ways that recorders store it."""

import json
import struct
from pathlib import Path

import numpy as np
from helpers import bursts_of
from scipy import signal

PAYLOADS = [b"first packet ", b"and the last"]
SENT = b"".join(PAYLOADS)
CLEAN = np.pad(bursts_of(PAYLOADS, gap=500), (0, 500))
PEAK_DB = 10 * np.log10(
    np.abs(signal.resample(CLEAN, 16 * len(CLEAN))).max() ** 2
    / np.mean(np.abs(CLEAN[CLEAN != 0]) ** 2)
)


def stored(samples, dtype, full_scale=None):
    dtype, parts = np.dtype(dtype), np.asarray(samples, "c8").view("f4").astype(float)
    if dtype.kind == "f":
        return parts.astype(dtype).tobytes()
    half = 2 ** (8 * dtype.itemsize - 1)
    return (
        np.rint(parts * (full_scale or half - 1) + (half - 0.5) * (dtype.kind == "u"))
        .astype(dtype)
        .tobytes()
    )


def write_sigmf(base, data=None, captures=({"core:sample_start": 0},), **fields):
    fields = {"core:datatype": "cf32_le", "core:version": "1.0.0"} | {
        k.replace("_", ":", 1): v for k, v in fields.items()
    }
    Path(f"{base}.sigmf-meta").write_text(json.dumps({"global": fields, "captures": captures}))
    Path(f"{base}.sigmf-data").write_bytes(CLEAN.tobytes() if data is None else data)


def off_centre(ratio=2.4, cycles=0.2):
    fast = signal.resample(
        np.pad(CLEAN, (0, -len(CLEAN) % 5)), round(ratio * (len(CLEAN) + -len(CLEAN) % 5))
    )
    return (fast * np.exp(2j * np.pi * cycles * np.arange(len(fast)))).astype("c8")


def riff_chunk(kind, body):
    return kind + struct.pack("<I", len(body)) + body + bytes(len(body) % 2)


def retuned():
    """Samples at 1 MS/s of a signal at 100 MHz, and where the centre moves from 99.8 to 100.1."""
    middle, time = len(bursts_of(PAYLOADS[:1], gap=500)) + 100, np.arange(len(CLEAN))
    samples = CLEAN * np.exp(2j * np.pi * np.where(time < middle, 0.2, -0.1) * time)
    return samples.astype("c8"), middle
