"""zrm channel: a recording through the simulated channel."""

import argparse
import dataclasses
import sys

from .._core.streams import resampled
from .._recordings.writing import SampleWriter
from .._simulation.channel import Channel
from . import channel_options, iq_input, notations, options, oversampling
from .console import COMPLETE, INTERRUPTED, report_beside_data, say
from .interruption import Interruption


def add_arguments(parser: argparse.ArgumentParser) -> None:
    parser.add_argument(
        "input", nargs="?", default="-", metavar="IN", help="a recording (default stdin)"
    )
    options.add_output(parser, "a recording")
    parser.add_argument(
        "--output-format", metavar="FORMAT", help="if the name does not tell (default cf32)"
    )
    parser.add_argument(
        "--snr",
        type=notations.number,
        metavar="DB",
        help="the bursts' mean power over the noise's, per sample",
    )
    parser.add_argument(
        "--fft-len",
        type=notations.whole(1, 1 << 16),
        metavar="N",
        help="says how wide a bin is (default the recording's, or 64)",
    )
    parser.add_argument(
        "--output-rate",
        type=notations.positive,
        metavar="HZ",
        help="resample last, as a recorder at that rate would",
    )
    options.add_seed(parser)
    options.add_json(parser)
    channel_options.add_arguments(parser)
    iq_input.add_arguments(parser)
    parser.epilog = "example: zrm channel sent.cf32 -o heard.cf32 --snr 8 --tone 5.4,20"


def _amplifiers_oversampling(arguments: argparse.Namespace) -> int:
    """An amplifier must see what zrm tx --oversample sent, so such a recording keeps its rate."""
    if not channel_options.amplifier_from(arguments)[0]:
        return 1
    trial = argparse.Namespace(**vars(arguments))
    ratio = oversampling.keep_recorded_rate(trial)
    if ratio < 2 or abs(ratio - round(ratio)) > 1e-9:
        return 1
    arguments.rate = trial.rate
    return round(ratio)


def run(arguments: argparse.Namespace) -> int:
    if arguments.output == "-" and sys.stdout.isatty():
        raise ValueError("samples are not for a terminal; give -o or a pipe")
    factor = _amplifiers_oversampling(arguments)
    with (
        Interruption() as interruption,
        iq_input.opened(arguments, interruption, "channel", arguments.output != "-") as source,
    ):
        signal, rate = source.signal, source.signal.sample_rate
        if rate:
            signal = dataclasses.replace(signal, sample_rate=rate / factor)
        fft_len = arguments.fft_len or (signal.waveform or Channel).fft_len
        channel = channel_options.channel_from(
            arguments, fft_len, signal.sample_rate, snr_db=arguments.snr, seed=arguments.seed
        )
        stream = channel._oversampled(factor).stream(source.samples)
        if arguments.output_rate:
            if not rate:
                raise ValueError(
                    "--output-rate needs the rate that the bursts were sent at; give --rate"
                )
            stream, rate = resampled(stream, rate / arguments.output_rate), arguments.output_rate
        with SampleWriter(
            arguments.output, arguments.output_format, signal, source.sources, say, rate
        ) as writer:
            for samples in stream:
                writer.write(samples)
            writer.finish(not interruption.is_set())
    if arguments.json:
        report_beside_data({"samples": writer.count, **channel._settings()}, arguments.output)
    return INTERRUPTED if interruption.is_set() else COMPLETE
