"""Which codes there are, and which of them are worth having."""

import functools
import itertools
import math
from collections.abc import Iterable, Iterator
from numbers import Integral
from typing import Any

from .._core.arrays import to_db
from .._zrm import Code

# People say 3 dB for 3.01 and 6 for 6.02, which is 0.35% too little.
_DB_SLACK = 1.005
# They also copy figures from the table, which rounds them to three places.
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

    `min_distance` is Euclidean, between words of unit subcarriers. One code beats another of its
    length if it is as good in rate, PMEPR bound and Euclidean distance, and better in one of them;
    Hamming distance, then Lee distance, breaks a tie.

    >>> zrm.find_codes(32, q=4, max_pmepr_db=3, min_rate=0.5)
    [Code('II:m=5,q=4')]
    """
    if math.isnan(max_pmepr_db + min_rate + min_distance):
        raise ValueError("a limit must be a number, not NaN")
    found = []
    alphabets = _chosen("q", q, _powers_of_two("ZRM:m=1,q={size}"))
    for length in _chosen("carriers", carriers, _powers_of_two("ZRM:m={exponent},q=2,r=0")):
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


def _while_valid(texts: Iterable[str]) -> Iterator[Code]:
    """The codes up to the first that the library refuses. Only the library knows the rules."""
    try:
        yield from map(Code, texts)
    except ValueError:
        return


@functools.cache
def _powers_of_two(template: str) -> list[int]:
    """2, 4, 8 and so on, for as long as they make a valid code of `template`."""
    texts = (template.format(exponent=n, size=1 << n) for n in itertools.count(1))
    return [2 << n for n, _ in enumerate(_while_valid(texts))]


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
    """Each set of words once. An order r over k + 1 adds no monomial, so it is left out."""
    for q, k in itertools.product(alphabets, range(m)):
        for r in range(k + 2):
            # The classes share their limit on p. So a refusal, which is slow, is asked for once.
            yield from _while_valid(
                text
                for p in itertools.count()
                for text in _distinct_names(m, q, k, r, p, include_beaten)
            )


def _distinct_names(m: int, q: int, k: int, r: int, p: int, include_beaten: bool) -> Iterator[str]:
    """Leaves out other names for the same words, and what differs only in its variables' order.

    With fewer than three free variables there is one coset, so Classes II and III are Class I; with
    one, Class I is ZRM. With k = 0, Class III is Class II. From r = 2, Class II has Class I's
    distances and more bits, so Class I need not be built to be beaten.
    """
    free = m - k
    if free == 1:
        yield f"ZRM:m={m},q={q},r={r},p={p}"
    elif include_beaten or r < 2 or free < 3:
        yield f"I:m={m},q={q},k={k},r={r},p={p}"
    if free >= 3:
        yield f"II:m={m},q={q},k={k},r={r},p={p}"
    if free >= 3 and k > 0 and r == k + 1:
        yield f"III:m={m},q={q},k={k},p={p + 1}"


def _unbeaten(codes: list[Code]) -> list[Code]:
    """The Pareto front in bits, PMEPR bound and Euclidean distance."""
    merits = [
        (c.bits, -c.pmepr_bound, round(c.euclidean_distance, 9), c.hamming_distance, c.lee_distance)
        for c in codes
    ]
    # For each PMEPR bound, the largest distance so far among the codes that keep it.
    farthest = dict.fromkeys({-merit[1] for merit in merits}, 0.0)
    unbeaten = set()
    # In this order, whatever beats a code comes before it.
    for merit in sorted(set(merits), reverse=True):
        bound, distance = -merit[1], merit[2]
        if distance > farthest[bound]:
            farthest |= {b: max(d, distance) for b, d in farthest.items() if b >= bound}
            unbeaten.add(merit)
    return [code for code, merit in zip(codes, merits, strict=True) if merit in unbeaten]
