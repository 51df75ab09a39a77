"""Correlations, weights and envelopes. Sequences lie along the last axis."""

from typing import Any

import numpy as np
from numpy.typing import ArrayLike, NDArray

from .._core.arrays import Complexes, Floats, Integers
from .._core.checks import require_whole

MAX_Q = 1 << 16


def checked_q(q: int) -> int:
    if require_whole("q", q, 2, MAX_Q) % 2:
        raise ValueError(f"q must be even, not {q}; the nearest valid choice is q={q + 1}")
    return int(q)


def _numbers(name: str, given: ArrayLike, kinds: str) -> NDArray[Any]:
    try:
        array = np.asarray(given)
    except ValueError:
        raise ValueError(f"the sequences in {name} must have one length") from None
    if array.ndim == 0 or array.shape[-1] == 0:
        raise ValueError(f"{name} must have a last axis that is not empty, not shape {array.shape}")
    if array.dtype.kind not in kinds or not np.isfinite(array).all():
        raise ValueError(f"{name} must hold finite {'' if 'c' in kinds else 'whole '}numbers")
    return array


def _complexes(name: str, given: ArrayLike) -> Complexes:
    return _numbers(name, given, "biufc").astype(np.complex128)


def whole_numbers(name: str, given: ArrayLike) -> Integers:
    array = _numbers(name, given, "biuf")
    if array.dtype.kind == "f" and (array % 1).any() | (abs(array) > 2**53).any():
        raise ValueError(f"{name} must hold finite whole numbers")
    return array.astype(np.int64)


def _require_one_length(a: NDArray[Any], b: NDArray[Any]) -> None:
    if a.shape[-1] != b.shape[-1]:
        raise ValueError(f"a and b must have one length, not {a.shape[-1]} and {b.shape[-1]}")


def polyphase(words: ArrayLike, q: int) -> Complexes:
    """The PSK subcarriers of a word over Z_q: ξ^word, where ξ = exp(2πj/q).

    >>> zrm.polyphase([0, 1, 2], q=4).round().tolist() == [1, 1j, -1]
    True
    """
    cycles = whole_numbers("words", words) % checked_q(q) / q
    return np.asarray(np.exp(2j * np.pi * cycles))


def cross_correlation(a: ArrayLike, b: ArrayLike) -> Complexes:
    """C(a, b)(ℓ) = Σ_i a[i + ℓ]·conj(b[i]), for ℓ from 1 − n to n − 1. So ℓ = 0 is in the middle.

    >>> zrm.cross_correlation([1, 2, 3], [1, 0, 0]).real.round().astype(int).tolist()
    [0, 0, 1, 2, 3]
    """
    first, second = _complexes("a", a), _complexes("b", b)
    _require_one_length(first, second)
    n = first.shape[-1]
    circular = np.fft.ifft(np.fft.fft(first, 2 * n) * np.fft.fft(second, 2 * n).conj())
    return np.roll(circular, n - 1, axis=-1)[..., :-1]


def autocorrelation(a: ArrayLike) -> Complexes:
    """The aperiodic autocorrelation A(a)(ℓ) = C(a, a)(ℓ), for ℓ from 1 − n to n − 1.

    >>> zrm.autocorrelation([1, 1, 1, -1]).real.round().astype(int).tolist()
    [-1, 0, 1, 4, 1, 0, -1]
    """
    return cross_correlation(a, a)


def is_complementary(sequences: ArrayLike, tolerance: float = 1e-6) -> bool:
    """Whether Σ_s A(s)(ℓ) = 0 for every ℓ ≠ 0, to within `tolerance` of the sum at ℓ = 0.

    Each of N such sequences of equal power has a PMEPR of at most N. See C.-C. Tseng and C. L. Liu,
    "Complementary sets of sequences", 1972.

    >>> zrm.is_complementary([[1, 1, 1, -1], [1, 1, -1, 1]])
    True
    """
    members = _complexes("sequences", sequences)
    if members.ndim != 2 or not len(members):
        raise ValueError(f"sequences must have the shape (members, length), not {members.shape}")
    total = np.abs(autocorrelation(members).sum(axis=0))[members.shape[1] - 1 :]
    return bool((total[1:] <= tolerance * total[0]).all())


def envelope(carriers: ArrayLike, oversampling: int = 8) -> Floats:
    """|Σ_i c_i·exp(2πj·i·t)|² / Σ_i |c_i|², at n·oversampling times t from 0 up to 1.

    This is an OFDM symbol's envelope power over its mean. Its maximum is the PMEPR.

    >>> zrm.envelope([1, 1], oversampling=2).round(6).tolist()
    [2.0, 1.0, 0.0, 1.0]
    """
    values = _complexes("carriers", carriers)
    points = values.shape[-1] * require_whole("oversampling", oversampling, 1, 4096)
    energy = (np.abs(values) ** 2).sum(axis=-1, keepdims=True)
    power = np.abs(np.fft.ifft(values, points, norm="forward")) ** 2
    return np.asarray(power / np.where(energy > 0, energy, 1))


def hamming_weight(words: ArrayLike) -> Any:
    """How many symbols are not 0.

    >>> int(zrm.hamming_weight([0, 1, 3, 2]))
    3
    """
    return (whole_numbers("words", words) != 0).sum(axis=-1)


def lee_weight(words: ArrayLike, q: int) -> Any:
    """The Lee weight Σ_i min(a_i, q − a_i): the steps round the PSK circle from the zero word.

    >>> int(zrm.lee_weight([0, 1, 3, 2], q=4))
    4
    """
    symbols = whole_numbers("words", words) % checked_q(q)
    return np.minimum(symbols, q - symbols).sum(axis=-1)


def _difference(a: ArrayLike, b: ArrayLike) -> Integers:
    first, second = whole_numbers("a", a), whole_numbers("b", b)
    _require_one_length(first, second)
    return first - second


def hamming_distance(a: ArrayLike, b: ArrayLike) -> Any:
    """The Hamming weight of a − b.

    >>> int(zrm.hamming_distance([0, 1, 5], [0, 2, 0]))
    2
    """
    return hamming_weight(_difference(a, b))


def lee_distance(a: ArrayLike, b: ArrayLike, q: int) -> Any:
    """The Lee weight of a − b.

    >>> int(zrm.lee_distance([0, 1, 5], [0, 3, 0], q=6))
    3
    """
    return lee_weight(_difference(a, b), q)
