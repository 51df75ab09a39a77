"""The options that describe a simulated channel and its amplifier."""

import argparse
from collections.abc import Callable
from dataclasses import MISSING, fields
from typing import Any

from .._core.amplifier_curve import MODELS, AmplifierCurve, name_or_curve
from .._simulation.channel import DEFAULT_BACKOFF_DB, HF_CONDITIONS, MAX_DELAY, Channel
from .._simulation.impairments import (
    GainSteps,
    Impairment,
    Impulses,
    LateKeyUp,
    ModulatedSignal,
    Neighbour,
    Tone,
)
from . import notations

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


@notations.explained
def _taps(text: str) -> list[complex]:
    """Gains with commas between, each at the next delay or at its own: 0.7,1j@3,-0.5@7."""
    taps: list[complex] = []
    for part in text.replace(" ", "").split(","):
        gain, _, delay = part.partition("@")
        place = notations.whole(0, MAX_DELAY)(delay) if delay else len(taps)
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

    @notations.explained
    def parse(text: str) -> Impairment:
        parts = [part.rpartition("=") for part in text.replace(" ", "").split(",")]
        named = zip(parts, types, strict=False)
        given = {name or in_order: value for (name, _, value), in_order in named}
        if len(given) < len(parts) or not required <= given.keys() <= types.keys():
            raise ValueError(f"{text!r} is not {_IMPAIRMENTS[kind][1]}")
        values: dict[str, Any] = {}
        for name, value in given.items():
            number = notations.number(value)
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


@notations.explained
def _amplifier(text: str) -> str | AmplifierCurve:
    return name_or_curve(text.lower() if text.lower() in MODELS else text)


def add_amplifier(parser: argparse._ActionsContainer, default: str | None = None) -> None:
    parser.add_argument(
        "--amplifier",
        type=_amplifier,
        default=default,
        metavar="MODEL",
        help=f"{', '.join(MODELS)}, or a file from zrm amplifier (default {default or 'none'})",
    )


def add_backoff(parser: argparse._ActionsContainer) -> None:
    parser.add_argument(
        "--backoff",
        type=notations.number,
        metavar="DB",
        help="input back-off: saturation over the mean input power (default 3, or for a "
        "file in a channel its measured level; implies rapp)",
    )


def amplifier_from(arguments: argparse.Namespace) -> tuple[str | AmplifierCurve | None, float]:
    if arguments.backoff is None:
        return arguments.amplifier, DEFAULT_BACKOFF_DB
    return arguments.amplifier or "rapp", arguments.backoff


def add_arguments(parser: argparse.ArgumentParser) -> None:
    group, number = parser.add_argument_group("channel"), notations.number
    group.add_argument(
        "--cfo", type=number, default=0, metavar="BINS", help="carrier frequency offset (CFO)"
    )
    group.add_argument("--ppm", type=number, default=0, help="sampling frequency offset (SFO)")
    group.add_argument(
        "--taps",
        type=_taps,
        metavar="GAIN[@DELAY],...",
        help="multipath, such as 0.7,1j@3,-0.5@7",
    )
    fading = group.add_mutually_exclusive_group()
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
    group.add_argument(
        "--phase-noise", type=number, default=0, metavar="BINS", help="the linewidth"
    )
    group.add_argument(
        "--dc", type=number, metavar="DB", help="a DC offset, over the signal's power"
    )
    add_amplifier(group)
    add_backoff(group)
    _add_impairments(parser)


def channel_from(
    arguments: argparse.Namespace, fft_len: int, rate: float | None, **settings: Any
) -> Channel:
    settings |= {
        "frequency_offset": arguments.cfo,
        "fft_len": fft_len,
        "clock_ppm": arguments.ppm,
        "doppler": arguments.doppler,
        "phase_noise": arguments.phase_noise,
        "dc_db": arguments.dc,
        "amplifier": amplifier_from(arguments)[0],
        "backoff_db": arguments.backoff,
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
