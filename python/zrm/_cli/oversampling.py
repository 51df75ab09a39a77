"""Oversampling and predistortion for zrm tx, and the rate of a recording that was made so."""

import argparse
from collections.abc import Iterable, Iterator
from pathlib import Path

from .._core.amplifier_curve import AmplifierCurve
from .._core.arrays import Samples
from .._core.predistortion import MAX_OVERSAMPLING, OutputStage
from .._recordings.opening import open_recording
from .._recordings.output import refuse_if_input
from .._zrm import Waveform
from . import notations


def add_arguments(parser: argparse.ArgumentParser) -> None:
    group = parser.add_argument_group("amplifier")
    group.add_argument(
        "--oversample",
        type=notations.whole(1, MAX_OVERSAMPLING),
        default=1,
        metavar="N",
        help="send the same signal at N times --rate",
    )
    group.add_argument(
        "--predistort",
        metavar="AMP.json",
        help="undo the amplifier that zrm amplifier measured; needs --oversample, best 4",
    )


def stage_from(
    arguments: argparse.Namespace, waveform: Waveform, is_audio: bool
) -> OutputStage | None:
    """None if the bursts leave as they are."""
    if arguments.oversample == 1 and not arguments.predistort:
        return None
    if is_audio:
        raise ValueError("audio has no room beside its band for --oversample or --predistort")
    curve = None
    if arguments.predistort:
        # At twice the default rate, there is room for the distortion of the third order.
        if arguments.oversample * waveform.fft_len < 4 * len(waveform.carriers):
            raise ValueError("predistortion widens the signal, so it needs room: --oversample 4")
        refuse_if_input(arguments.output, [Path(arguments.predistort)])
        curve = AmplifierCurve.load(arguments.predistort)
    return OutputStage(arguments.oversample, arguments.peak, curve, waveform)


def applied(
    stage: OutputStage, bursts: Iterable[tuple[int, Iterable[Samples]] | None]
) -> Iterator[tuple[int, Iterable[Samples]] | None]:
    """Each burst comes with its length. None, for a pause, is passed on."""
    return (each and (stage.factor * each[0], stage(each[1])) for each in bursts)


def keep_recorded_rate(arguments: argparse.Namespace) -> float:
    """Keeps iq_input from resampling a recording to the signal's rate, which it also states.

    That would filter an amplifier's distortion away. Returns the ratio of the two rates.
    """
    if arguments.rate or arguments.input == "-":
        return 1
    # A pipe can be opened only once.
    if Path(arguments.input).exists() and not Path(arguments.input).is_file():
        return 1
    with open_recording(arguments.input, arguments.format, arguments.recording) as recording:
        recorded, own = arguments.input_rate or recording.sample_rate, recording.signal.sample_rate
    if not recorded or not own:
        return 1
    arguments.rate = recorded
    return float(recorded / own)
