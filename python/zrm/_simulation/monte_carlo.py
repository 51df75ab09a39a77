"""Counts errors in seeded batches until a goal is met, and says how sure the counts are.

Batch i of a point is seeded by the point and by i, and batches count strictly in order. So one
seed gives one result, however many workers run and however often the run is resumed.
"""

import itertools
import math
import zlib
from collections import deque
from collections.abc import Generator, Iterable, Sequence
from concurrent.futures import FIRST_COMPLETED, Executor, Future, wait
from dataclasses import astuple, dataclass, field
from typing import Any, ClassVar, NamedTuple, Protocol

import numpy as np

from .._core.checks import require_whole

# A 95% interval leaves this probability on either side.
_TAIL = 0.025
# No run counts further, since that would take centuries of processor time.
_MOST_COUNTED = 10**18


class Estimate(NamedTuple):
    """A measured value, and the ends of its 95% confidence interval."""

    value: float
    low: float
    high: float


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

    @classmethod
    def stored_in(cls, entry: dict[str, Any], names: Iterable[str]) -> "Counts":
        """Refuses counts that no run could have made."""
        limits = {name: _MOST_COUNTED ** (2 if "squares" in name else 1) for name in names}
        counts = cls(**{name: require_whole(name, entry[name], 0, limits[name]) for name in limits})
        require_whole("batches", counts.batches, 1, counts.packets)
        require_whole("packet_errors", counts.packet_errors, 0, counts.packets)
        return counts

    def __add__(self, other: "Counts") -> "Counts":
        return Counts(*(a + b for a, b in zip(astuple(self), astuple(other), strict=True)))


@dataclass
class Point:
    subject: Any
    """The code or the waveform."""
    level_db: float
    """Its Eb/N0 or its SNR."""
    counts: Counts = field(default_factory=Counts)


class Experiment(Protocol):
    """All that a point's counts depend on apart from the point, and how its points are saved."""

    FORMAT: ClassVar[str]
    COMMAND: ClassVar[str]

    def settings(self) -> dict[str, Any]: ...
    def run_batch(self, subject: Any, level_db: float, index: int) -> Counts: ...
    def entry_of(self, point: Point) -> dict[str, Any]: ...
    def point_of(self, entry: dict[str, Any]) -> Point: ...


def batch_generator(seed: int, name: object, level_db: float, index: int) -> np.random.Generator:
    return np.random.default_rng([seed, zlib.crc32(f"{name} {level_db!r}".encode()), index])


def rate_and_interval(errors: int, squares: int, packets: int, size: int) -> Estimate:
    """The rate, and Clopper and Pearson's 95% interval for it.

    Only packets are independent. So their `size` items count as fewer trials, by as much as the
    errors cluster (Korn and Graubard).
    """
    # Importing scipy with the package would double the time that a flowgraph takes to start.
    from scipy.special import betaincinv

    items = packets * size
    rate = errors / items
    trials = float(packets)
    if 0 < errors < items:
        clustering = (squares - errors**2 / packets) / (errors * (1 - rate))
        trials = items / min(max(clustering, 1), size)
    hits = rate * trials
    low = betaincinv(hits, trials - hits + 1, _TAIL) if errors else 0
    high = betaincinv(hits + 1, trials - hits, 1 - _TAIL) if errors < items else 1
    return Estimate(rate, float(low), float(high))


def packet_loss(lost: int, packets: int) -> Estimate:
    return rate_and_interval(lost, lost, packets, 1)


def threshold(
    levels_db: Sequence[float], lost: Iterable[int], packets: Iterable[int], target: float
) -> Estimate:
    """The level from which the loss stays under `target`, or NaN if the points do not bracket it.

    It lies on a straight line through the logarithms of the two points around it. Its interval is
    where the points' own intervals cross, and is open on a side where they do not.
    """
    counts = [(int(errors), int(count)) for errors, count in zip(lost, packets, strict=True)]
    losses = [packet_loss(*each) for each in counts]

    def crossing(rates: list[float], otherwise: float) -> float:
        # A rate of 0 has no logarithm, so it counts as half an error.
        floors = [0.5 / count for _, count in counts]
        curve = sorted(zip(levels_db, map(max, rates, floors), strict=True), reverse=True)
        if not curve or curve[0][1] > target:
            return otherwise
        for (right_db, under), (left_db, over) in itertools.pairwise(curve):
            if over > target:
                share = math.log(over / target) / math.log(over / under)
                return float(left_db + share * (right_db - left_db))
        return otherwise

    return Estimate(
        crossing([each.value for each in losses], math.nan),
        crossing([each.low for each in losses], -math.inf),
        crossing([each.high for each in losses], math.inf),
    )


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
    experiment: Experiment, points: list[Point], goal: Goal, executor: Executor, workers: int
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
                queue.append(
                    executor.submit(experiment.run_batch, point.subject, point.level_db, index)
                )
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
