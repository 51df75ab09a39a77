"""zrm ber: bit, word and packet error rates against Eb/N0."""

import argparse
import time
from contextlib import closing
from pathlib import Path

import numpy as np

from .._core.checks import require_range
from .._recordings.output import descriptor_named, write_file
from .._simulation.error_curves import Goal, Link, Point, measure
from .._simulation.saved_curves import document_of, load_points
from .._simulation.words import CHANNELS
from .._zrm import Code, Waveform, amplify
from . import options, workers
from .console import COMPLETE, INTERRUPTED, Interruption, json_text, print_table, progress, say

# A run that is killed loses at most this much work.
_SAVE_SECONDS = 2


def add_arguments(parser: argparse.ArgumentParser) -> None:
    parser.add_argument(
        "--code", type=options.code, action="append", help="may be repeated (default standard)"
    )
    parser.add_argument(
        "--ebn0",
        type=options.numbers,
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
    options.add_amplifier(parser)
    options.add_backoff(parser)
    parser.add_argument(
        "--packet-size",
        type=options.whole(1, Waveform.max_payload),
        default=100,
        metavar="BYTES",
        help="(default 100)",
    )
    parser.add_argument("--list-size", type=options.whole(1, 1 << 20), metavar="L")
    parser.add_argument(
        "--errors",
        type=options.whole(1, 10**12),
        default=100,
        metavar="N",
        help="a point ends after so many packet errors (default 100)",
    )
    parser.add_argument(
        "--max-packets",
        type=options.whole(1, 10**15),
        default=100_000,
        metavar="N",
        help="or after so many packets (default 100k)",
    )
    parser.add_argument(
        "-o",
        "--output",
        metavar="FILE",
        help="keeps the result as JSON; the same command resumes from it",
    )
    workers.add_argument(parser)
    parser.add_argument("--scheduler", metavar="ADDRESS", help="of a Dask cluster")
    options.add_seed(parser)
    options.add_json(parser)
    options.add_plot(parser)


def _print_points(link: Link, points: list[Point]) -> None:
    print_table(
        [
            "code",
            "Eb/N0",
            "packets",
            "lost",
            *(f"{unit} errors (95%)" for unit in ("bit", "word", "packet")),
        ],
        (
            [
                point.code,
                f"{point.ebn0_db:g}",
                point.counts.packets,
                point.counts.packet_errors,
                *(
                    "{:.2e} ({:.1e} to {:.1e})".format(*figures)
                    for figures in point.rates(link).values()
                ),
            ]
            for point in points
        ),
    )


def run(arguments: argparse.Namespace) -> int:
    link = Link(
        arguments.channel,
        *options.amplifier_from(arguments),
        arguments.packet_size,
        arguments.list_size,
        arguments.seed,
    )
    goal = Goal(arguments.errors, arguments.max_packets)
    codes = arguments.code or [Code("standard")]
    if arguments.output and descriptor_named(arguments.output) is not None:
        raise ValueError("-o needs a file to resume from; --json writes to stdout")
    # Bad settings fail here, not in a worker.
    amplify([0], link.amplifier or "rapp", link.backoff_db)
    for code in codes:
        code.decode(np.zeros(code.length), link.list_size)
    for ebn0_db in arguments.ebn0:
        require_range("--ebn0", ebn0_db, -100, 100)

    # Points that are stored but not asked for stay in the file.
    stored = load_points(Path(arguments.output), link) if arguments.output else []
    everything = {(point.code, point.ebn0_db): point for point in stored}
    keys = dict.fromkeys((code, ebn0_db) for code in codes for ebn0_db in arguments.ebn0)
    points = [everything.setdefault(key, Point(*key)) for key in keys]

    def save() -> None:
        if arguments.output:
            document = document_of(arguments.command, link, goal, list(everything.values()))
            write_file(arguments.output, (json_text(document) + "\n").encode())

    save()
    place = (
        workers.cluster(arguments.scheduler)
        if arguments.scheduler
        else workers.threads(arguments.workers)
    )
    with (
        place as (executor, count),
        Interruption() as interruption,
        progress("simulating", len(points)) as advance,
        closing(measure(link, points, goal, executor, count)) as batches,
    ):
        shown, saved_at = 0.0, time.monotonic()
        try:
            for _ in interruption.ends(batches):
                done = sum(map(goal.share_done, points))
                advance(done - shown)
                shown = done
                if time.monotonic() > saved_at + _SAVE_SECONDS:
                    save()
                    saved_at = time.monotonic()
        finally:
            save()

    measured = [point for point in points if point.counts.batches]
    if arguments.json:
        print(json_text(document_of(arguments.command, link, goal, points)))
    else:
        _print_points(link, measured)
    if interruption.is_set():
        say(
            "interrupted; "
            + ("the same command resumes" if arguments.output else "with -o FILE, a run can resume")
        )
        return INTERRUPTED
    if arguments.plot:
        from . import plots

        plots.save(plots.error_curves(link, measured), arguments.plot)
    return COMPLETE
