"""The recording that rx, channel, amplifier and pmepr read."""

import argparse
import dataclasses
import functools
import itertools
import sys
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from dataclasses import dataclass
from pathlib import Path
from typing import IO

import numpy as np

from .._core.arrays import Floats, Samples
from .._core.progress import progress
from .._recordings import audio
from .._recordings.opening import open_recording
from .._recordings.recording import Capture, Recording, Signal
from .._recordings.tuning import check_rates, tuned
from . import notations, options
from .console import say, with_prefix
from .interruption import Interruption

# Some recorders state their sound card's true rate, which may be a little under the nominal one.
_SLOWEST_CLOCK = 0.99
# The resampler's limit.
_MOST_DECIMATION = 1024


def add_arguments(parser: argparse.ArgumentParser) -> None:
    group = parser.add_argument_group("recording")
    group.add_argument(
        "--format",
        help="of a pipe or a name that does not tell: cf32 (default), cs16, cs8, cu8, wav, or a "
        "SigMF datatype",
    )
    group.add_argument(
        "--input-rate",
        type=notations.positive,
        metavar="HZ",
        help="its sample rate, which is resampled to --rate (default what its name or header says)",
    )
    group.add_argument(
        "--offset",
        type=notations.number,
        metavar="HZ",
        help="how far above its centre the signal lies (default --freq minus that centre)",
    )
    group.add_argument(
        "--audio", action="store_true", help="it is a WAV of sound and not of IQ, though in stereo"
    )
    options.add_swap_iq(group)
    group.add_argument(
        "--recording", metavar="NAME", help="the one to read, of a SigMF collection or archive"
    )
    options.add_signal(parser)


def given_options(arguments: argparse.Namespace) -> list[str]:
    """Those that only a recording can follow."""
    names = ("format", "input_rate", "offset", "recording")
    return [f"--{name.replace('_', '-')}" for name in names if getattr(arguments, name)]


@dataclass(frozen=True)
class Input:
    samples: Iterator[Samples]
    """At the signal's rate, and centred on it."""
    signal: Signal
    sources: list[Path]
    pipe: IO[bytes] | None = None
    """Its file, if that is a pipe or a device, which may never end."""
    notes: list[str] = dataclasses.field(default_factory=list)
    """What was taken from the recording's name and headers, and what was in doubt."""
    is_audio: bool = False

    @property
    def is_live(self) -> bool:
        return self.pipe is not None


_Chunks = Iterator[tuple[Capture, Samples]]


@contextmanager
def opened(
    arguments: argparse.Namespace,
    interruption: Interruption,
    label: str,
    show_progress: bool = True,
) -> Iterator[Input]:
    """A stereo WAV holds IQ samples, unless --audio says otherwise."""
    with opened_every_way(arguments, interruption, label, show_progress, False) as [source]:
        yield source


@contextmanager
def opened_every_way(
    arguments: argparse.Namespace,
    interruption: Interruption,
    label: str,
    show_progress: bool = True,
    every_way: bool = True,
) -> Iterator[list[Input]]:
    """A stereo WAV may hold IQ, or sound on either side, so it gives all. Read them in step."""
    if arguments.input == "-" and sys.stdin.isatty():
        raise ValueError("name a recording, or send samples through a pipe")
    with open_recording(arguments.input, arguments.format, arguments.recording) as recording:
        ways = _ways_to_read(recording, arguments)
        if not every_way:
            ways = ways[:1]
        elif _as_audio in ways and not recording.is_real:
            ways[-1:] = [functools.partial(_as_audio, side=side) for side in (np.real, np.imag)]
        if _as_iq not in ways:
            # A frequency in its name is the radio's dial, which the sound no longer depends on.
            recording.frequency = None
        _drop_implausible_centre(recording, arguments)
        rate = arguments.input_rate or recording.sample_rate
        total = recording.size and recording.size // recording.stride
        with progress(label, total, show_progress) as advance:

            def chunks() -> _Chunks:
                for capture, chunk in interruption.ends(recording.chunks(say)):
                    advance(len(chunk))
                    tuning = Capture(
                        recording.frequency if capture.frequency is None else capture.frequency,
                        arguments.input_rate or capture.sample_rate or rate,
                    )
                    yield tuning, chunk

            notes = [*recording.notes, *_what_was_taken(recording, arguments)]
            # No name holds the copies, so that one which is given up stops gathering chunks.
            sources = [
                Input(
                    samples,
                    signal,
                    recording.sources,
                    None if recording.file.seekable() else recording.file,
                    notes,
                    way is not _as_iq,
                )
                for way, copy in zip(ways, _copies(chunks(), len(ways)), strict=True)
                for samples, signal in [way(copy, recording, arguments)]
            ]
            for signal in [source.signal for source in sources]:
                check_rates(rate, signal)
            # With data on stdout, a JSON report has stderr to itself.
            if not (arguments.json and getattr(arguments, "output", None) == "-"):
                for note in notes:
                    say(note)
            yield sources


def _copies(chunks: _Chunks, count: int) -> tuple[_Chunks, ...]:
    """itertools.tee frees its items only 57 at a time, so one reader does without it."""
    return itertools.tee(chunks, count) if count > 1 else (chunks,)


def _ways_to_read(recording: Recording, arguments: argparse.Namespace) -> list["_Way"]:
    rate = arguments.input_rate or recording.sample_rate or 0
    if recording.is_real or arguments.audio:
        if not recording.is_wav:
            raise ValueError(f"--audio needs a WAV file, and {recording.name} is none")
        if rate < audio.LOWEST_SOUND_RATE * _SLOWEST_CLOCK:
            raise ValueError(
                f"{recording.name} is real-valued, so it is read as sound, which needs a sample "
                f"rate of 8 kHz or more, not {rate:g} Hz"
            )
        return [_as_audio]
    may_be_sound = (
        recording.is_wav
        and audio.LOWEST_SOUND_RATE * _SLOWEST_CLOCK <= rate <= audio.HIGHEST_SOUND_RATE
        and (arguments.freq, arguments.offset) == (None, None)
        and rate / _MOST_DECIMATION
        <= (arguments.rate or audio.MODEM_RATE)
        < audio.LOWEST_SOUND_RATE
    )
    return [_as_iq, _as_audio] if may_be_sound else [_as_iq]


def _as_iq(
    chunks: _Chunks, recording: Recording, arguments: argparse.Namespace
) -> tuple[Iterator[Samples], Signal]:
    stated, rate = recording.signal, arguments.input_rate or recording.sample_rate
    frequency = stated.frequency if arguments.freq is None else arguments.freq
    wanted = Signal(stated.waveform, arguments.rate or stated.sample_rate or rate, frequency)
    if arguments.swap_iq:
        chunks = ((capture, chunk.conj()) for capture, chunk in chunks)
    centre = recording.frequency if frequency is None else frequency
    return tuned(chunks, wanted, arguments.offset), dataclasses.replace(wanted, frequency=centre)


def _as_audio(
    chunks: _Chunks,
    _: Recording,
    arguments: argparse.Namespace,
    side: Callable[[Samples], Floats] | None = None,
) -> tuple[Iterator[Samples], Signal]:
    """Stereo comes as left + j·right, in which the sound survives on either side or on both.

    `side` takes one of them alone, which leaves the other's noise out.
    """
    if side:
        chunks = ((capture, side(chunk).astype(np.complex64)) for capture, chunk in chunks)
    signal = Signal(sample_rate=arguments.rate or audio.MODEM_RATE)
    samples = tuned(chunks, signal, audio.CENTRE + (arguments.offset or 0))
    return ((chunk.conj() for chunk in samples) if arguments.swap_iq else samples), signal


_Way = Callable[[_Chunks, Recording, argparse.Namespace], tuple[Iterator[Samples], Signal]]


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
