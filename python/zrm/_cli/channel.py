import argparse
import sys

from .._core.streams import resampled
from .._recordings.writing import SampleWriter
from .._simulation.channel import MAX_DELAY, Channel
from . import iq_input, options
from .console import COMPLETE, INTERRUPTED, Interruption, report_beside_data, say


@options.explained
def _taps(text: str) -> list[complex]:
    """Gains with commas between, each at the next delay or at its own: 0.7,1j@3,-0.5@7."""
    taps: list[complex] = []
    for part in text.replace(" ", "").split(","):
        gain, _, delay = part.partition("@")
        place = options.whole(0, MAX_DELAY)(delay) if delay else len(taps)
        taps += [0] * (place + 1 - len(taps))
        try:
            taps[place] += complex(gain)
        except ValueError:
            raise ValueError(f"{gain!r} is not a gain such as 0.7, 1j or 0.3-0.4j") from None
    return taps


def add_arguments(parser: argparse.ArgumentParser) -> None:
    number = options.number
    parser.add_argument(
        "input", nargs="?", default="-", metavar="IN", help="a recording (default stdin)"
    )
    options.add_output(parser, "a recording")
    parser.add_argument(
        "--output-format", metavar="FORMAT", help="if the name does not tell (default cf32)"
    )
    parser.add_argument(
        "--snr",
        type=number,
        metavar="DB",
        help="the bursts' mean power over the noise's, per sample",
    )
    parser.add_argument(
        "--cfo", type=number, default=0, metavar="BINS", help="carrier frequency offset"
    )
    parser.add_argument("--ppm", type=number, default=0, help="sample clock offset")
    parser.add_argument(
        "--taps",
        type=_taps,
        default=[1],
        metavar="GAIN[@DELAY],...",
        help="echoes, such as 0.7,1j@3,-0.5@7",
    )
    parser.add_argument(
        "--doppler", type=number, metavar="BINS", help="makes each tap fade, Rayleigh"
    )
    parser.add_argument(
        "--phase-noise", type=number, default=0, metavar="BINS", help="the linewidth"
    )
    parser.add_argument(
        "--dc", type=number, metavar="DB", help="a DC offset, over the signal's power"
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
    options.add_amplifier(parser)
    options.add_backoff(parser)
    options.add_seed(parser)
    options.add_json(parser)
    iq_input.add_arguments(parser)


def run(arguments: argparse.Namespace) -> int:
    if arguments.output == "-" and sys.stdout.isatty():
        raise ValueError("samples are not for a terminal; give -o or a pipe")
    amplifier, backoff_db = options.amplifier_from(arguments)
    with (
        Interruption() as interruption,
        iq_input.opened(arguments, interruption, "channel", arguments.output != "-") as source,
    ):
        recorded = source.signal.waveform
        channel = Channel(
            snr_db=arguments.snr,
            frequency_offset=arguments.cfo,
            fft_len=arguments.fft_len or (recorded.fft_len if recorded else 64),
            clock_ppm=arguments.ppm,
            taps=arguments.taps,
            doppler=arguments.doppler,
            phase_noise=arguments.phase_noise,
            dc_db=arguments.dc,
            amplifier=amplifier,
            backoff_db=backoff_db,
            seed=arguments.seed,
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
        settings = vars(channel) | {
            "taps": [[complex(tap).real, complex(tap).imag] for tap in channel.taps]
        }
        report_beside_data({"samples": writer.count, **settings}, arguments.output)
    return INTERRUPTED if interruption.is_set() else COMPLETE
