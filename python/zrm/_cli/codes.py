"""zrm codes: lists codes, or the modem's schemes."""

import argparse
import sys
from collections.abc import Callable
from typing import Any

from .._algebra.catalogue import figures_of, find_codes
from .._core.arrays import to_db
from .._zrm import Code, profiles
from . import guide, ladder, notations, options
from .console import COMPLETE, INCOMPLETE, json_text, print_csv, print_table, say


@notations.explained
def _powers_of_two(text: str) -> list[int]:
    """Such as 32, 32,64 or 16:256."""
    size = notations.whole(1, 1 << 30)
    first, is_range, last = text.replace("-", ":").partition(":")
    if is_range:
        return [1 << m for m in range(1, 13) if size(first) <= 1 << m <= size(last)]
    return [size(part) for part in text.split(",")]


def add_arguments(parser: argparse.ArgumentParser) -> None:
    count = notations.whole(0, 1 << 30)
    parser.add_argument(
        "named", nargs="*", type=notations.code, metavar="CODE", help="show just these"
    )
    parser.add_argument(
        "--subcarriers",
        "--carriers",
        dest="carriers",
        type=_powers_of_two,
        metavar="N",
        help="how many a word has, such as 32, 32,64 or 16:256",
    )
    parser.add_argument("--q", type=_powers_of_two, help="the alphabet, such as 4 or 2:8")
    parser.add_argument("--max-pmepr", type=notations.number, metavar="DB")
    parser.add_argument("--min-rate", type=notations.number, metavar="BITS", help="per subcarrier")
    parser.add_argument("--min-distance", type=notations.number, metavar="D", help="Euclidean")
    parser.add_argument("--min-hamming", type=count, metavar="D")
    parser.add_argument("--min-lee", type=count, metavar="D")
    parser.add_argument("--all", action="store_true", help="also the codes that another beats")
    parser.add_argument("--profiles", action="store_true", help="show the named codes")
    parser.add_argument(
        "--mcs", action="store_true", help="show the modem's modulation and coding schemes instead"
    )
    parser.add_argument(
        "--rate",
        type=notations.positive,
        metavar="HZ",
        help="show the schemes, with bit/s and bandwidth at this sample rate",
    )
    form = parser.add_mutually_exclusive_group()
    form.add_argument("--csv", action="store_true", help="report as CSV")
    options.add_json(form)
    options.add_plot(parser)
    parser.epilog = "example: zrm codes --subcarriers 32:64 --max-pmepr 6 --min-rate 0.5"


def _print(
    arguments: argparse.Namespace,
    columns: list[str],
    rows: list[dict[str, Any]],
    print_for_people: Callable[[], None],
) -> None:
    if arguments.json:
        print(json_text(rows))
    elif arguments.csv:
        print_csv(columns, rows)
    elif rows:
        print_for_people()


def _print_codes(codes: list[Code], names: dict[Code, str]) -> None:
    print_table(
        ["code", "carriers", "bits", "rate", "PMEPR dB", "Hamming", "Lee", "Euclidean", "profile"],
        (
            [
                code,
                code.length,
                code.bits,
                f"{code.rate:.3f}",
                f"{to_db(code.pmepr_bound):.2f}",
                code.hamming_distance,
                code.lee_distance,
                f"{code.euclidean_distance:.2f}",
                names.get(code, ""),
            ]
            for code in codes
        ),
    )


def run(arguments: argparse.Namespace) -> int:
    names = {code: name for name, code in profiles().items()}
    limits = {
        "carriers": arguments.carriers,
        "q": arguments.q,
        "max_pmepr_db": arguments.max_pmepr,
        "min_rate": arguments.min_rate,
        "min_distance": arguments.min_distance,
        "min_hamming": arguments.min_hamming,
        "min_lee": arguments.min_lee,
    }
    limits = {name: limit for name, limit in limits.items() if limit is not None}
    if arguments.mcs or arguments.rate:
        if limits or arguments.named or arguments.profiles or arguments.all or arguments.plot:
            raise ValueError(
                "--mcs and --rate show a fixed table; leave out codes, limits and plots"
            )
        schemes = ladder.rows_at(arguments.rate)
        _print(arguments, list(schemes[0]), schemes, lambda: ladder.print_rows(schemes))
        return COMPLETE
    codes = [*arguments.named, *(names if arguments.profiles else [])]
    if codes and limits:
        raise ValueError("limits are for a search; leave them out, or the named codes")
    asks_for_nothing = not (codes or limits or arguments.all or arguments.plot)
    if asks_for_nothing and not (arguments.json or arguments.csv) and sys.stdout.isatty():
        guide.show()
        return COMPLETE
    codes = codes or find_codes(**limits, include_beaten=arguments.all)
    rows = [figures_of(code) | {"profile": names.get(code, "")} for code in codes]
    columns = [*figures_of(Code("standard")), "profile"]
    _print(arguments, columns, rows, lambda: _print_codes(codes, names))
    if not rows:
        say("no code meets these limits")
        return INCOMPLETE
    if arguments.plot:
        from . import plots

        plots.save(plots.codes(codes), arguments.plot)
    return COMPLETE
