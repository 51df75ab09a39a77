"""Between a function's values and the coefficients of its algebraic normal form.

Both are indexed by masks: bit j of an index is the value, or the presence, of x_j.
"""

from collections.abc import Iterable

import numpy as np

from .._core.arrays import Integers

# A table of 2^16 values takes 512 kB, and is 16 times as long as the longest code.
MAX_VARIABLES = 16


def variables_in(mask: int) -> tuple[int, ...]:
    return tuple(j for j in range(mask.bit_length()) if mask >> j & 1)


def mask_of(variables: Iterable[int]) -> int:
    return sum(1 << j for j in set(variables))


def orders(m: int) -> Integers:
    """The order of each of the 2^m monomials."""
    counts: Integers = np.zeros(1, np.int64)
    for _ in range(m):
        counts = np.concatenate([counts, counts + 1])
    return counts


def to_values(coefficients: Integers, q: int) -> Integers:
    return _butterflies(coefficients, q, +1)


def to_coefficients(values: Integers, q: int) -> Integers:
    return _butterflies(values, q, -1)


def _butterflies(table: Integers, q: int, sign: int) -> Integers:
    """The fast zeta transform for a `sign` of +1, and its inverse, the Möbius transform, for −1."""
    result = table.astype(np.int64)
    for j in range(len(result).bit_length() - 1):
        halves = result.reshape(-1, 2, 1 << j)
        halves[:, 1] += sign * halves[:, 0]
    return result % q
