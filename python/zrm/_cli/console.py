"""The commands' messages, tables and exit statuses."""

import csv
import json
import math
import os
import sys
from collections.abc import Iterable, Sequence
from typing import Any, TextIO

from .._core import startup
from .._core.blocking import GaveUpWaiting, may_block

COMPLETE, INCOMPLETE, BAD_INPUT, INTERRUPTED = 0, 1, 2, startup.INTERRUPTED


def printable(text: str) -> str:
    """Names and metadata must not steer the terminal."""
    return "".join(c if c.isprintable() else repr(c)[1:-1] for c in text)


def say(message: str) -> None:
    """Never fails, since a terminal that has hung up must not cost what was received."""
    try:
        with may_block():
            print(f"zrm: {printable(message)}", file=sys.stderr, flush=True)
    except (OSError, GaveUpWaiting):
        abandon(sys.stderr)


def abandon(stream: TextIO) -> None:
    """Python flushes a stream once more as it exits, and would report the same failure again."""
    with open(os.devnull, "wb") as nowhere:  # noqa: PTH123
        os.dup2(nowhere.fileno(), stream.fileno())


def rounded(value: float, places: int) -> float:
    """Adding 0.0 turns -0.0 into 0.0."""
    return round(float(value), places) + 0.0


def fixed(value: float, places: int) -> str:
    """Such as 3.01, and never -0.00."""
    return f"{rounded(value, places):.{places}f}"


def counted(count: int, noun: str) -> str:
    """Such as "1 packet" or "2 packets"."""
    return f"{count} {noun}{'s' * (count != 1)}"


def with_prefix(value: float, unit: str) -> str:
    """Such as 433.92 MHz."""
    for scale, prefix in ((1e9, "G"), (1e6, "M"), (1e3, "k")):
        if abs(value) >= scale:
            return f"{value / scale:.12g} {prefix}{unit}"
    return f"{value:.12g} {unit}"


def json_text(report: Any) -> str:
    """Strict JSON: what is not finite becomes null."""

    def strict(value: Any) -> Any:
        if isinstance(value, dict):
            return {key: strict(item) for key, item in value.items()}
        if isinstance(value, list | tuple):
            return [strict(item) for item in value]
        return None if isinstance(value, float) and not math.isfinite(value) else value

    return json.dumps(strict(report))


def report_beside_data(report: dict[str, Any], output_name: str) -> None:
    """On stdout, unless the data goes there."""
    with may_block():
        print(json_text(report), file=sys.stderr if output_name == "-" else sys.stdout)


def print_table(header: Sequence[str], rows: Iterable[Sequence[object]]) -> None:
    """Plain, since rich takes a second for a thousand rows. The first column is text."""
    lines = [header, *([printable(str(cell)) for cell in row] for row in rows)]
    widths = [max(map(len, column)) for column in zip(*lines, strict=True)]
    for first, *rest in lines:
        print(first.ljust(widths[0]), *map(str.rjust, rest, widths[1:]), sep="  ")


def print_csv(columns: Sequence[str], rows: Iterable[dict[str, Any]]) -> None:
    writer = csv.DictWriter(sys.stdout, columns, lineterminator="\n")
    writer.writeheader()
    writer.writerows(rows)
