"""The recording that rx, channel and pmepr read."""

import argparse
import dataclasses
import sys
from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import dataclass
from pathlib import Path

from .._core.arrays import Samples
from .._recordings.opening import open_recording
from .._recordings.recording import Capture, Signal
from .._recordings.tuning import tuned
from . import options
from .console import Interruption, progress, say


def add_arguments(parser: argparse.ArgumentParser) -> None:
    group = parser.add_argument_group("recording")
    group.add_argument(
        "--format",
        help="of a pipe or a name that does not tell: cf32 (default), cs16, cs8, cu8, wav, or a "
        "SigMF datatype",
    )
    group.add_argument(
        "--input-rate",
        type=options.positive,
        metavar="HZ",
        help="its sample rate, which is brought to --rate",
    )
    group.add_argument(
        "--offset",
        type=options.number,
        metavar="HZ",
        help="how far above its centre the signal lies",
    )
    group.add_argument("--swap-iq", action="store_true")
    options.add_signal(parser)


@dataclass(frozen=True)
class Input:
    samples: Iterator[Samples]
    """At the signal's rate, and centred on it."""
    signal: Signal
    sources: list[Path]


@contextmanager
def opened(
    arguments: argparse.Namespace,
    interruption: Interruption,
    label: str,
    show_progress: bool = True,
) -> Iterator[Input]:
    if arguments.input == "-" and sys.stdin.isatty():
        raise ValueError("name a recording, or send samples through a pipe")
    with open_recording(arguments.input, arguments.format) as recording:
        rate = arguments.input_rate or recording.sample_rate
        frequency = recording.signal.frequency if arguments.freq is None else arguments.freq
        signal = dataclasses.replace(
            recording.signal,
            sample_rate=arguments.rate or recording.signal.sample_rate or rate,
            frequency=recording.captures[0].frequency if frequency is None else frequency,
        )
        if recording.channels > 1:
            say(f"{recording.name} has {recording.channels} channels; reading the first")
        total = recording.size and recording.size // (recording.datatype.size * recording.channels)
        with progress(label, total, show_progress) as advance:

            def chunks() -> Iterator[tuple[Capture, Samples]]:
                for capture, chunk in interruption.ends(recording.chunks(say)):
                    advance(len(chunk))
                    yield capture, chunk.conj() if arguments.swap_iq else chunk

            wanted = dataclasses.replace(signal, frequency=frequency)
            yield Input(tuned(chunks(), rate, wanted, arguments.offset), signal, recording.sources)
