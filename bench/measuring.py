"""What the benchmarks share."""

import math
import platform
import re
import time
from collections.abc import Callable, Iterator, Sequence
from pathlib import Path
from typing import Any

import numpy as np
from gnuradio import gr, zrm
from gnuradio.zrm._simulation.words import random_trial


def print_machine() -> None:
    name = re.search(r"model name\s*: (.*)", Path("/proc/cpuinfo").read_text())
    processor = name[1] if name else platform.machine()
    print(f"{processor}, {zrm.simd_target()}, GNU Radio {gr.version()}\n")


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
    """They take turns, so that a busy spell of the machine meets all alike. Load only slows."""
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
    """Walks up from where errors are plenty, then follows the curve's slope."""
    rng = np.random.default_rng(0)
    ebn0_db, before = -2.0, 1.0
    while True:
        count = int(min(40 / before * 3, 40 / word_error_rate)) + 200
        trial = random_trial(code, ebn0_db, count, rng, channel)
        weighted = trial.weighted * (rng.random(trial.weighted.shape) >= erased)
        rate = max((code.decode(weighted, list_size) != trial.bits).any(axis=1).mean(), 0.5 / count)
        if rate <= word_error_rate or ebn0_db > 40:
            fall = math.log(before / rate)
            return ebn0_db - (math.log(word_error_rate / rate) / fall if fall > 0 else 0)
        ebn0_db, before = ebn0_db + 1, rate
