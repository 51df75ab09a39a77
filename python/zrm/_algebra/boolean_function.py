"""Generalised Boolean functions."""

import operator
from collections.abc import Callable, Mapping, Sequence
from numbers import Integral
from typing import Union

import numpy as np
from numpy.typing import ArrayLike, NDArray

from .._core.arrays import Complexes, Integers
from .._core.checks import require_whole
from .formula import formula_of, parse_formula
from .normal_form import MAX_VARIABLES, mask_of, orders, to_coefficients, to_values
from .sequences import checked_q, polyphase, whole_numbers

Operand = Union["BooleanFunction", int]


class BooleanFunction:
    """A map from m bits to Z_q, for any even q: f = Σ_i c_i·Π_j x_j^(bit j of i).

    Without `m`, it has as many variables as its formula needs. It is immutable. It adds,
    subtracts and multiplies with numbers and with other functions of the same q.

    >>> f = zrm.BooleanFunction("2*x0*x1 + x2 + 3", q=4)
    >>> f.m, f.order, f.values.tolist()
    (3, 2, [3, 3, 3, 1, 0, 0, 0, 2])
    >>> print(2 * f + f * f)
    x2 + 3
    """

    def __init__(self, formula: str, q: int, m: int | None = None) -> None:
        if not isinstance(formula, str):
            raise ValueError("a formula is text; use from_values or from_coefficients for arrays")
        self._q = checked_q(q)
        count = None if m is None else require_whole("m", m, 0, MAX_VARIABLES)
        self._values = to_values(parse_formula(formula, self._q, count), self._q)

    @classmethod
    def from_values(cls, values: ArrayLike, q: int) -> "BooleanFunction":
        """values[i] = f(bit 0 of i, bit 1 of i, …), taken modulo q.

        >>> print(zrm.BooleanFunction.from_values([0, 0, 0, 3], q=6))
        3*x0*x1
        """
        function = cls.__new__(cls)
        function._q = checked_q(q)
        function._values = _table("values", values) % q
        return function

    @classmethod
    def from_coefficients(cls, coefficients: ArrayLike, q: int) -> "BooleanFunction":
        """coefficients[i] goes with the product of the x_j for which bit j of i is set.

        >>> print(zrm.BooleanFunction.from_coefficients([1, 0, 2, 3], q=4))
        3*x0*x1 + 2*x1 + 1
        """
        table = _table("coefficients", coefficients) % checked_q(q)
        return cls.from_values(to_values(table, q), q)

    @classmethod
    def reassemble(
        cls, variables: Sequence[int], parts: Sequence["BooleanFunction"]
    ) -> "BooleanFunction":
        """Σ_d parts[d]·Π_i x_(j_i)^(d_i)·(1 − x_(j_i))^(1 − d_i): the inverse of restrictions().

        >>> x0, one = zrm.BooleanFunction("x0", q=4), zrm.BooleanFunction("1", q=4)
        >>> print(zrm.BooleanFunction.reassemble([1], [x0, one]))
        3*x0*x1 + x0 + x1
        """
        assignments = _assignments(variables, MAX_VARIABLES)
        if len(parts) != len(assignments):
            raise ValueError(
                f"{len(variables)} variables need {len(assignments)} parts, not {len(parts)}"
            )
        m = max(max(variables, default=-1) + 1, *(part.m for part in parts))
        total = cls("0", parts[0].q, m)
        for assignment, part in zip(assignments, parts, strict=True):
            total += part * cls.from_values(total._where(assignment), total.q)
        return total

    @property
    def q(self) -> int:
        return self._q

    @property
    def m(self) -> int:
        return len(self._values).bit_length() - 1

    @property
    def values(self) -> Integers:
        """The word of length 2^m whose symbol i is f(bits of i), with x0 the lowest bit."""
        return self._values.copy()

    @property
    def coefficients(self) -> Integers:
        """The algebraic normal form: c_i multiplies the variables whose bits are set in i."""
        return to_coefficients(self._values, self._q)

    @property
    def order(self) -> int:
        """The most variables in any monomial whose coefficient is not 0."""
        return int(orders(self.m)[self.coefficients != 0].max(initial=0))

    def polyphase(self) -> Complexes:
        """F = ξ^f, where ξ = exp(2πj/q).

        >>> zrm.BooleanFunction("x0*x1", q=2).polyphase().real.tolist()
        [1.0, 1.0, 1.0, -1.0]
        """
        return polyphase(self._values, self._q)

    def restrict(self, assignment: Mapping[int, int]) -> "BooleanFunction":
        """f|x=d. The other variables keep their names, and m stays.

        >>> print(zrm.BooleanFunction("2*x0*x1 + x2", q=4).restrict({0: 1}))
        2*x1 + x2
        """
        fixed, ones = self._masks(assignment)
        return self.from_values(self._values[np.arange(1 << self.m) & ~fixed | ones], self._q)

    def restrictions(self, variables: Sequence[int]) -> list["BooleanFunction"]:
        """f|x=d for every d. Bit i of d is the value of variables[i].

        >>> [str(part) for part in zrm.BooleanFunction("x0*x1 + 1", q=2).restrictions([0])]
        ['1', 'x1 + 1']
        """
        return [self.restrict(assignment) for assignment in _assignments(variables, self.m)]

    def restricted_vector(self, assignment: Mapping[int, int]) -> Complexes:
        """F|x=d: the polyphase vector where the variables have these values, and 0 elsewhere.

        >>> zrm.BooleanFunction("x0*x1", q=2).restricted_vector({0: 1}).real.tolist()
        [0.0, 1.0, 0.0, -1.0]
        """
        return np.where(self._where(assignment), self.polyphase(), 0)

    def _masks(self, assignment: Mapping[int, int]) -> tuple[int, int]:
        for variable, value in assignment.items():
            require_whole("a variable", variable, 0, self.m - 1)
            require_whole(f"the value of x{variable}", value, 0, 1)
        return mask_of(assignment), mask_of(j for j, value in assignment.items() if value)

    def _where(self, assignment: Mapping[int, int]) -> NDArray[np.bool_]:
        fixed, ones = self._masks(assignment)
        return np.asarray(np.arange(1 << self.m) & fixed == ones)

    def _combined(
        self, other: Operand, how: Callable[[Integers, Integers], Integers]
    ) -> "BooleanFunction":
        if isinstance(other, Integral):
            other = self.from_values([int(other) % self._q], self._q)
        if not isinstance(other, BooleanFunction):
            raise ValueError(f"a function combines with whole numbers and functions, not {other!r}")
        if other.q != self._q:
            raise ValueError(f"both functions must have the same q, not {self._q} and {other.q}")
        size = 1 << max(self.m, other.m)
        first, second = (np.tile(f._values, size >> f.m) for f in (self, other))
        return self.from_values(how(first, second), self._q)

    def __add__(self, other: Operand) -> "BooleanFunction":
        return self._combined(other, operator.add)

    def __sub__(self, other: Operand) -> "BooleanFunction":
        return self._combined(other, operator.sub)

    def __mul__(self, other: Operand) -> "BooleanFunction":
        return self._combined(other, operator.mul)

    def __rsub__(self, other: int) -> "BooleanFunction":
        return -self + other

    def __neg__(self) -> "BooleanFunction":
        return self * -1

    __radd__ = __add__
    __rmul__ = __mul__

    def __call__(self, *bits: int) -> int:
        if len(bits) != self.m:
            raise ValueError(f"this function takes {self.m} bits, not {len(bits)}")
        return int(self._values[self._masks(dict(enumerate(bits)))[1]])

    def __eq__(self, other: object) -> bool:
        if not isinstance(other, BooleanFunction):
            return NotImplemented
        return self._q == other._q and np.array_equal(self._values, other._values)

    def __hash__(self) -> int:
        return hash((self._q, self._values.tobytes()))

    def __str__(self) -> str:
        return formula_of(self.coefficients)

    def __repr__(self) -> str:
        return f"BooleanFunction({str(self)!r}, q={self._q}, m={self.m})"


def _table(name: str, given: ArrayLike) -> Integers:
    table = whole_numbers(name, given)
    if table.ndim != 1 or table.size & (table.size - 1) or table.size > 1 << MAX_VARIABLES:
        raise ValueError(
            f"{name} must be 2^m numbers, with m at most {MAX_VARIABLES}, not shape {table.shape}"
        )
    return table


def checked_variables(variables: Sequence[int], m: int) -> tuple[int, ...]:
    chosen = tuple(require_whole("a variable", j, 0, m - 1) for j in variables)
    if len(set(chosen)) != len(chosen):
        raise ValueError(f"the variables must differ, but they are {chosen}")
    return chosen


def _assignments(variables: Sequence[int], m: int) -> list[dict[int, int]]:
    chosen = checked_variables(variables, m)
    return [{j: d >> i & 1 for i, j in enumerate(chosen)} for d in range(1 << len(chosen))]
