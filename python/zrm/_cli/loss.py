"""zrm loss: the whole modem's packet loss against SNR or peak Eb/N0."""

import argparse
import math

from .._simulation.curves import Curve, modem_curve, modem_points
from .._simulation.loss_curves import ModemExperiment
from .._simulation.monte_carlo import Point
from .._zrm import DEFAULT_MAX_OFFSET, DEFAULT_RETRIES
from . import channel_options, notations, options, runs
from .console import fixed, print_table

# The losses whose levels are reported: the usual figures for fading and for white noise.
_TARGETS = (0.1, 0.01)


def _schemes(text: str) -> list[int | str]:
    return [notations.mcs(name) for name in text.split(",")]


def add_arguments(parser: argparse.ArgumentParser) -> None:
    levels = parser.add_mutually_exclusive_group(required=True)
    levels.add_argument(
        "--snr",
        type=notations.numbers,
        metavar="DB",
        help="a burst's mean power over the noise power per sample: a list, or FIRST:LAST[:STEP]",
    )
    levels.add_argument(
        "--peak-ebn0",
        type=notations.numbers,
        metavar="DB",
        help="or its peak power times its length, over its payload bits and that noise power",
    )
    parser.add_argument(
        "--max-cfo",
        type=notations.number,
        default=DEFAULT_MAX_OFFSET,
        metavar="BINS",
        help=f"each burst has a random CFO up to this (default {DEFAULT_MAX_OFFSET:g})",
    )
    parser.add_argument(
        "--retries",
        type=notations.whole(0, 1 << 20),
        default=DEFAULT_RETRIES,
        metavar="N",
        help=f"the receiver's retries against a CRC (default {DEFAULT_RETRIES})",
    )
    parser.add_argument(
        "--rate", type=notations.positive, metavar="HZ", help="the sample rate, which --hf needs"
    )
    runs.add_arguments(parser, max_packets=10_000)
    options.add_waveform(parser)
    # Here a waveform's --mcs takes several, so it replaces the usual one.
    curves = parser.add_argument_group("several curves", conflict_handler="resolve")
    curves.add_argument(
        "--mcs",
        type=_schemes,
        action="extend",
        dest="schemes",
        metavar="N,...",
        help="one curve in burst format 2 for each of these schemes (default: format 1)",
    )
    channel_options.add_arguments(parser)
    parser.epilog = "example: zrm loss --mcs 2,3 --snr -8:-4:0.5 -o loss.json --plot loss.png"


def _print_curves(curves: list[Curve]) -> None:
    rows = []
    for curve in curves:
        assert curve.snr_db is not None and curve.peak_ebn0_db is not None
        columns = (curve.snr_db, curve.peak_ebn0_db, curve.packets, curve.lost, curve.loss)
        rows += [
            [curve.name, fixed(snr, 2), fixed(ebn0, 2), packets, lost, runs.RATE.format(*loss)]
            for snr, ebn0, packets, lost, loss in zip(*columns, strict=True)
        ]
    print_table(["waveform", "SNR", "peak Eb/N0", "packets", "lost", "loss (95%)"], rows)
    for curve in curves:
        level = "an SNR" if curve.axis == "snr_db" else "a peak Eb/N0"
        for target in _TARGETS:
            value, low, high = curve.threshold(target)
            if not math.isnan(value):
                interval = f"{fixed(value, 2)} dB ({fixed(low, 2)} to {fixed(high, 2)})"
                print(f"{curve.name} loses {target:.0%} at {level} of {interval}")


def run(arguments: argparse.Namespace) -> int:
    waveforms = [
        options.waveform_from(argparse.Namespace(**vars(arguments) | {"mcs": mcs}))
        for mcs in arguments.schemes or [None]
    ]
    experiment = ModemExperiment(
        channel_options.channel_from(arguments, waveforms[0].fft_len, arguments.rate),
        arguments.packet_size,
        arguments.max_cfo,
        arguments.retries,
        arguments.seed,
    )
    axis = "snr_db" if arguments.snr else "peak_ebn0_db"

    def curves_of(measured: list[list[Point]]) -> list[Curve]:
        return [modem_curve(experiment, each, axis) for each in measured]

    def plot_curves(measured: list[list[Point]]) -> None:
        from . import plots

        plots.save(plots.loss_curves(experiment, curves_of(measured)), arguments.plot)

    levels_db = arguments.snr or arguments.peak_ebn0
    points = [p for each in waveforms for p in modem_points(experiment, each, axis, levels_db)]
    return runs.simulate(
        arguments, experiment, points, lambda each: _print_curves(curves_of(each)), plot_curves
    )
