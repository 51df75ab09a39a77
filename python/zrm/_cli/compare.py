"""zrm compare: these codes against other ways to a low PAPR, at equal peak power."""

import argparse

from .._core.checks import require_range
from .._simulation import workers
from .._simulation.channel import amplifier_setting
from .._simulation.comparison import TARGET_LOSS, Bench, compare
from .._simulation.schemes import CosetCode, rivals
from .._zrm import Code
from . import channel_options, options, runs
from .console import COMPLETE, json_text, print_table, progress


def add_arguments(parser: argparse.ArgumentParser) -> None:
    parser.add_argument(
        "--code",
        type=options.code,
        action="append",
        help="may be repeated; rivals carry half a bit on as many subcarriers (default standard)",
    )
    channel_options.add_amplifier(parser, "rapp")
    parser.add_argument(
        "--limits",
        type=options.numbers,
        default="-30,-20,-40",
        metavar="DB",
        help="on the power out of the band; the first has its curves plotted (default -30,-20,-40)",
    )
    parser.add_argument(
        "--packets",
        type=options.whole(250, 10**9),
        default=5000,
        metavar="N",
        help="for each point (default 5000)",
    )
    runs.add_workers(parser)
    options.add_seed(parser)
    options.add_json(parser)
    options.add_plot(parser)


def run(arguments: argparse.Namespace) -> int:
    codes = list(dict.fromkeys(arguments.code or [Code("standard")]))
    if any(code.length != codes[0].length for code in codes):
        raise ValueError("the codes must have one length, so that all schemes have one bandwidth")
    require_range("the number of subcarriers", codes[0].length, 8, 256)
    for code in codes:
        require_range(f"the rate of {code}", code.rate, 0.05, 6)
    for limit in arguments.limits:
        require_range("a limit", limit, -60, -5)

    bench = Bench(arguments.amplifier, arguments.packets, arguments.seed)
    schemes = [*map(CosetCode, codes), *rivals(codes[0].length)]
    with workers.processes(arguments.workers) as executor, progress("comparing", 1) as advance:
        results = compare(bench, schemes, list(dict.fromkeys(arguments.limits)), executor, advance)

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
        print(
            f"Peak-power Eb/N0 for {TARGET_LOSS:.0%} loss of 100-byte packets. Lower is better. "
            "Figures in dB."
        )
        print_table(
            [
                "scheme",
                "channel",
                "rate",
                "out of band",
                "output back-off",
                "peak Eb/N0",
                "best setting",
            ],
            (
                [
                    row["scheme"],
                    row["channel"],
                    f"{row['rate']:.2f}",
                    f"{row['out_of_band_db']:.1f}",
                    f"{row['output_backoff_db']:.1f}",
                    f"{row['peak_ebn0_db']:.1f}",
                    row["setting"],
                ]
                for row in sorted(
                    results, key=lambda row: (-row["limit_db"], row["channel"], row["peak_ebn0_db"])
                )
            ),
        )
    if arguments.plot:
        from . import plots

        plots.save(plots.comparison(results, arguments.amplifier), arguments.plot)
    return COMPLETE
