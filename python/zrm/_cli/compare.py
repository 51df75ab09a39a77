"""zrm compare: the modem against other ways to a low PAPR, at equal rate and peak power."""

import argparse
from typing import Any

from .._core.checks import require_range
from .._core.progress import progress
from .._simulation import workers
from .._simulation.channel import amplifier_setting
from .._simulation.comparison import MODEM, PAYLOAD_SYMBOLS, TARGET_LOSS, Bench, compare
from .._simulation.schemes import CosetCode, rivals
from .._zrm import Code
from . import channel_options, notations, options, runs
from .console import COMPLETE, json_text, print_table


def add_arguments(parser: argparse.ArgumentParser) -> None:
    parser.add_argument(
        "--code",
        type=notations.code,
        action="append",
        help="also run it alone, with the rivals on as many subcarriers; may be repeated "
        "(default standard)",
    )
    channel_options.add_amplifier(parser, "rapp")
    parser.add_argument(
        "--limits",
        type=notations.numbers,
        default="-30,-40,-50",
        metavar="DB",
        help="on the distortion's power out of the band (default -30,-40,-50)",
    )
    parser.add_argument(
        "--packets",
        type=notations.whole(250, 10**9),
        default=4000,
        metavar="N",
        help="the most for each point (default 4000)",
    )
    parser.add_argument(
        "--no-predistort", action="store_true", help="drive the amplifier bare, for every scheme"
    )
    runs.add_workers(parser)
    options.add_seed(parser)
    options.add_json(parser)
    options.add_plot(parser)
    parser.epilog = "example: zrm compare --amplifier saleh --limits -40 --plot compare.png"


def _print_results(results: list[dict[str, Any]]) -> None:
    print(f"Peak Eb/N0 for {TARGET_LOSS:.0%} loss of 100-byte packets, in dB. Lower is better.")
    ranked = sorted(results, key=lambda r: (-r["limit_db"], r["channel"], r["peak_ebn0_db"]))
    print_table(
        [
            "scheme",
            "channel",
            "rate",
            "out of band",
            "output back-off",
            "peak Eb/N0 (95%)",
            "setting",
        ],
        (
            [
                row["scheme"],
                row["channel"],
                f"{row['rate']:.2f}",
                f"{row['out_of_band_db']:.1f}",
                f"{row['output_backoff_db']:.1f}",
                "{peak_ebn0_db:.1f} ({peak_ebn0_low_db:.1f} to {peak_ebn0_high_db:.1f})".format(
                    **row
                ),
                row["setting"],
            ]
            for row in ranked
        ),
    )
    print(
        "A row that says 'the whole modem' finds its own timing, CFO and channel. The others are "
        "told theirs.\nThe rivals have LTE's turbo code, and all pay the same overhead."
    )


def run(arguments: argparse.Namespace) -> int:
    codes = list(dict.fromkeys(arguments.code or [Code("standard")]))
    if any(code.length != codes[0].length for code in codes):
        raise ValueError("the codes must have one length, so that all schemes have one bandwidth")
    require_range("the number of subcarriers", codes[0].length, 8, 256)
    for code in codes:
        require_range(f"the rate of {code}", code.rate, 0.05, 6)
    for limit in arguments.limits:
        require_range("a limit", limit, -60, -5)

    bench = Bench(
        arguments.amplifier, arguments.packets, arguments.seed, not arguments.no_predistort
    )
    length, limits_db = codes[0].length, list(dict.fromkeys(arguments.limits))
    symbols = round(PAYLOAD_SYMBOLS * MODEM.code.length / length)
    schemes = [*rivals(length, symbols), *map(CosetCode, codes)]
    with workers.processes(arguments.workers) as executor, progress("comparing", 1) as advance:
        results = compare(bench, schemes, limits_db, executor, advance, length == MODEM.code.length)

    if arguments.json:
        print(
            json_text(
                {
                    "command": arguments.command,
                    **vars(bench),
                    "amplifier": amplifier_setting(bench.amplifier),
                    "target_loss": TARGET_LOSS,
                    "results": results,
                }
            )
        )
    else:
        _print_results(results)
    if arguments.plot:
        from . import plots

        plots.save(plots.comparison(results, bench), arguments.plot)
    return COMPLETE
