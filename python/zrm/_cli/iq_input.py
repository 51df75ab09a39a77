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
from .._recordings.recording import Capture, Recording, Signal
from .._recordings.tuning import check_rates, tuned
from . import options
from .console import Interruption, progress, say, with_prefix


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
        help="its sample rate, which is resampled to --rate (default what its name or header says)",
    )
    group.add_argument(
        "--offset",
        type=options.number,
        metavar="HZ",
        help="how far above its centre the signal lies (default --freq minus that centre)",
    )
    group.add_argument("--swap-iq", action="store_true", help="undo a mirrored spectrum")
    group.add_argument(
        "--recording", metavar="NAME", help="the one to read, of a SigMF collection or archive"
    )
    options.add_signal(parser)


@dataclass(frozen=True)
class Input:
    samples: Iterator[Samples]
    """At the signal's rate, and centred on it."""
    signal: Signal
    sources: list[Path]
    is_live: bool = False
    """Whether it is a pipe or a device, which may never end."""
    notes: list[str] = dataclasses.field(default_factory=list)
    """What was taken from the recording's name and headers, and what was in doubt."""


@contextmanager
def opened(
    arguments: argparse.Namespace,
    interruption: Interruption,
    label: str,
    show_progress: bool = True,
) -> Iterator[Input]:
    if arguments.input == "-" and sys.stdin.isatty():
        raise ValueError("name a recording, or send samples through a pipe")
    with open_recording(arguments.input, arguments.format, arguments.recording) as recording:
        _drop_implausible_centre(recording, arguments)
        rate = arguments.input_rate or recording.sample_rate
        frequency = recording.signal.frequency if arguments.freq is None else arguments.freq
        signal = dataclasses.replace(
            recording.signal,
            sample_rate=arguments.rate or recording.signal.sample_rate or rate,
            frequency=recording.frequency if frequency is None else frequency,
        )
        check_rates(rate, signal)
        notes = [*recording.notes, *_what_was_taken(recording, arguments)]
        # With data on stdout, a JSON report has stderr to itself.
        if not (arguments.json and getattr(arguments, "output", None) == "-"):
            for note in notes:
                say(note)
        total = recording.size and recording.size // (recording.datatype.size * recording.channels)
        with progress(label, total, show_progress) as advance:

            def chunks() -> Iterator[tuple[Capture, Samples]]:
                for capture, chunk in interruption.ends(recording.chunks(say)):
                    advance(len(chunk))
                    tuning = Capture(
                        recording.frequency if capture.frequency is None else capture.frequency,
                        arguments.input_rate or capture.sample_rate or rate,
                    )
                    yield tuning, chunk.conj() if arguments.swap_iq else chunk

            wanted = dataclasses.replace(signal, frequency=frequency)
            samples = tuned(chunks(), wanted, arguments.offset)
            is_live = not recording.file.seekable()
            yield Input(samples, signal, recording.sources, is_live, notes)


def _drop_implausible_centre(recording: Recording, arguments: argparse.Namespace) -> None:
    """A frequency alone in a name, as in "test_2MHz.cf32", may well be a bandwidth."""
    centre = recording.frequency
    if recording.frequency_origin != "name" or recording.sample_rate or centre is None:
        return
    rate = arguments.input_rate or arguments.rate or 0
    if arguments.freq is not None and abs(arguments.freq - centre) > rate / 2:
        recording.frequency = None
        recording.notes.append(
            f"the {with_prefix(centre, 'Hz')} in the name is not taken as the centre, since no "
            "known sample rate puts --freq in the band around it"
        )


def _what_was_taken(recording: Recording, arguments: argparse.Namespace) -> Iterator[str]:
    """Only what no option overrides."""
    if recording.channels > 1:
        yield f"{recording.name} has {recording.channels} channels; reading the first"
    taken: dict[str, list[str]] = {}
    if recording.sample_rate and recording.rate_origin and not arguments.input_rate:
        rate = with_prefix(recording.sample_rate, "S/s")
        taken.setdefault(recording.rate_origin, []).append(f"a sample rate of {rate}")
    if recording.frequency and recording.frequency_origin and arguments.offset is None:
        centre = with_prefix(recording.frequency, "Hz")
        taken.setdefault(recording.frequency_origin, []).append(f"a centre of {centre}")
    for origin, values in taken.items():
        yield f"took {' and '.join(values)} from the recording's {origin}"
