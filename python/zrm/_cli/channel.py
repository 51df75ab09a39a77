"""zrm channel: a recording through the simulated channel."""

import argparse
import sys
from collections.abc import Callable
from dataclasses import MISSING, asdict, fields
from typing import Any

from .._core.streams import resampled
from .._recordings.writing import SampleWriter
from .._simulation.channel import HF_CONDITIONS, MAX_DELAY, Channel
from .._simulation.impairments import (
    GainSteps,
    Impairment,
    Impulses,
    LateKeyUp,
    ModulatedSignal,
    Neighbour,
    Tone,
)
from . import iq_input, options
from .console import COMPLETE, INTERRUPTED, Interruption, report_beside_data, say

# Each impairment's option, the notation of its value, and its help.
_IMPAIRMENTS: dict[type[Impairment], tuple[str, str, str]] = {
    Tone: (
        "--tone",
        "BINS,DB[,drift=D][,keying=N]",
        "a tone; it drifts by D bins a sample, and is on and off for N samples each",
    ),
    ModulatedSignal: ("--modulated", "BINS,DB[,WIDTH]", "a QPSK signal (default 1 bin wide)"),
    Neighbour: ("--neighbour", "BINS,DB[,WIDTH]", "a flat band of noise (default 8 bins wide)"),
    Impulses: (
        "--impulses",
        "DB[,INTERVAL[,LENGTH]]",
        "impulses at random (default 4 samples long, and 800 apart on average)",
    ),
    GainSteps: (
        "--gain-steps",
        "DB[,INTERVAL][,signal_only=1]",
        "the gain steps by DB and back at random (default 4000 samples apart on average)",
    ),
    LateKeyUp: ("--late-key-up", "SAMPLES", "mutes the start of each burst that follows silence"),
}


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


def _impairment(kind: type[Impairment]) -> Callable[[str], Impairment]:
    """Reads the arguments of `kind`, in their order or by name: 5.4,20,keying=500."""
    types = {each.name: each.type for each in fields(kind)}
    required = {each.name for each in fields(kind) if each.default is MISSING}

    @options.explained
    def parse(text: str) -> Impairment:
        parts = [part.rpartition("=") for part in text.replace(" ", "").split(",")]
        named = zip(parts, types, strict=False)
        given = {name or in_order: value for (name, _, value), in_order in named}
        if len(given) < len(parts) or not required <= given.keys() <= types.keys():
            raise ValueError(f"{text!r} is not {_IMPAIRMENTS[kind][1]}")
        values: dict[str, Any] = {}
        for name, value in given.items():
            number = options.number(value)
            values[name] = number if number % 1 or types[name] is float else int(number)
        return kind(**values)

    return parse


def _add_impairments(parser: argparse.ArgumentParser) -> None:
    group = parser.add_argument_group(
        "impairments",
        "Each may be given many times. BINS is the centre frequency, and DB a level over the "
        "bursts' mean power.",
    )
    for kind, (option, notation, summary) in _IMPAIRMENTS.items():
        group.add_argument(
            option,
            type=_impairment(kind),
            action="append",
            dest="impairments",
            default=[],
            metavar=notation,
            help=summary,
        )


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
        "--cfo", type=number, default=0, metavar="BINS", help="carrier frequency offset (CFO)"
    )
    parser.add_argument("--ppm", type=number, default=0, help="sampling frequency offset (SFO)")
    parser.add_argument(
        "--taps",
        type=_taps,
        metavar="GAIN[@DELAY],...",
        help="multipath, such as 0.7,1j@3,-0.5@7",
    )
    fading = parser.add_mutually_exclusive_group()
    fading.add_argument(
        "--doppler",
        type=number,
        metavar="BINS",
        help="each tap fades by Clarke's model, with this largest Doppler shift",
    )
    fading.add_argument(
        "--doppler-spread",
        type=number,
        metavar="BINS",
        help="each tap fades by Watterson's model, with this two-sigma Doppler spread",
    )
    fading.add_argument(
        "--hf",
        type=str.lower,
        choices=list(HF_CONDITIONS),
        help="Watterson's HF channel of two paths; it needs the sample rate",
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
    _add_impairments(parser)
    iq_input.add_arguments(parser)
    parser.epilog = "example: zrm channel sent.cf32 -o heard.cf32 --snr 8 --tone 5.4,20"


def _channel_from(arguments: argparse.Namespace, fft_len: int, rate: float | None) -> Channel:
    amplifier, backoff_db = options.amplifier_from(arguments)
    settings: dict[str, Any] = {
        "snr_db": arguments.snr,
        "frequency_offset": arguments.cfo,
        "fft_len": fft_len,
        "clock_ppm": arguments.ppm,
        "doppler": arguments.doppler,
        "phase_noise": arguments.phase_noise,
        "dc_db": arguments.dc,
        "amplifier": amplifier,
        "backoff_db": backoff_db,
        "seed": arguments.seed,
        "impairments": arguments.impairments,
    }
    if not arguments.hf:
        taps = arguments.taps or [1]
        return Channel(taps=taps, doppler_spread=arguments.doppler_spread, **settings)
    if arguments.taps:
        raise ValueError("--hf has its own taps; give --doppler-spread to make yours fade")
    if not rate:
        raise ValueError("--hf needs the rate that the bursts were sent at; give --rate")
    return Channel.hf(arguments.hf, rate, **settings)


def run(arguments: argparse.Namespace) -> int:
    if arguments.output == "-" and sys.stdout.isatty():
        raise ValueError("samples are not for a terminal; give -o or a pipe")
    with (
        Interruption() as interruption,
        iq_input.opened(arguments, interruption, "channel", arguments.output != "-") as source,
    ):
        recorded = source.signal.waveform
        fft_len = arguments.fft_len or (recorded.fft_len if recorded else Channel.fft_len)
        channel = _channel_from(arguments, fft_len, source.signal.sample_rate)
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
            "taps": [[complex(tap).real, complex(tap).imag] for tap in channel.taps],
            "impairments": [
                {"kind": type(each).__name__, **asdict(each)} for each in channel.impairments
            ],
        }
        report_beside_data({"samples": writer.count, **settings}, arguments.output)
    return INTERRUPTED if interruption.is_set() else COMPLETE
