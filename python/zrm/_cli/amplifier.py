"""zrm amplifier: learns an amplifier's AM/AM and AM/PM from a recording of our own bursts."""

import argparse
import math
import warnings
from pathlib import Path

import numpy as np

from .._core import streams
from .._core.arrays import Samples
from .._recordings.amplifier_fit import LOWEST_TRUSTED, MOST_SENT, measure
from .._recordings.opening import open_recording
from .._recordings.output import refuse_if_input, write_file
from .._zrm import amplify
from . import iq_input, options, oversampling
from .console import COMPLETE, INTERRUPTED, fixed, report_beside_data, say
from .interruption import Interruption


def add_arguments(parser: argparse.ArgumentParser) -> None:
    parser.add_argument("sent", metavar="SENT", help="the samples that zrm tx wrote")
    parser.add_argument("input", metavar="HEARD", help="a recording of the amplifier's output")
    options.add_output(parser, "the amplifier file, such as amp.json")
    parser.add_argument(
        "--sent-format", metavar="FORMAT", help="of SENT, if its name does not tell (default cf32)"
    )
    options.add_json(parser)
    options.add_plot(parser)
    iq_input.add_arguments(parser)
    parser.description = (
        f"{parser.description} The options under recording describe HEARD, but --rate is the "
        "sample rate of SENT."
    )
    parser.epilog = "example: zrm amplifier sent.sigmf-meta heard.cs16 -o amp.json --plot amp.png"


def _read_sent(arguments: argparse.Namespace) -> tuple[Samples, list[Path]]:
    """Also tells `arguments` of the rate and the centre that HEARD must be brought to."""
    if arguments.sent == arguments.input == "-":
        raise ValueError("only one of SENT and HEARD can come through a pipe")
    with open_recording(arguments.sent, arguments.sent_format, None) as recording:
        arguments.rate = arguments.rate or recording.sample_rate
        if arguments.freq is None:
            arguments.freq = recording.signal.frequency
        chunks, count = [], 0
        for _, chunk in recording.chunks(say):
            chunks.append(chunk)
            if (count := count + len(chunk)) >= MOST_SENT:
                break
        return streams.joined(streams.finite(chunks)), recording.sources


def run(arguments: argparse.Namespace) -> int:
    sent, sources = _read_sent(arguments)
    oversampling.keep_recorded_rate(arguments)
    with (
        Interruption() as interruption,
        iq_input.opened(arguments, interruption, "reading") as source,
        warnings.catch_warnings(record=True) as caught,
    ):
        for name in filter(None, (arguments.output, arguments.plot)):
            refuse_if_input(name, [*sources, *source.sources])
        measurement = measure(sent, source.samples)
    if interruption.is_set() and not source.is_live:
        say("interrupted")
        return INTERRUPTED

    curve, cautions = measurement.curve, [str(each.message) for each in caught]
    # A rounded peak is easier to type, and rounding down keeps it on the measured curve.
    digits = 2 - math.floor(math.log10(curve.best_peak))
    peak = math.floor(curve.best_peak * 10**digits) / 10**digits
    margin_db = 20 * math.log10(curve.saturation / float(np.abs(amplify([peak], curve))[0]))
    report = {
        "saturation": curve.saturation,
        "peak": peak,
        "compression_db": round(measurement.compression_db, 2),
        "residual_db": round(measurement.residual_db, 1),
    }
    write_file(arguments.output, curve._text(**report).encode())
    if arguments.json:
        notes = {"clock_ppm": measurement.clock_ppm, "warnings": cautions}
        report_beside_data(report | notes, arguments.output)
    else:
        trusted = curve.points[int(LOWEST_TRUSTED * len(curve.points)) :]
        phase = np.ptp([degrees for _, _, degrees in trusted])
        say(
            f"the amplifier saturates at {curve.saturation:.3g}, in units of the samples at its "
            f"full gain; it was driven {measurement.compression_db:.1f} dB into compression, with "
            f"{phase:.1f} degrees of AM/PM, and the fit leaves {measurement.residual_db:.0f} dB"
        )
        name = "AMP.json" if arguments.output == "-" else arguments.output
        say(
            f"send with --peak {peak:g} --oversample 4 --predistort {name}, at the same gain; the "
            f"peaks then lie {fixed(margin_db, 2)} dB under saturation"
        )
        for caution in cautions:
            say(caution)
    if arguments.plot:
        from . import plots

        plots.save(plots.amplifier(measurement), arguments.plot)
    return COMPLETE
