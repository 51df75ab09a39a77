"""Options that several commands have."""

import argparse
from pathlib import Path
from typing import TYPE_CHECKING

from .._recordings.audio import CENTRE, MODEM_RATE, MOST_PEAK, ROLLOFF_SHARE, max_offset
from .._recordings.output import descriptor_named
from .._zrm import DEFAULT_MAX_OFFSET, Waveform
from . import notations

if TYPE_CHECKING:
    from .._radio import Radio

DEFAULT_RATE = 1e6
# Half of these zeros let the amplifier settle before a burst, and half let the radio's filters
# empty after it. Each half outlasts the 128 taps of an AD9361's filter.
RADIO_GAP = 400
_SCHEME = ("code", "mcs", "outer_rate", "pilot_interval")
_LAYOUT = ("dc_gap", "spacing", "carriers")


def add_output(parser: argparse.ArgumentParser, what: str) -> None:
    def name(text: str) -> str:
        return "-" if descriptor_named(text) == 1 else text

    parser.add_argument(
        "-o", "--output", type=name, default="-", metavar="OUT", help=f"{what} (default stdout)"
    )


def add_json(parser: argparse._ActionsContainer) -> None:
    parser.add_argument("--json", action="store_true", help="report as JSON")


def add_seed(parser: argparse.ArgumentParser) -> None:
    parser.add_argument("--seed", type=notations.whole(0, 2**63 - 1), default=0, help="(default 0)")


def add_plot(parser: argparse.ArgumentParser, flag: str = "--plot", what: str = "a plot") -> None:
    @notations.explained
    def picture(name: str) -> str:
        if not name.lower().endswith((".png", ".pdf", ".svg")):
            raise ValueError(f"a plot is .png, .pdf or .svg, not {name!r}")
        if not Path(name).parent.is_dir():
            raise ValueError(f"there is no directory {Path(name).parent}")
        return name

    parser.add_argument(flag, type=picture, metavar="FILE", help=f"save {what}: .png, .pdf or .svg")


def add_peak(parser: argparse.ArgumentParser) -> None:
    parser.add_argument(
        "--peak",
        type=notations.positive,
        default=0.7,
        help="no sample's magnitude passes it (default 0.7)",
    )


def check_peak(arguments: argparse.Namespace, is_audio: bool) -> None:
    if arguments.radio and arguments.peak > 1:
        raise ValueError(f"a radio's full scale is 1, so --peak {arguments.peak:g} would clip")
    if is_audio and arguments.peak > MOST_PEAK:
        raise ValueError(f"audio would clip between its samples with a --peak over {MOST_PEAK}")


def add_max_offset(parser: argparse.ArgumentParser) -> None:
    parser.add_argument(
        "--max-offset",
        type=notations.number,
        metavar="BINS",
        help="the largest carrier frequency offset (CFO) to search "
        f"(default {DEFAULT_MAX_OFFSET:g}; under audio, at least 125 Hz)",
    )


def add_swap_iq(parser: argparse._ActionsContainer) -> None:
    parser.add_argument(
        "--swap-iq",
        action="store_true",
        help="undo a mirrored spectrum in what is received, as from the other sideband",
    )


def max_offset_from(arguments: argparse.Namespace, waveform: Waveform, audio: bool) -> float:
    if arguments.max_offset is not None:
        return float(arguments.max_offset)
    return max_offset(waveform, arguments.rate or MODEM_RATE) if audio else DEFAULT_MAX_OFFSET


def add_waveform(parser: argparse.ArgumentParser) -> None:
    group = parser.add_argument_group("waveform")
    size = notations.whole(0, notations.LARGEST_FFT)
    group.add_argument(
        "--mcs",
        type=notations.mcs,
        metavar="N",
        help="send burst format 2 at this modulation and coding scheme (MCS): a number from "
        "0, the most robust, upward, or long256 or long1024; a receiver needs only those two",
    )
    group.add_argument(
        "--code",
        type=notations.code,
        help="text such as III:m=5,q=4,k=1, or a profile (default standard)",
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
        type=notations.bins,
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
        type=notations.positive,
        metavar="HZ",
        help="the sample rate that the bursts are sent at "
        "(default 1M for a radio, and 4k under audio)",
    )
    parser.add_argument(
        "--freq", type=notations.number, metavar="HZ", help="their centre frequency, such as 915M"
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
    group.add_argument("--gain", type=notations.number, metavar="DB")
    group.add_argument("--antenna", metavar="NAME")
    group.add_argument(
        "--lo-offset",
        type=notations.number,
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
