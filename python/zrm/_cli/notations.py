"""How the values of options are written. Each function is a `type` for argparse."""

import argparse
import math
import re
from collections.abc import Callable
from typing import TypeVar

from .._zrm import Code, Waveform

Value = TypeVar("Value")
LARGEST_FFT = 1 << 16
"""No block takes a larger one. Its bins run from minus half of that."""
# A sweep with more points than this is a slip of the keyboard.
_MOST_POINTS = 1000
_PREFIXES = {"": 1, "k": 1e3, "m": 1e6, "g": 1e9}


def explained(parse: Callable[[str], Value]) -> Callable[[str], Value]:
    """argparse would hide a ValueError's own words."""

    def parse_or_explain(text: str) -> Value:
        try:
            return parse(text)
        except ValueError as error:
            raise argparse.ArgumentTypeError(str(error)) from None

    return parse_or_explain


@explained
def code(text: str) -> Code:
    return Code(text.encode(errors="replace").decode())


@explained
def mcs(text: str) -> int | str:
    """A row of the MCS table, or a long code's name."""
    name = text.strip().lower().encode(errors="replace").decode()
    Waveform(mcs=name)
    return int(name) if name.isdecimal() else name


@explained
def number(text: str) -> float:
    """Such as 915M, 2.4e9 or 250kHz."""
    match = re.fullmatch(
        r"([-+]?[\d.]+(?:e[-+]?\d+)?)\s*([kmg]?)(?:hz|s/s|sps|db)?", text.strip().lower()
    )
    if not match or not math.isfinite(value := float(match[1]) * _PREFIXES[match[2]]):
        raise ValueError(f"{text!r} is not a number such as 3.5, 250k or 915M")
    return value


@explained
def positive(text: str) -> float:
    if (value := number(text)) <= 0:
        raise ValueError(f"it must be more than 0, not {text}")
    return value


def between(low: float, high: float) -> Callable[[str], float]:
    @explained
    def parse(text: str) -> float:
        if not low <= (value := number(text)) <= high:
            raise ValueError(f"it must be from {low:g} to {high:g}, not {text}")
        return value

    return parse


def whole(low: int, high: int) -> Callable[[str], int]:
    @explained
    def parse(text: str) -> int:
        value = int(text) if text.isdecimal() else number(text)
        if value % 1 or not low <= value <= high:
            raise ValueError(f"it must be a whole number from {low} to {high}, not {text}")
        return int(value)

    return parse


@explained
def numbers(text: str) -> list[float]:
    """Such as 1,2.5 or FIRST:LAST[:STEP]."""
    values: list[float] = []
    for part in text.split(","):
        first, *rest = map(number, part.split(":"))
        last, step = (rest[0] if rest else first), (rest[1] if len(rest) > 1 else 1)
        if len(rest) > 2 or step == 0 or not 0 <= (last - first) / step < _MOST_POINTS:
            raise ValueError(f"{part!r} is not FIRST:LAST[:STEP] with 1 to {_MOST_POINTS} points")
        # The small margin keeps LAST despite rounding, and adding 0.0 turns -0.0 into 0.0.
        values += [
            round(first + i * step, 9) + 0.0 for i in range(int((last - first) / step + 1e-9) + 1)
        ]
    return values


@explained
def bins(text: str) -> list[int]:
    return [whole(-LARGEST_FFT // 2, LARGEST_FFT // 2 - 1)(part) for part in text.split(",")]
