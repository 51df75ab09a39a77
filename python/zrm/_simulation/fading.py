"""The gain of one Rayleigh path in time, with a mean power of 1.

Both models work the gain out at knots that lie many samples apart, and interpolate between them.
"""

import math
from abc import ABC, abstractmethod

import numpy as np

from .._core.arrays import Complexes, Integers, Samples, complex_noise

# Knots per cycle of the Doppler frequency. A straight line between them is wrong by at most
# (2π/100)²/8 of the gain, which is −66 dB.
_KNOTS_PER_CYCLE = 100
# A Doppler frequency of 0 would put the knots infinitely far apart, so slower fading counts as
# this many cycles per sample. It is one fade in three hours at 100 MS/s.
_SLOWEST = 1e-12
# A sum of 16 rays has a fourth moment within 3% of a Gaussian's: 2 − 1/16 against 2.
_RAYS = 16
# Watterson's filter is exp(−x²), cut off at this x, where it has fallen by 78 dB.
_FILTER_REACH = 3


class Fading(ABC):
    def __init__(self, cycles_per_sample: float) -> None:
        self._spacing = math.ceil(1 / _KNOTS_PER_CYCLE / max(cycles_per_sample, _SLOWEST))

    def gains(self, first: int, count: int) -> Samples:
        """The gains of `count` samples from `first`. Each call goes on where the last one ended."""
        knots = np.arange(first // self._spacing, (first + count) // self._spacing + 2)
        times = np.arange(first, first + count)
        return np.asarray(np.interp(times, self._spacing * knots, self._at(knots)), np.complex64)

    @abstractmethod
    def _at(self, knots: Integers) -> Complexes: ...


class Clarke(Fading):
    """Clarke's model of a moving station: equal rays from all round, each with its Doppler shift.

    The gain's autocorrelation is J0(2π·`largest_shift`·lag), with the shift in cycles per sample.
    """

    def __init__(self, largest_shift: float, rng: np.random.Generator) -> None:
        super().__init__(largest_shift)
        arrivals = np.pi * (np.arange(_RAYS) + rng.random(_RAYS)) / _RAYS
        self._shifts = largest_shift * np.cos(arrivals)
        self._phases = rng.random(_RAYS)

    def _at(self, knots: Integers) -> Complexes:
        rays = np.exp(2j * np.pi * (np.outer(self._spacing * knots, self._shifts) + self._phases))
        return np.asarray(rays.sum(axis=1) / math.sqrt(_RAYS))


class Watterson(Fading):
    """Watterson's model of an ionospheric path: white noise through a Gaussian filter.

    The Doppler spectrum is exp(−f²/2σ²), and `spread` is 2σ in cycles per sample. The gain's
    autocorrelation is exp(−2(πσ·lag)²).
    """

    def __init__(self, spread: float, rng: np.random.Generator) -> None:
        sigma = spread / 2
        super().__init__(sigma)
        per_knot = 2 * math.pi * max(sigma, _SLOWEST) * self._spacing
        reach = math.ceil(_FILTER_REACH / per_knot)
        taps = np.exp(-((per_knot * np.arange(-reach, reach + 1)) ** 2))
        self._taps = taps / np.linalg.norm(taps)
        self._rng = rng
        self._noise: Samples = np.zeros(0, np.complex64)
        self._first_knot = 0

    def _at(self, knots: Integers) -> Complexes:
        kept = self._noise[knots[0] - self._first_knot :]
        missing = len(knots) + len(self._taps) - 1 - len(kept)
        self._noise = np.concatenate([kept, complex_noise(self._rng, (missing,))])
        self._first_knot = int(knots[0])
        return np.asarray(np.convolve(self._noise, self._taps, "valid"), np.complex128)
