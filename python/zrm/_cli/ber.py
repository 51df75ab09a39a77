"""zrm ber: a code's bit, word and packet error rates against Eb/N0."""

import argparse
from itertools import chain

from .._simulation.curves import word_curve
from .._simulation.error_curves import WordExperiment
from .._simulation.monte_carlo import Point
from .._simulation.words import CHANNELS
from .._zrm import Code
from . import channel_options, notations, runs
from .console import print_table


def add_arguments(parser: argparse.ArgumentParser) -> None:
    parser.add_argument(
        "--code", type=notations.code, action="append", help="may be repeated (default standard)"
    )
    parser.add_argument(
        "--ebn0",
        type=notations.numbers,
        default="0:5",
        metavar="DB",
        help="a list, or FIRST:LAST[:STEP] (default 0:5)",
    )
    parser.add_argument(
        "--channel",
        type=lambda name: "echoes" if name == "multipath" else name,
        choices=CHANNELS,
        default="awgn",
        help="all but awgn are Rayleigh fading, new for each packet; multipath also names echoes",
    )
    channel_options.add_amplifier(parser)
    channel_options.add_backoff(parser)
    parser.add_argument("--list-size", type=notations.whole(1, 1 << 20), metavar="L")
    runs.add_arguments(parser, max_packets=100_000)
    parser.epilog = "example: zrm ber --code standard --code brisk --ebn0 0:4 --plot curves.png"


def run(arguments: argparse.Namespace) -> int:
    experiment = WordExperiment(
        arguments.channel,
        *channel_options.amplifier_from(arguments),
        arguments.packet_size,
        arguments.list_size,
        arguments.seed,
    )

    def print_curves(curves: list[list[Point]]) -> None:
        rates = (f"{unit} errors (95%)" for unit in ("bit", "word", "packet"))
        print_table(
            ["code", "Eb/N0", "packets", "lost", *rates],
            (
                [
                    point.subject,
                    f"{point.level_db:g}",
                    point.counts.packets,
                    point.counts.packet_errors,
                    *(runs.RATE.format(*each) for each in experiment.rates(point).values()),
                ]
                for point in chain(*curves)
            ),
        )

    def plot_curves(curves: list[list[Point]]) -> None:
        from . import plots

        figure = plots.error_curves(experiment, [word_curve(experiment, each) for each in curves])
        plots.save(figure, arguments.plot)

    codes = arguments.code or [Code("standard")]
    points = [experiment.point(code, ebn0_db) for code in codes for ebn0_db in arguments.ebn0]
    return runs.simulate(arguments, experiment, points, print_curves, plot_curves)
