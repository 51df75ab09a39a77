"""zrm channel: a recording through the simulated channel."""

import argparse
import sys

from .._core.streams import resampled
from .._recordings.writing import SampleWriter
from .._simulation.channel import Channel
from . import channel_options, iq_input, options
from .console import COMPLETE, INTERRUPTED, Interruption, report_beside_data, say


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
        type=options.number,
        metavar="DB",
        help="the bursts' mean power over the noise's, per sample",
    )
    parser.add_argument(
        "--fft-len",
        type=options.whole(1, 1 << 16),
        metavar="N",
        help="says how wide a bin is (default the recording's, or 64)",
    )
    parser.add_argument(
        "--output-rate",
        type=options.positive,
        metavar="HZ",
        help="resample last, as a recorder at that rate would",
    )
    options.add_seed(parser)
    options.add_json(parser)
    channel_options.add_arguments(parser)
    iq_input.add_arguments(parser)
    parser.epilog = "example: zrm channel sent.cf32 -o heard.cf32 --snr 8 --tone 5.4,20"


def run(arguments: argparse.Namespace) -> int:
    if arguments.output == "-" and sys.stdout.isatty():
        raise ValueError("samples are not for a terminal; give -o or a pipe")
    with (
        Interruption() as interruption,
        iq_input.opened(arguments, interruption, "channel", arguments.output != "-") as source,
    ):
        recorded = source.signal.waveform
        fft_len = arguments.fft_len or (recorded.fft_len if recorded else Channel.fft_len)
        channel = channel_options.channel_from(
            arguments, fft_len, source.signal.sample_rate, snr_db=arguments.snr, seed=arguments.seed
        )
        stream, rate = channel.stream(source.samples), arguments.output_rate
        if rate:
            if not source.signal.sample_rate:
                raise ValueError(
                    "--output-rate needs the rate that the bursts were sent at; give --rate"
                )
            stream = resampled(stream, source.signal.sample_rate / rate)
        with SampleWriter(
            arguments.output, arguments.output_format, source.signal, source.sources, say, rate
        ) as writer:
            for samples in stream:
                writer.write(samples)
            writer.finish(not interruption.is_set())
    if arguments.json:
        report_beside_data({"samples": writer.count, **channel._settings()}, arguments.output)
    return INTERRUPTED if interruption.is_set() else COMPLETE
