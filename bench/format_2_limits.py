"""The memory and the time that one burst of format 2 can cost a receiver, on the default waveform.

Each burst is the longest that its header can name. Its pilots are clean and its payload is noise,
so the receiver makes every try that it has. Memory is the rise in Linux's peak resident size.
"""

import argparse
import re
import time
from concurrent.futures import ProcessPoolExecutor
from pathlib import Path

import numpy as np
from gnuradio import zrm
from measuring import print_header, print_machine, print_row
from numpy.typing import NDArray

# What each case is worst at, its code, its outer rate, its pilot interval and its payload's bytes.
CASES = [
    ("the ladder's longest", "I:m=5,q=4", "3/4", 8, 8191),
    ("the ladder's densest", "III:m=5,q=8,k=2,p=1", "7/8", 24, 8191),
    ("most samples", "I:m=5,q=2,r=0", "1/2", 33, 6340),
    ("most lists", "II:m=5,q=2", "1/2", 2, 8191),
    ("slowest code", "III:m=5,q=64,k=1,p=2", "1/2", 33, 8191),
]


def megabytes(field: str) -> float:
    found = re.search(rf"{field}:\s*(\d+)", Path("/proc/self/status").read_text())
    assert found
    return int(found[1]) * 1024 / 1e6


def hopeless_burst(waveform: zrm.Waveform, size: int) -> NDArray[np.complex64]:
    """Two payloads' bursts differ only in the payload's symbols, and those become noise."""
    rng, transmitter = np.random.default_rng(1), zrm.Transmitter(waveform)
    burst, other = (
        transmitter.burst(rng.bytes(size)).reshape(-1, waveform.symbol_len) for _ in range(2)
    )
    is_payload = (burst != other)[:, waveform.cp_len : waveform.fft_len].any(axis=1)
    amplitude = np.std(burst[:10]) / np.sqrt(2)
    noise = rng.standard_normal((len(burst), 2 * waveform.symbol_len), "f4").view("c8")
    burst[is_payload] = amplitude * noise[is_payload]
    return np.ravel(burst + amplitude / 100 * noise)


def measure(name: str, code: str, rate: str, pilot_interval: int, size: int) -> None:
    burst = hopeless_burst(zrm.Waveform(code, outer_rate=rate, pilot_interval=pilot_interval), size)
    receiver = zrm.Receiver()
    Path("/proc/self/clear_refs").write_text("5")  # This resets the peak.
    before, start = megabytes("VmRSS"), time.process_time()
    receiver.process(burst)
    receiver.flush()
    seconds, rise = time.process_time() - start, megabytes("VmHWM") - before
    if receiver.counters()["bad_payloads"] != 1:
        raise RuntimeError(f"the receiver did not decode to the end: {receiver.counters()}")
    print_row(name, f"`{code}`", f"{len(burst):,}", f"{rise:.0f}", f"{seconds:.1f}")


def main() -> None:
    argparse.ArgumentParser(description=__doc__).parse_args()
    print_machine()
    print_header("burst", "code", "samples", "MB", "CPU-seconds")
    for case in CASES:
        # A process of its own has no freed memory that would hide the rise.
        with ProcessPoolExecutor(1) as process:
            process.submit(measure, *case).result()


if __name__ == "__main__":
    main()
