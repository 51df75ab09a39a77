"""What a code is made of. All of it is read from the encoder, so the two cannot disagree."""

from collections.abc import Iterator

import numpy as np
from numpy.typing import ArrayLike

from .._core.arrays import Bytes
from .._zrm import Code
from .boolean_function import BooleanFunction
from .normal_form import to_coefficients
from .sequences import whole_numbers


def generator_matrix(code: Code | str) -> Bytes:
    """Rows whose combinations over Z_q are the linear code: one for each monomial that it allows,
    in ascending order of the monomials' masks, times the least coefficient that it allows.

    >>> zrm.generator_matrix("ZRM:m=2,q=4,r=2,p=1").tolist()
    [[1, 1, 1, 1], [0, 1, 0, 1], [0, 0, 1, 1], [0, 0, 0, 2]]
    """
    code = Code(code)
    bits = np.zeros(code.bits, np.uint8)
    representative = code.encode(bits)
    bits[code.coset_bits :] = 1
    # With every bit set, each coefficient is q minus the least one.
    least = to_coefficients(representative.astype(np.int64) - code.encode(bits), code.q)
    monomials = np.flatnonzero(least).astype(np.uint16)[:, np.newaxis]
    present = np.arange(code.length, dtype=np.uint16) & monomials == monomials
    return np.asarray(least.astype(np.uint8)[monomials] * present)


def coset_representatives(code: Code | str) -> Iterator[Bytes]:
    """The word b of each coset b + (linear code) that is in use, lazily, in the encoder's order.

    >>> [str(zrm.function_of("II:m=3,q=4", b)) for b in zrm.coset_representatives("II:m=3,q=4")]
    ['2*x0*x1 + 2*x1*x2', '2*x0*x2 + 2*x1*x2']
    """
    chosen = Code(code)
    count = chosen.coset_bits
    padding = [0] * (chosen.bits - count)
    return (
        chosen.encode([number >> shift & 1 for shift in reversed(range(count))] + padding)
        for number in range(1 << count)
    )


def function_of(code: Code | str, word: ArrayLike) -> BooleanFunction:
    """The function whose values are this word of the code: f(bits of i) = word[i].

    >>> code = zrm.Code("I", m=3, q=4)
    >>> print(zrm.function_of(code, code.encode([0, 1, 0, 0, 1, 1, 0, 0])))
    2*x0*x1 + 2*x1*x2 + 3*x1 + 1
    """
    code, symbols = Code(code), whole_numbers("word", word)
    if symbols.ndim != 1 or not code.contains(symbols):
        raise ValueError(f"that is not one word of {code}; BooleanFunction.from_values takes any")
    return BooleanFunction.from_values(symbols, code.q)
