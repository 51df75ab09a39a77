"""Formulas such as 2*x0*x1 + x2 + 3, to coefficients and back."""

import re
from typing import NoReturn

import numpy as np

from .._core.arrays import Integers
from .normal_form import MAX_VARIABLES, to_coefficients, to_values, variables_in

# These limits hold any formula to seconds of work, since each bracket costs a transform of up to
# 2^16 values, and keep the recursion far from Python's limit.
MAX_LENGTH = 1 << 18
MAX_BRACKETS = 256
_MAX_DEPTH = 32
_MAX_DIGITS = 100
_TOKEN = re.compile(r"(?P<variable>[xX]_?[0-9]{1,6})|(?P<number>[0-9]+)|(?P<sign>\S)")
_SYNONYMS = str.maketrans("−·×", "-**")


def formula_of(coefficients: Integers) -> str:
    """The highest order comes first."""
    monomials = [variables_in(int(mask)) for mask in np.flatnonzero(coefficients)]
    terms = []
    for variables in sorted(monomials, key=lambda variables: (-len(variables), variables)):
        coefficient = coefficients[sum(1 << j for j in variables)]
        factors = [str(coefficient)] if coefficient != 1 or not variables else []
        terms.append("*".join(factors + [f"x{j}" for j in variables]))
    return " + ".join(terms) or "0"


def parse_formula(text: str, q: int, m: int | None) -> Integers:
    """Without `m`, the function has as many variables as the formula needs."""
    if len(text) > MAX_LENGTH:
        raise ValueError(f"a formula may have {MAX_LENGTH} characters, not {len(text)}")
    if text.count("(") > MAX_BRACKETS:
        raise ValueError(f"a formula may have {MAX_BRACKETS} brackets, not {text.count('(')}")
    return _Parser(text.translate(_SYNONYMS), q, m).whole()


def _index_of(variable: re.Match[str]) -> int:
    return int(variable[0].lstrip("xX_"))


class _Parser:
    """A recursive-descent parser, which gives the coefficients of the algebraic normal form."""

    def __init__(self, text: str, q: int, m: int | None) -> None:
        self._tokens = list(_TOKEN.finditer(text))
        self._next = 0
        self._end = len(text)
        self._q = q
        self._m = m or 0
        limit = MAX_VARIABLES if m is None else m
        for token in self._tokens:
            if token["variable"] and _index_of(token) >= limit:
                raise ValueError(
                    f"{token[0]} at position {token.start() + 1} is not among the {limit} "
                    "variables, which count from x0"
                )
            if token["variable"]:
                self._m = max(self._m, _index_of(token) + 1)

    def whole(self) -> Integers:
        coefficients = self._sum(0)
        if self._peek():
            self._expected("'+', '-' or '*'")
        return coefficients

    def _peek(self) -> re.Match[str] | None:
        return self._tokens[self._next] if self._next < len(self._tokens) else None

    def _take(self, signs: str) -> str:
        token = self._peek()
        if not token or not token["sign"] or token[0] not in signs:
            return ""
        self._next += 1
        return token[0]

    def _expected(self, what: str) -> NoReturn:
        token = self._peek()
        found = repr(token[0][:20]) if token else "the end"
        position = (token.start() if token else self._end) + 1
        raise ValueError(f"expected {what} at position {position} of the formula, not {found}")

    def _sum(self, depth: int) -> Integers:
        if depth > _MAX_DEPTH:
            self._expected(f"at most {_MAX_DEPTH} brackets within each other")
        total = np.zeros(1 << self._m, np.int64)
        self._add_product(total, 1, depth)
        while sign := self._take("+-"):
            self._add_product(total, -1 if sign == "-" else 1, depth)
        return total % self._q

    def _add_product(self, total: Integers, factor: int, depth: int) -> None:
        monomial = 0
        brackets: Integers | None = None
        while True:
            while sign := self._take("+-"):
                factor *= -1 if sign == "-" else 1
            token = self._peek()
            if self._take("("):
                inner = to_values(self._sum(depth + 1), self._q)
                brackets = inner if brackets is None else brackets * inner % self._q
                if not self._take(")"):
                    self._expected("')'")
            elif token and token["variable"]:
                monomial |= 1 << _index_of(token)
                self._next += 1
            elif token and token["number"] and len(token[0]) <= _MAX_DIGITS:
                factor = factor * int(token[0]) % self._q
                self._next += 1
            else:
                self._expected("a number, a variable such as x0, or '('")
            # As in print, 2x0x1 needs no stars.
            token = self._peek()
            if not self._take("*") and not (token and (token["variable"] or token[0] == "(")):
                break

        if brackets is None:
            total[monomial] += factor
        else:
            present = np.arange(len(total)) & monomial == monomial
            total += to_coefficients(factor * present * brackets, self._q)
