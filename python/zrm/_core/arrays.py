"""Names for the package's arrays, and decibels."""

import math
from typing import Any

import numpy as np
from numpy.typing import NDArray

Samples = NDArray[np.complex64]
Complexes = NDArray[np.complex128]
Floats = NDArray[np.floating[Any]]
Integers = NDArray[np.int64]
Bytes = NDArray[np.uint8]

CHUNK = 1 << 16
"""How many samples a stream moves at a time: enough to hide numpy's overhead, in 512 kB."""


def to_db(ratio: float) -> float:
    return 10 * math.log10(ratio) if ratio > 0 else -math.inf


def from_db(decibels: float) -> float:
    return math.pow(10, decibels / 10)


def mean_power(samples: NDArray[Any]) -> float:
    return float(np.mean(np.abs(samples.astype(np.complex128)) ** 2)) if samples.size else 0.0


def complex_noise(rng: np.random.Generator, shape: tuple[int, ...], power: float = 1) -> Samples:
    """Circular white Gaussian noise (AWGN)."""
    parts = rng.standard_normal((*shape, 2), dtype=np.float32)
    parts *= math.sqrt(power / 2)
    return parts.view(np.complex64)[..., 0]
