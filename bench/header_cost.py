"""The memory and the time that one header can cost a receiver, on the default waveform.

Each burst is the longest that its header can name. Its known symbols are clean and its payload is
not, so the receiver makes every try that it has. Memory is the rise in Linux's peak resident size.
"""

import argparse
import re
import time
from concurrent.futures import ProcessPoolExecutor
from pathlib import Path
from typing import NamedTuple

import numpy as np
from gnuradio import zrm
from gnuradio.zrm._core.arrays import Samples, complex_noise
from measuring import print_header, print_machine, print_row


class Case(NamedTuple):
    code: str
    outer_rate: str | None
    pilot_interval: int | None
    size: int = 8191
    noise_share: float = 1
    """Of the payload's power."""


CASES = {
    "the ladder's longest": Case("I:m=5,q=4", "3/4", 8),
    "the ladder's densest": Case("III:m=5,q=8,k=2,p=1", "7/8", 24),
    "most samples": Case("I:m=5,q=2,r=0", "1/2", 33, 6340),
    "most lists": Case("II:m=5,q=2", "1/2", 2),
    "slowest lists": Case("III:m=5,q=64,k=1,p=2", "1/2", 33),
    "most false preambles": Case("II:m=5,q=4,k=2,r=0", "1/2", 33, noise_share=0.05),
}


def megabytes(field: str) -> float:
    found = re.search(rf"{field}:\s*(\d+)", Path("/proc/self/status").read_text())
    assert found
    return int(found[1]) * 1024 / 1e6


def hopeless_burst(case: Case) -> Samples:
    """Two payloads' bursts differ only in the payload's symbols, and those are spoilt."""
    waveform = zrm.Waveform(
        case.code, outer_rate=case.outer_rate, pilot_interval=case.pilot_interval
    )
    rng, transmitter = np.random.default_rng(1), zrm.Transmitter(waveform)
    burst, other = (
        transmitter.burst(rng.bytes(case.size)).reshape(-1, waveform.symbol_len) for _ in range(2)
    )
    is_payload = (burst != other)[:, waveform.cp_len : waveform.fft_len].any(axis=1)
    noise = complex_noise(rng, burst.shape, float(np.var(burst[:10])))
    words = rng.permutation(burst[is_payload]) * np.sqrt(1 - case.noise_share)
    burst[is_payload] = words + np.sqrt(case.noise_share) * noise[is_payload]
    return np.ravel(burst + noise / 100)


def measure(case: Case) -> tuple[int, float, float]:
    """Samples, megabytes and CPU-seconds."""
    burst, receiver = hopeless_burst(case), zrm.Receiver()
    Path("/proc/self/clear_refs").write_text("5")  # This resets the peak.
    before, start = megabytes("VmRSS"), time.process_time()
    receiver.process(burst)
    receiver.flush()
    seconds, counters = time.process_time() - start, receiver.counters()
    if counters["bad_payloads"] + counters["abandoned"] < 1:
        raise RuntimeError(f"the receiver did not read the header of {case}: {counters}")
    return len(burst), megabytes("VmHWM") - before, seconds


def random_cases(count: int) -> list[Case]:
    rng = np.random.default_rng(0)
    codes = zrm.find_codes([32], q=[2, 4, 8, 16, 32, 64], include_beaten=True)
    texts = [str(code) for code in codes if code.kind != "ZRM" and code.bits > 2]
    codings = [(None, None), ("1/2", 2), ("1/2", 33), ("8/9", 12)]
    return [
        Case(str(text), *codings[rng.integers(4)], noise_share=rng.choice([0, 0.05, 0.3, 1]))
        for text in rng.choice(texts, count)
    ]


def print_case(name: str, case: Case) -> None:
    # A process of its own has no freed memory that would hide the rise.
    with ProcessPoolExecutor(1) as process:
        samples, rise, seconds = process.submit(measure, case).result()
    print_row(name, f"`{case.code}`", f"{samples:,}", f"{rise:.0f}", f"{seconds:.1f}")


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--search", type=int, default=200, help="random headers to try")
    count = parser.parse_args().search
    print_machine()
    print_header("burst", "code", "samples", "MB", "CPU-seconds")
    for name, case in CASES.items():
        print_case(name, case)
    if count:
        print_case(
            f"the worst of {count}", max(random_cases(count), key=lambda each: measure(each)[2])
        )


if __name__ == "__main__":
    main()
