"""Path forms, and the complementary sets that they give."""

import itertools
from collections.abc import Iterator, Sequence
from typing import NamedTuple

import numpy as np

from .._core.arrays import Integers
from .._core.checks import require_whole
from .boolean_function import BooleanFunction, checked_variables
from .normal_form import MAX_VARIABLES, mask_of, orders
from .sequences import checked_q

# The search tries up to 2^m sets of variables on tables of 2^m entries, so it grows as 4^m.
MAX_SEARCHED_VARIABLES = 12
# A set of this many 64-bit values takes 256 MB.
_MOST_SYMBOLS_IN_A_SET = 1 << 25
Path = tuple[int, ...]


class PathRestriction(NamedTuple):
    """Variables whose every restriction leaves a path form. paths[d] is the one for d.

    >>> found = zrm.find_restriction(zrm.BooleanFunction("x0*x1 + x1*x2 + x0*x2", q=2))
    >>> found.k, found.variables, found.pmepr_bound
    (1, (0,), 4)
    """

    variables: tuple[int, ...]
    paths: tuple[Path, ...]

    @property
    def k(self) -> int:
        return len(self.variables)

    @property
    def pmepr_bound(self) -> int:
        return 2 << self.k


def path_form(path: Sequence[int], q: int, m: int | None = None) -> BooleanFunction:
    """The quadratic form of a path through the variables: (q/2)·Σ_i x_path[i]·x_path[i+1].

    Over all m variables, and with any affine function added, it gives a Golay sequence. See
    J. A. Davis and J. Jedwab, "Peak-to-mean power control in OFDM, Golay complementary sequences,
    and Reed-Muller codes", 1999.

    >>> print(zrm.path_form([0, 2, 1], q=6))
    3*x0*x2 + 3*x1*x2
    """
    count = max(path, default=-1) + 1 if m is None else m
    coefficients = np.zeros(1 << require_whole("m", count, 0, MAX_VARIABLES), np.int64)
    for edge in itertools.pairwise(checked_variables(path, count)):
        coefficients[mask_of(edge)] = checked_q(q) // 2
    return BooleanFunction.from_coefficients(coefficients, q)


def golay_mate(f: BooleanFunction, end: int | None = None, constant: int = 0) -> BooleanFunction:
    """f + (q/2)·x_end + constant, for a path form plus any affine function.

    The two are a Golay complementary pair, so the PMEPR of each is at most 2. `end` is either end
    of the path; by default the lower.

    >>> f = zrm.BooleanFunction("3*x0*x1 + 3*x1*x2 + x1", q=6)
    >>> zrm.is_complementary([f.polyphase(), zrm.golay_mate(f).polyphase()])
    True
    """
    [path] = _required_restriction(f, ()).paths
    if end not in (None, path[0], path[-1]):
        raise ValueError(f"end must be {path[0]} or {path[-1]}, the ends of the path, not {end}")
    return f + BooleanFunction(f"{f.q // 2}*x{path[0] if end is None else end}", f.q) + constant


def complementary_set(
    f: BooleanFunction, variables: Sequence[int] | None = None
) -> list[BooleanFunction]:
    """The 2^(k+1) functions f + (q/2)·(c·e + Σ_i c_i·x_variables[i]), with f first.

    e is, on each restriction, the lower end of that restriction's path. By default the variables
    are the fewest that serve. This is the theorem on sets in K.-U. Schmidt and A. Finger, "New
    Codes for OFDM with Low PMEPR".

    >>> f = zrm.BooleanFunction("2*x0*x1*x2 + 2*x1*x3 + 2*x2*x3 + 2*x0*x1*x3", q=4)
    >>> members = zrm.complementary_set(f)
    >>> len(members), zrm.is_complementary([g.polyphase() for g in members])
    (4, True)
    """
    if variables is None:
        found = find_restriction(f)
        variables = found.variables if found else range(f.m - 1)
    restriction = _required_restriction(f, checked_variables(variables, f.m))
    if restriction.pmepr_bound << f.m > _MOST_SYMBOLS_IN_A_SET:
        raise ValueError(
            f"a set may hold {_MOST_SYMBOLS_IN_A_SET} symbols; restrict fewer variables"
        )
    index = np.arange(1 << f.m)
    d = sum(((index >> j & 1) << i for i, j in enumerate(restriction.variables)), 0 * index)
    e = index >> np.array([path[0] for path in restriction.paths])[d] & 1
    parities = orders(restriction.k)
    return [
        BooleanFunction.from_values(f.values + f.q // 2 * (parities[d & c >> 1] + (c & 1) * e), f.q)
        for c in range(restriction.pmepr_bound)
    ]


def find_restriction(f: BooleanFunction) -> PathRestriction | None:
    """The fewest variables, k, for which Schmidt and Finger prove PMEPR ≤ 2^(k+1), or None.

    Restricting all but one of several variables serves for any function, and says only that the
    PMEPR is at most the length. That counts as None.

    >>> zrm.find_restriction(zrm.BooleanFunction("2*x0*x1 + 2*x1*x2", q=4))
    PathRestriction(variables=(), paths=((0, 1, 2),))
    >>> print(zrm.find_restriction(zrm.BooleanFunction("x0 + x1 + x2", q=4)))
    None
    """
    require_whole("m, for this search,", f.m, 1, MAX_SEARCHED_VARIABLES)
    coefficients, monomial_orders = f.coefficients, orders(f.m)
    monomials = np.flatnonzero(coefficients)
    for k in range(max(f.m - 1, 1)):
        for variables in itertools.combinations(range(f.m), k):
            if (monomial_orders[monomials & ~mask_of(variables)] > 2).any():
                continue
            paths = tuple(itertools.takewhile(bool, _paths(coefficients, f.q, variables)))
            if len(paths) == 1 << k:
                return PathRestriction(variables, paths)
    return None


def _required_restriction(f: BooleanFunction, variables: tuple[int, ...]) -> PathRestriction:
    if len(variables) >= f.m:
        raise ValueError("a path needs at least one variable that is not restricted")
    paths = tuple(_paths(f.coefficients, f.q, variables))
    if not all(paths):
        d = paths.index(())
        where = ", ".join(f"x{j}={d >> i & 1}" for i, j in enumerate(variables))
        raise ValueError(
            f"{'with ' + where + ', ' if where else ''}the function is not q/2 times a path "
            "through all its free variables plus an affine function"
        )
    return PathRestriction(variables, paths)


def _paths(coefficients: Integers, q: int, variables: tuple[int, ...]) -> Iterator[Path]:
    """Each restriction's path, from its lower end; empty where it has none."""
    m = len(coefficients).bit_length() - 1
    free = [j for j in range(m) if j not in variables]
    table = coefficients.reshape((2,) * m).transpose([m - 1 - j for j in [*free, *variables][::-1]])
    # A restriction's coefficients are sums over the monomials whose restricted variables are 1.
    for axis in range(len(variables)):
        table = table.cumsum(axis=axis)
    is_nonlinear = orders(len(free)) >= 2
    for row in table.reshape(-1, 1 << len(free)) % q:
        terms = np.flatnonzero(row * is_nonlinear)
        is_graph = len(terms) == len(free) - 1 and (row[terms] == q // 2).all()
        yield (
            tuple(free[i] for i in _path_along(set(map(int, terms)), len(free))) if is_graph else ()
        )


def _path_along(edges: set[int], count: int) -> Path:
    """The path that these edges make through all `count` vertices; empty if they make none."""
    ends = (i for i in range(count) if sum(edge >> i & 1 for edge in edges) <= 1)
    path = list(itertools.islice(ends, 1))
    while 0 < len(path) < count:
        onward = [i for i in range(count) if i not in path and 1 << i | 1 << path[-1] in edges]
        if len(onward) != 1:
            return ()
        path += onward
    return tuple(path)
