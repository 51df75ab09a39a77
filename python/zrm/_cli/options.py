"""Options that several commands have, and the notations of their values."""

import argparse
import math
import re
from collections.abc import Callable
from pathlib import Path
from typing import TYPE_CHECKING, TypeVar

from .._recordings.audio import CENTRE, MODEM_RATE, ROLLOFF_SHARE, max_offset
from .._recordings.output import descriptor_named
from .._zrm import DEFAULT_MAX_OFFSET, Code, Waveform

if TYPE_CHECKING:
    from .._radio import Radio

Value = TypeVar("Value")
DEFAULT_RATE = 1e6
# Half of these zeros let the amplifier settle before a burst, and half let the radio's filters
# empty after it. Each half outlasts the 128 taps of an AD9361's filter.
RADIO_GAP = 400
# A sweep with more points than this is a slip of the keyboard.
_MOST_POINTS = 1000
# The largest FFT that any block takes. Its bins run from minus half of that.
_LARGEST_FFT = 1 << 16
_PREFIXES = {"": 1, "k": 1e3, "m": 1e6, "g": 1e9}
_SCHEME = ("code", "mcs", "outer_rate", "pilot_interval")
_LAYOUT = ("dc_gap", "spacing", "carriers")


def explained(parse: Callable[[str], Value]) -> Callable[[str], Value]:
    """argparse would hide a ValueError's own words."""

    def parse_or_explain(text: str) -> Value:
        try:
            return parse(text)
        except ValueError as error:
            raise argparse.ArgumentTypeError(str(error)) from None

    return parse_or_explain


@explained
def code(text: str) -> Code:
    return Code(text.encode(errors="replace").decode())


@explained
def mcs(text: str) -> int | str:
    """A row of the MCS table, or a long code's name."""
    name = text.strip().lower().encode(errors="replace").decode()
    Waveform(mcs=name)
    return int(name) if name.isdecimal() else name


@explained
def number(text: str) -> float:
    """Such as 915M, 2.4e9 or 250kHz."""
    match = re.fullmatch(
        r"([-+]?[\d.]+(?:e[-+]?\d+)?)\s*([kmg]?)(?:hz|s/s|sps|db)?", text.strip().lower()
    )
    if not match or not math.isfinite(value := float(match[1]) * _PREFIXES[match[2]]):
        raise ValueError(f"{text!r} is not a number such as 3.5, 250k or 915M")
    return value


@explained
def positive(text: str) -> float:
    if (value := number(text)) <= 0:
        raise ValueError(f"it must be more than 0, not {text}")
    return value


def between(low: float, high: float) -> Callable[[str], float]:
    @explained
    def parse(text: str) -> float:
        if not low <= (value := number(text)) <= high:
            raise ValueError(f"it must be from {low:g} to {high:g}, not {text}")
        return value

    return parse


def whole(low: int, high: int) -> Callable[[str], int]:
    @explained
    def parse(text: str) -> int:
        value = int(text) if text.isdecimal() else number(text)
        if value % 1 or not low <= value <= high:
            raise ValueError(f"it must be a whole number from {low} to {high}, not {text}")
        return int(value)

    return parse


@explained
def numbers(text: str) -> list[float]:
    """Such as 1,2.5 or FIRST:LAST[:STEP]."""
    values: list[float] = []
    for part in text.split(","):
        first, *rest = map(number, part.split(":"))
        last, step = (rest[0] if rest else first), (rest[1] if len(rest) > 1 else 1)
        if len(rest) > 2 or step == 0 or not 0 <= (last - first) / step < _MOST_POINTS:
            raise ValueError(f"{part!r} is not FIRST:LAST[:STEP] with 1 to {_MOST_POINTS} points")
        # The small margin keeps LAST despite rounding, and adding 0.0 turns -0.0 into 0.0.
        values += [
            round(first + i * step, 9) + 0.0 for i in range(int((last - first) / step + 1e-9) + 1)
        ]
    return values


@explained
def bins(text: str) -> list[int]:
    return [whole(-_LARGEST_FFT // 2, _LARGEST_FFT // 2 - 1)(part) for part in text.split(",")]


def add_output(parser: argparse.ArgumentParser, what: str) -> None:
    def name(text: str) -> str:
        return "-" if descriptor_named(text) == 1 else text

    parser.add_argument(
        "-o", "--output", type=name, default="-", metavar="OUT", help=f"{what} (default stdout)"
    )


def add_json(parser: argparse._ActionsContainer) -> None:
    parser.add_argument("--json", action="store_true", help="report as JSON")


def add_seed(parser: argparse.ArgumentParser) -> None:
    parser.add_argument("--seed", type=whole(0, 2**63 - 1), default=0, help="(default 0)")


def add_plot(parser: argparse.ArgumentParser, flag: str = "--plot", what: str = "a plot") -> None:
    @explained
    def picture(name: str) -> str:
        if not name.lower().endswith((".png", ".pdf", ".svg")):
            raise ValueError(f"a plot is .png, .pdf or .svg, not {name!r}")
        if not Path(name).parent.is_dir():
            raise ValueError(f"there is no directory {Path(name).parent}")
        return name

    parser.add_argument(flag, type=picture, metavar="FILE", help=f"save {what}: .png, .pdf or .svg")


def add_peak(parser: argparse.ArgumentParser) -> None:
    parser.add_argument(
        "--peak", type=positive, default=0.7, help="no sample's magnitude passes it (default 0.7)"
    )


def add_max_offset(parser: argparse.ArgumentParser) -> None:
    parser.add_argument(
        "--max-offset",
        type=number,
        metavar="BINS",
        help="the largest carrier frequency offset (CFO) to search "
        f"(default {DEFAULT_MAX_OFFSET:g}; under audio, at least 125 Hz)",
    )


def max_offset_from(arguments: argparse.Namespace, waveform: Waveform, audio: bool) -> float:
    if arguments.max_offset is not None:
        return float(arguments.max_offset)
    return max_offset(waveform, arguments.rate or MODEM_RATE) if audio else DEFAULT_MAX_OFFSET


def add_waveform(parser: argparse.ArgumentParser) -> None:
    group = parser.add_argument_group("waveform")
    size = whole(0, _LARGEST_FFT)
    group.add_argument(
        "--mcs",
        type=mcs,
        metavar="N",
        help="send burst format 2 at this modulation and coding scheme (MCS): a number from "
        "0, the most robust, upward, or long256 or long1024; a receiver needs only those two",
    )
    group.add_argument(
        "--code", type=code, help="text such as III:m=5,q=4,k=1, or a profile (default standard)"
    )
    group.add_argument(
        "--outer-rate", metavar="RATE", help="send format 2 with --code: from 1/2 to 8/9"
    )
    group.add_argument(
        "--pilot-interval", type=size, metavar="N", help="symbols from one pilot to the next"
    )
    group.add_argument(
        "--fft-len",
        type=size,
        metavar="N",
        help="the FFT's size (default twice the number of subcarriers)",
    )
    group.add_argument(
        "--cp-len",
        type=size,
        metavar="N",
        help="samples of cyclic prefix (default a quarter of the FFT)",
    )
    group.add_argument(
        "--rolloff",
        type=size,
        metavar="N",
        help="samples of window between symbols (default a quarter of the cyclic prefix)",
    )
    group.add_argument("--dc-gap", type=size, metavar="N", help="empty bins around DC (default 1)")
    group.add_argument(
        "--spacing", type=size, metavar="N", help="bins from one subcarrier to the next (default 1)"
    )
    group.add_argument(
        "--bins",
        "--carriers",
        dest="carriers",
        type=bins,
        metavar="BINS",
        help="each subcarrier's FFT bin, with commas",
    )


def waveform_from(
    arguments: argparse.Namespace, recorded: Waveform | None = None, audio: bool = False
) -> Waveform:
    """The options, and for those not given what a recording says."""
    names = (*_SCHEME, "fft_len", "cp_len", "rolloff", *_LAYOUT)
    given = {name: value for name in names if (value := getattr(arguments, name)) is not None}
    if recorded and given.keys().isdisjoint(("code", "mcs")):
        given = {name: getattr(recorded, name) for name in _SCHEME if name != "mcs"} | given
    chosen = Waveform(mcs=given["mcs"]).code if "mcs" in given else given.get("code")
    if recorded and chosen and chosen.length == recorded.code.length:
        if given.keys().isdisjoint(_LAYOUT):
            given["carriers"] = recorded.carriers
        # Each of these follows from the one before, so a change leaves the rest to their defaults.
        for name in ("fft_len", "cp_len", "rolloff"):
            if given.setdefault(name, getattr(recorded, name)) != getattr(recorded, name):
                break
    waveform = Waveform(**given)
    if audio and "rolloff" not in given:
        return Waveform(**given, rolloff=int(ROLLOFF_SHARE * waveform.cp_len))
    return waveform


def add_signal(parser: argparse.ArgumentParser) -> None:
    parser.add_argument(
        "--rate",
        type=positive,
        metavar="HZ",
        help="the sample rate that the bursts are sent at "
        "(default 1M for a radio, and 4k under audio)",
    )
    parser.add_argument(
        "--freq", type=number, metavar="HZ", help="their centre frequency, such as 915M"
    )


def add_radio(parser: argparse.ArgumentParser) -> None:
    group = parser.add_argument_group("radio")
    group.add_argument(
        "--radio",
        nargs="?",
        const="uhd",
        metavar="DEVICE",
        help="uhd[:ARGS], or soapy:ARGS such as soapy:driver=hackrf, which need --freq; or "
        "audio[:CARD] for a sound card",
    )
    group.add_argument("--gain", type=number, metavar="DB")
    group.add_argument("--antenna", metavar="NAME")
    group.add_argument(
        "--lo-offset",
        type=number,
        metavar="HZ",
        help="tunes the local oscillator this far from the signal",
    )


def is_sound_card(arguments: argparse.Namespace) -> bool:
    return bool(arguments.radio) and arguments.radio.partition(":")[0].lower() == "audio"


def radio_from(arguments: argparse.Namespace) -> "Radio | None":
    if not arguments.radio:
        if (arguments.gain, arguments.antenna, arguments.lo_offset) != (None, None, None):
            raise ValueError("--gain, --antenna and --lo-offset need --radio")
        return None
    from .._radio import Radio

    if is_sound_card(arguments):
        if (arguments.freq, arguments.gain, arguments.antenna, arguments.lo_offset) != (None,) * 4:
            raise ValueError("a sound card has no --freq, --gain, --antenna or --lo-offset")
        return Radio(arguments.radio, CENTRE, arguments.rate or MODEM_RATE)
    if not arguments.freq or arguments.freq < 0:
        raise ValueError("--radio needs a frequency, such as --freq 915M")
    return Radio(
        arguments.radio,
        arguments.freq,
        arguments.rate or DEFAULT_RATE,
        arguments.gain,
        arguments.antenna,
        arguments.lo_offset or 0,
    )
