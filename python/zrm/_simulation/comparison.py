"""Schemes at equal peak power, through one amplifier, each at its best setting.

Peak Eb/N0 is the energy for each bit that the amplifier would spend if it were always saturated.
It is what a user with a given amplifier pays, so back-off counts against a scheme.
"""

import itertools
import math
from collections.abc import Callable, Sequence
from concurrent.futures import Executor, as_completed
from dataclasses import dataclass
from typing import Any

import numpy as np

from .._core.arrays import Samples, complex_noise, from_db, to_db
from .drive import amplified, oversampled
from .monte_carlo import rate_and_interval
from .schemes import PACKET_BITS, Scheme
from .words import channel_gains, random_bits

TARGET_LOSS = 0.01
CHANNELS = ("awgn", "echoes")
# So many packets go through the amplifier, once. They are then sent again and again in new noise.
_DISTINCT_PACKETS = 250
# The search for a back-off uses only this many, for speed. The reported figures use them all.
_PACKETS_FOR_BACKOFF = 40
# The input back-off is sought between hard limiting and a linear amplifier. Saleh's output peaks at
# -6 dB and falls beyond that, so its search starts there.
_LEAST_BACKOFF_DB, _LEAST_SALEH_BACKOFF_DB, _MOST_BACKOFF_DB = -12.0, -6.0, 30.0
# Both searches end well within the 0.1 dB that results are printed to.
_BACKOFF_PRECISION_DB, _EBN0_PRECISION_DB = 0.02, 0.05
# Over this loss few packets suffice, both to rank settings and for a point of a curve.
_HIGH_LOSS = 10 * TARGET_LOSS
# A working scheme gets under that loss within this much of its back-off, even in fading.
_EBN0_SPAN_DB = 25
# A curve that has not met the target by here has an error floor.
_HIGHEST_EBN0_DB = 50
# Loss falls much more steeply in AWGN than in fading, so its points lie closer.
_CURVE_STEP_DB = {"awgn": 0.25, "echoes": 1.0}


@dataclass(frozen=True)
class Bench:
    amplifier: str
    packets: int
    seed: int


class _Driven:
    """One scheme at the least back-off that keeps its power out of the band within a limit."""

    def __init__(self, bench: Bench, scheme: Scheme, limit_db: float) -> None:
        self.scheme, self._seed = scheme, bench.seed
        self._bits = random_bits(np.random.default_rng(bench.seed), _DISTINCT_PACKETS, PACKET_BITS)
        ideal = scheme.modulate(self._bits)
        samples = oversampled(ideal)

        def is_clean(backoff_db: float) -> bool:
            trial = amplified(
                samples[:_PACKETS_FOR_BACKOFF],
                ideal[:_PACKETS_FOR_BACKOFF],
                bench.amplifier,
                backoff_db,
            )
            return to_db(trial.out_of_band) <= limit_db

        lowest = _LEAST_SALEH_BACKOFF_DB if bench.amplifier == "saleh" else _LEAST_BACKOFF_DB
        self.backoff_db = _bisect(is_clean, lowest, _MOST_BACKOFF_DB, _BACKOFF_PRECISION_DB)
        output = amplified(samples, ideal, bench.amplifier, self.backoff_db)
        self.out_of_band_db = to_db(output.out_of_band)
        self.output_backoff_db = self.backoff_db - to_db(output.power)
        self._sent = output.subcarriers / np.float32(math.sqrt(from_db(self.backoff_db)))
        self._gain = float(np.sum(self._sent * ideal.conj()).real / ideal.size)
        self.rate = PACKET_BITS / ideal[0].size

    def lost(self, channel: str, ebn0_db: float, packets: int, draw: int) -> int:
        """Schemes that are given the same `draw` meet the same fades."""
        noise, lost = 1 / (self.rate * from_db(ebn0_db)), 0
        for batch in range(packets // _DISTINCT_PACKETS):
            rng = np.random.default_rng([self._seed, draw, batch])
            gains: Samples = channel_gains(channel, rng, _DISTINCT_PACKETS, self._sent.shape[-1])[
                :, np.newaxis
            ]
            received = gains * self._sent + complex_noise(rng, self._sent.shape, noise)
            decoded = self.scheme.demodulate(received, gains * np.float32(self._gain), noise)
            lost += int((decoded != self._bits).any(axis=1).sum())
        return lost

    def rough_threshold(self, channel: str) -> float:
        """The peak Eb/N0 for a high loss, which is enough to rank the settings."""
        packets = 2 * _DISTINCT_PACKETS
        lowest = self.output_backoff_db
        return _bisect(
            lambda db: self.lost(channel, db, packets, 0) <= _HIGH_LOSS * packets,
            lowest,
            lowest + _EBN0_SPAN_DB,
            _EBN0_PRECISION_DB,
        )


def _bisect(holds: Callable[[float], bool], low: float, high: float, precision: float) -> float:
    """The least value for which `holds` is true."""
    while high - low > precision:
        middle = (low + high) / 2
        low, high = (low, middle) if holds(middle) else (middle, high)
    return high


def _curve(driven: _Driven, channel: str, start_db: float, packets: int) -> list[dict[str, float]]:
    """Loss against peak Eb/N0, on other noise and fades than the setting was picked on."""
    step = _CURVE_STEP_DB[channel]
    curve: list[dict[str, float]] = []
    ebn0_db = step * (math.floor(start_db / step) - 2)
    while ebn0_db < _HIGHEST_EBN0_DB and (not curve or curve[-1]["loss"] > TARGET_LOSS / 2):
        count = (
            packets
            if curve and curve[-1]["loss"] < _HIGH_LOSS
            else min(packets, 4 * _DISTINCT_PACKETS)
        )
        lost = driven.lost(channel, ebn0_db, count, 1)
        loss, low, high = rate_and_interval(lost, lost, count, 1)
        curve.append(
            {"peak_ebn0_db": ebn0_db, "packets": count, "loss": loss, "low": low, "high": high}
        )
        ebn0_db += step
    return curve


def _threshold(curve: list[dict[str, float]]) -> float:
    """The peak Eb/N0 at which the curve meets the target loss; infinite if it never does."""
    for before, after in itertools.pairwise(curve):
        if before["loss"] > TARGET_LOSS >= after["loss"]:
            fall = math.log(before["loss"] / max(after["loss"], 0.5 / after["packets"]))
            share = min(math.log(before["loss"] / TARGET_LOSS) / fall, 1) if fall > 0 else 1
            return before["peak_ebn0_db"] + share * (after["peak_ebn0_db"] - before["peak_ebn0_db"])
    return math.inf


def _best_of(bench: Bench, settings: Sequence[Scheme], limit_db: float) -> list[dict[str, Any]]:
    candidates = [_Driven(bench, scheme, limit_db) for scheme in settings]
    packets = math.ceil(bench.packets / _DISTINCT_PACKETS) * _DISTINCT_PACKETS
    results = []
    for channel in CHANNELS:
        rough, best = min(
            ((each.rough_threshold(channel), each) for each in candidates), key=lambda pair: pair[0]
        )
        curve = _curve(best, channel, rough, packets)
        results.append(
            {
                "scheme": best.scheme.family,
                "setting": best.scheme.setting,
                "channel": channel,
                "limit_db": limit_db,
                "rate": best.rate,
                "input_backoff_db": best.backoff_db,
                "output_backoff_db": best.output_backoff_db,
                "out_of_band_db": best.out_of_band_db,
                "peak_ebn0_db": _threshold(curve),
                "curve": curve,
            }
        )
    return results


def compare(
    bench: Bench,
    schemes: Sequence[Scheme],
    limits_db: Sequence[float],
    executor: Executor,
    advance: Callable[[float], None],
) -> list[dict[str, Any]]:
    """One result for each family, limit and channel. `advance` is told of shares of the whole."""
    families: dict[str, list[Scheme]] = {}
    for scheme in schemes:
        families.setdefault(scheme.family, []).append(scheme)
    jobs = [
        executor.submit(_best_of, bench, settings, limit)
        for limit in limits_db
        for settings in families.values()
    ]
    for _ in as_completed(jobs):
        advance(1 / len(jobs))
    return [result for job in jobs for result in job.result()]
