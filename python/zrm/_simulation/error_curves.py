"""Error rates against Eb/N0.

Batch i of a point is seeded by the point and by i, and batches count strictly in order. So one
seed gives one result, however many workers run and however often the run is resumed.
"""

import math
import zlib
from collections import deque
from collections.abc import Generator
from concurrent.futures import FIRST_COMPLETED, Executor, Future, wait
from dataclasses import astuple, dataclass, field

import numpy as np
from scipy.special import betaincinv

from .._core.arrays import complex_noise
from .._zrm import Code
from .drive import amplified, oversampled
from .words import channel_gains, noise_variance_at, random_bits

# A batch takes a fraction of a second, and 2 MB for each array. Saved results count batches, so a
# run could not resume if this changed.
_SUBCARRIERS_PER_BATCH = 1 << 18
# A 95% interval leaves this probability on either side.
_TAIL = 0.025


@dataclass(frozen=True)
class Link:
    """Everything that a point's counts depend on, apart from its code and its Eb/N0."""

    channel: str = "awgn"
    amplifier: str | None = None
    backoff_db: float = 3
    packet_size: int = 100
    list_size: int | None = None
    seed: int = 0

    def words_per_packet(self, code: Code) -> int:
        return math.ceil(8 * self.packet_size / code.bits)


@dataclass(frozen=True)
class Counts:
    batches: int = 0
    packets: int = 0
    packet_errors: int = 0
    word_errors: int = 0
    bit_errors: int = 0
    word_squares: int = 0
    """The sum of the squares of each packet's errors, which shows how much they cluster."""
    bit_squares: int = 0

    def __add__(self, other: "Counts") -> "Counts":
        return Counts(*(a + b for a, b in zip(astuple(self), astuple(other), strict=True)))


@dataclass
class Point:
    code: Code
    ebn0_db: float
    counts: Counts = field(default_factory=Counts)

    def rates(self, link: Link) -> dict[str, tuple[float, float, float]]:
        counts, words = self.counts, link.words_per_packet(self.code)
        return {
            "bit": rate_and_interval(
                counts.bit_errors, counts.bit_squares, counts.packets, words * self.code.bits
            ),
            "word": rate_and_interval(
                counts.word_errors, counts.word_squares, counts.packets, words
            ),
            "packet": rate_and_interval(
                counts.packet_errors, counts.packet_errors, counts.packets, 1
            ),
        }


def rate_and_interval(
    errors: int, squares: int, packets: int, size: int
) -> tuple[float, float, float]:
    """The rate, and Clopper and Pearson's 95% interval for it.

    Only packets are independent. So their `size` items count as fewer trials, by as much as the
    errors cluster (Korn and Graubard).
    """
    items = packets * size
    rate = errors / items
    trials = float(packets)
    if 0 < errors < items:
        clustering = (squares - errors**2 / packets) / (errors * (1 - rate))
        trials = items / min(max(clustering, 1), size)
    hits = rate * trials
    low = betaincinv(hits, trials - hits + 1, _TAIL) if errors else 0
    high = betaincinv(hits + 1, trials - hits, 1 - _TAIL) if errors < items else 1
    return rate, float(low), float(high)


def run_batch(link: Link, code: Code, ebn0_db: float, index: int) -> Counts:
    rng = np.random.default_rng([link.seed, zlib.crc32(f"{code} {ebn0_db!r}".encode()), index])
    words, packets = link.words_per_packet(code), packets_per_batch(link, code)
    bits = random_bits(rng, packets, words, code.bits)
    gains = channel_gains(link.channel, rng, packets, code.length)[:, np.newaxis]
    wrong = []
    # A long packet of a low-rate code is larger than a batch.
    for piece in np.array_split(
        bits, math.ceil(words * code.length / _SUBCARRIERS_PER_BATCH), axis=1
    ):
        sent = code.modulate(code.encode(piece))
        if link.amplifier:
            output = amplified(oversampled(sent), sent, link.amplifier, link.backoff_db)
            sent = output.subcarriers / np.float32(math.sqrt(output.power))
        noise = complex_noise(rng, sent.shape, noise_variance_at(ebn0_db, code.rate))
        weighted = (gains * sent + noise) * gains.conj()
        wrong.append(code.decode(weighted, link.list_size) != piece)
    bit_errors = np.concatenate(wrong, axis=1).sum(axis=2)
    by_word, by_bit = (bit_errors > 0).sum(axis=1), bit_errors.sum(axis=1)
    sums = (by_word > 0, by_word, by_bit, by_word**2, by_bit**2)
    return Counts(1, len(by_word), *(int(values.sum()) for values in sums))


def packets_per_batch(link: Link, code: Code) -> int:
    return max(_SUBCARRIERS_PER_BATCH // (link.words_per_packet(code) * code.length), 1)


@dataclass(frozen=True)
class Goal:
    packet_errors: int
    max_packets: int

    def share_done(self, point: Point) -> float:
        counts = point.counts
        return min(
            max(counts.packet_errors / self.packet_errors, counts.packets / self.max_packets), 1
        )


def measure(
    link: Link, points: list[Point], goal: Goal, executor: Executor, workers: int
) -> Generator[Point, None, None]:
    """Adds batches to the points until each meets the goal, and yields a point as it grows."""
    running: list[deque[Future[Counts]]] = [deque() for _ in points]
    try:
        while open_points := [
            (point, queue)
            for point, queue in zip(points, running, strict=True)
            if goal.share_done(point) < 1
        ]:
            # Two batches for each worker keep it busy. They are spread over several points, since
            # those that are still running when a point meets its goal are wasted.
            while sum(map(len, running)) < 2 * workers:
                point, queue = min(open_points[: 2 * workers], key=lambda pair: len(pair[1]))
                index = point.counts.batches + len(queue)
                queue.append(executor.submit(run_batch, link, point.code, point.ebn0_db, index))
            wait([queue[0] for queue in running if queue], return_when=FIRST_COMPLETED)
            for point, queue in open_points:
                while queue and queue[0].done():
                    point.counts += queue.popleft().result()
                    if goal.share_done(point) == 1:
                        _cancel(queue)
                    yield point
    finally:
        for queue in running:
            _cancel(queue)


def _cancel(queue: deque[Future[Counts]]) -> None:
    while queue:
        queue.pop().cancel()
