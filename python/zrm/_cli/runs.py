"""The options and the course of a simulation, which ber, loss and compare share."""

import argparse
from collections.abc import Callable, Iterable
from contextlib import closing

from .._simulation.monte_carlo import Experiment, Goal, Point
from .._simulation.runs import Run
from .._simulation.workers import cores
from .._zrm import Waveform
from . import notations, options
from .console import COMPLETE, INTERRUPTED, json_text, say
from .interruption import Interruption

RATE = "{:.2e} ({:.1e} to {:.1e})"
"""How a table shows a rate with its interval."""


def add_workers(parser: argparse.ArgumentParser) -> None:
    parser.add_argument(
        "--workers",
        type=notations.whole(1, 4096),
        default=cores(),
        metavar="N",
        help="(default one for each core)",
    )


def add_arguments(parser: argparse.ArgumentParser, max_packets: int) -> None:
    parser.add_argument(
        "--packet-size",
        type=notations.whole(1, Waveform.max_payload),
        default=100,
        metavar="BYTES",
        help="(default 100)",
    )
    parser.add_argument(
        "--errors",
        type=notations.whole(1, 10**12),
        default=100,
        metavar="N",
        help="a point ends after so many packet errors (default 100)",
    )
    parser.add_argument(
        "--max-packets",
        type=notations.whole(1, 10**15),
        default=max_packets,
        metavar="N",
        help=f"or after so many packets (default {max_packets})",
    )
    parser.add_argument(
        "-o",
        "--output",
        metavar="FILE",
        help="keeps the result as JSON; the same command resumes from it",
    )
    add_workers(parser)
    parser.add_argument("--scheduler", metavar="ADDRESS", help="of a Dask cluster")
    options.add_seed(parser)
    options.add_json(parser)
    options.add_plot(parser)


def simulate(
    arguments: argparse.Namespace,
    experiment: Experiment,
    points: Iterable[Point],
    print_curves: Callable[[list[list[Point]]], None],
    plot_curves: Callable[[list[list[Point]]], None],
) -> int:
    """Runs the points, and reports them as one curve for each code or waveform."""
    goal = Goal(arguments.errors, arguments.max_packets)
    run = Run(experiment, points, goal, arguments.output, arguments.command)
    with (
        Interruption() as interruption,
        closing(run.batches(arguments.workers, arguments.scheduler)) as batches,
    ):
        for _ in interruption.ends(batches):
            pass

    curves: dict[object, list[Point]] = {}
    for point in run.points:
        if point.counts.batches:
            curves.setdefault(point.subject, []).append(point)
    if arguments.json:
        print(json_text(run.document(run.points)))
    else:
        print_curves(list(curves.values()))
    if interruption.is_set():
        hint = "the same command resumes" if arguments.output else "with -o FILE, a run can resume"
        say(f"interrupted; {hint}")
        return INTERRUPTED
    if arguments.plot:
        plot_curves(list(curves.values()))
    return COMPLETE
