"""What the benchmarks share."""

import math
import platform
import re
import resource
import sys
import time
from collections.abc import Callable, Iterator, Sequence
from pathlib import Path
from typing import Any

import numpy as np
from gnuradio import gr, zrm
from gnuradio.zrm._simulation.words import random_trial

# Forty errors give a rate to 16%, which is about 0.1 dB on these curves.
_ERRORS_PER_POINT, _FEWEST_WORDS = 40, 200
# A point is sized on the guess that the error rate falls by this factor from the one before.
_FALL_PER_DB = 3
# A code that has not met its target by here has an error floor.
_HIGHEST_EBN0_DB = 40


def print_machine() -> None:
    details = Path("/proc/cpuinfo")
    name = re.search(r"model name\s*: (.*)", details.read_text() if details.exists() else "")
    processor = name[1] if name else platform.machine()
    print(f"{processor}, {zrm.simd_target()}, GNU Radio {gr.version()}\n")


def peak_megabytes() -> float:
    # macOS counts bytes, and Linux kilobytes.
    per_megabyte = 2**20 if sys.platform == "darwin" else 2**10
    return resource.getrusage(resource.RUSAGE_SELF).ru_maxrss / per_megabyte


def print_header(*columns: str) -> None:
    print()
    print_row(*columns)
    print_row(*["---"] * len(columns))


def print_row(*cells: object) -> None:
    print("|", " | ".join(map(str, cells)), "|", flush=True)


Timer = Callable[[], float]
"""Does some work, and says how many items it did per CPU-second, counting all threads."""


def call_timer(items: float, work: Callable[[], object]) -> Timer:
    def rate() -> float:
        start = time.process_time()
        work()
        return items / (time.process_time() - start)

    return rate


def flowgraph_timer(items: float, make_chain: Callable[[], Sequence[Any]]) -> Timer:
    """The blocks are made before the clock starts."""

    def rate() -> float:
        graph, chain = gr.top_block(), make_chain()
        graph.connect(*chain)
        return call_timer(items, graph.run)()

    return rate


def best_rates(timers: Sequence[Timer], rounds: int = 12) -> list[float]:
    """Each timer's best rate, since other load on the machine can only slow it.

    They take turns, so that a busy period meets them all alike.
    """
    return list(np.max([[timer() for timer in timers] for _ in range(rounds)], axis=0))


def short_codes() -> Iterator[zrm.Code]:
    """Every distinct code of length 8 to 64 with q <= 8 and k <= 2, and ZRM to order 3."""
    for code in zrm.find_codes([8, 16, 32, 64], q=[2, 4, 8], include_beaten=True):
        if code.k <= 2 and code.r <= 3:
            yield code


def ebn0_for(
    code: zrm.Code,
    word_error_rate: float,
    channel: str = "awgn",
    erased: float = 0,
    list_size: int | None = None,
) -> float:
    """The Eb/N0 for a word error rate: steps up by 1 dB, and interpolates over the last step."""
    rng = np.random.default_rng(0)
    ebn0_db, before = -2.0, 1.0
    while True:
        expected_rate = max(before / _FALL_PER_DB, word_error_rate)
        count = int(_ERRORS_PER_POINT / expected_rate) + _FEWEST_WORDS
        trial = random_trial(code, ebn0_db, count, rng, channel)
        weighted = trial.weighted * (rng.random(trial.weighted.shape) >= erased)
        rate = max((code.decode(weighted, list_size) != trial.bits).any(axis=1).mean(), 0.5 / count)
        if rate <= word_error_rate or ebn0_db > _HIGHEST_EBN0_DB:
            fall = math.log(before / rate)
            return ebn0_db - (math.log(word_error_rate / rate) / fall if fall > 0 else 0)
        ebn0_db, before = ebn0_db + 1, rate
