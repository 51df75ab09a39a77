"""Which codes there are, and which of them are worth having."""

import math
from collections.abc import Iterable, Iterator
from numbers import Integral
from typing import Any

import numpy as np

from .._core.arrays import to_db
from .._zrm import Code

_LENGTHS = [1 << m for m in range(1, 13)]
_ALPHABETS = [1 << h for h in range(1, 7)]
# People say 3 dB for 3.01, and copy rounded figures from the table.
_DB_SLACK = 1.005
_ROUNDING = 5e-4


def find_codes(
    carriers: int | Iterable[int] | None = None,
    *,
    q: int | Iterable[int] | None = None,
    max_pmepr_db: float = math.inf,
    min_rate: float = 0,
    min_distance: float = 0,
    min_hamming: int = 0,
    min_lee: int = 0,
    include_beaten: bool = False,
) -> list[Code]:
    """The codes within these limits, each once, by length, then PMEPR bound, then rate.

    `min_distance` is Euclidean, between words of unit carriers. One code beats another of its
    length if it is as good in rate, PMEPR bound and Euclidean distance, and better in one of them;
    Hamming distance, then Lee distance, breaks a tie.

    >>> zrm.find_codes(32, q=4, max_pmepr_db=3, min_rate=0.5)
    [Code('II:m=5,q=4')]
    """
    if math.isnan(max_pmepr_db + min_rate + min_distance):
        raise ValueError("a limit must be a number, not NaN")
    found = []
    alphabets = _chosen("q", q, _ALPHABETS)
    for length in _chosen("carriers", carriers, _LENGTHS):
        codes = [
            code
            for code in _distinct_codes(length.bit_length() - 1, alphabets, include_beaten)
            if to_db(code.pmepr_bound) <= max_pmepr_db * _DB_SLACK
            and code.rate >= min_rate - _ROUNDING
            and code.euclidean_distance >= min_distance - _ROUNDING
            and code.hamming_distance >= min_hamming
            and code.lee_distance >= min_lee
        ]
        codes.sort(key=lambda code: (code.pmepr_bound, code.bits))
        found += codes if include_beaten else _unbeaten(codes)
    return found


def figures_of(code: Code) -> dict[str, Any]:
    return {
        "code": str(code),
        "carriers": code.length,
        "q": code.q,
        "bits": code.bits,
        "rate": code.rate,
        "pmepr_bound": code.pmepr_bound,
        "pmepr_db": round(to_db(code.pmepr_bound), 2),
        "hamming_distance": code.hamming_distance,
        "lee_distance": code.lee_distance,
        "euclidean_distance": round(code.euclidean_distance, 3),
    }


def _chosen(name: str, given: int | Iterable[int] | None, valid: list[int]) -> list[int]:
    if given is None:
        return valid
    values = list(given) if isinstance(given, Iterable) else [given]
    for value in values:
        if not isinstance(value, Integral):
            raise ValueError(f"{name} must be whole numbers, not {value!r}")
        if value not in valid:
            nearest = min(valid, key=lambda choice: abs(choice - value))
            raise ValueError(
                f"{name} must be a power of two from 2 to {valid[-1]}, not {value}; "
                f"the nearest valid choice is {nearest}"
            )
    return sorted({int(value) for value in values})


def _distinct_codes(m: int, alphabets: list[int], include_beaten: bool) -> Iterator[Code]:
    """Leaves out other names for the same words, and what differs only in its variables' order.

    r > k + 1 adds no monomial. With fewer than three free variables there is one coset, so Classes
    II and III are Class I; with one, Class I is ZRM. With k = 0, Class III is Class II. From r = 2,
    Class II has Class I's distances and more bits, so Class I need not be built to be beaten.
    """
    for q in alphabets:
        h = q.bit_length() - 1
        for k in range(m):
            for r in range(k + 2):
                for p in range(min(h - 1, r) + 1):
                    if k == m - 1:
                        yield Code(f"ZRM:m={m},q={q},r={r},p={p}")
                    elif include_beaten or r < 2 or m - k < 3:
                        yield Code(f"I:m={m},q={q},k={k},r={r},p={p}")
                    if m - k >= 3:
                        yield Code(f"II:m={m},q={q},k={k},r={r},p={p}")
                    if m - k >= 3 and k > 0 and r == k + 1:
                        yield Code(f"III:m={m},q={q},k={k},p={p + 1}")


def _unbeaten(codes: list[Code]) -> list[Code]:
    merits = [
        (c.bits, -c.pmepr_bound, round(c.euclidean_distance, 9), c.hamming_distance, c.lee_distance)
        for c in codes
    ]
    front = np.empty((0, 3))
    unbeaten = set()
    # In this order, whatever beats a code comes before it.
    for merit in sorted(set(merits), reverse=True):
        if not (front >= merit[:3]).all(axis=1).any():
            front = np.vstack([front, merit[:3]])
            unbeaten.add(merit)
    return [code for code, merit in zip(codes, merits, strict=True) if merit in unbeaten]
