"""zrm pmepr: the peaks (their CCDF) and the spectrum of a code or a recording."""

import argparse
from pathlib import Path
from typing import Any

import numpy as np

from .._core.arrays import from_db, to_db
from .._core.checks import require_range
from .._core.progress import progress
from .._core.waveforms import span_of
from .._recordings.output import refuse_if_input
from .._recordings.peaks import peaks_of
from .._recordings.spectrum import Spectrum
from .._simulation.words import random_bits
from .._zrm import Code, PeakMeter, PeakReport, Transmitter, Waveform
from . import iq_input, notations, options, oversampling
from .console import (
    COMPLETE,
    INTERRUPTED,
    fixed,
    json_text,
    print_table,
    printable,
    with_prefix,
)
from .interruption import Interruption

_SHARES = (1e-1, 1e-2, 1e-3, 1e-4)
# By default a code's words are measured on this many subcarriers in all, which gives the standard
# code 13 peaks beyond the rarest share. They are made in batches of 1 MB.
_SUBCARRIERS_MEASURED, _SUBCARRIERS_PER_BATCH = 1 << 22, 1 << 17
# By default, channels lie this many of their widths apart: 40 bins for the default waveform's 33.
_SPACING_OVER_WIDTH = 40 / 33
# A code's spectrum is that of so many samples of its bursts, which give its ACLR to 0.3 dB.
_SAMPLES_FOR_SPECTRUM, _PAYLOAD_BYTES = 1 << 17, 100


def add_arguments(parser: argparse.ArgumentParser) -> None:
    parser.add_argument(
        "input",
        nargs="?",
        metavar="IN",
        help="a recording of any waveform (default stdin, unless --code is given)",
    )
    parser.add_argument(
        "--code",
        type=notations.code,
        action="append",
        default=[],
        help="measure its words; may be repeated",
    )
    parser.add_argument(
        "--words",
        type=notations.whole(1, 10**12),
        metavar="N",
        help="of each code; a smaller code is measured whole (default 4M subcarriers' worth)",
    )
    parser.add_argument(
        "--uncoded",
        action="store_true",
        help="also measure uncoded QPSK of the first code's length",
    )
    parser.add_argument(
        "--window",
        type=notations.whole(1, 1 << 24),
        metavar="SAMPLES",
        help="for each peak of a recording (default a symbol, or 80)",
    )
    parser.add_argument(
        "--bound",
        type=notations.number,
        metavar="DB",
        help="count the peaks over it (default for --code: its bound)",
    )
    parser.add_argument(
        "--idle",
        type=notations.number,
        default=25,
        metavar="DB",
        help="stretches this far under the strongest are gaps; 0 leaves out only zeros (default "
        "25)",
    )
    parser.add_argument(
        "--channel-width",
        type=notations.positive,
        metavar="HZ",
        help="for the adjacent channel leakage ratio (ACLR); with no sample rate, a share of it "
        "(default the subcarriers' span, or the occupied bandwidth)",
    )
    parser.add_argument(
        "--channel-spacing",
        type=notations.positive,
        metavar="HZ",
        help="from centre to centre (default 40/33 of the width)",
    )
    options.add_seed(parser)
    options.add_json(parser)
    options.add_plot(parser)
    iq_input.add_arguments(parser)
    parser.epilog = "example: zrm pmepr heard.sigmf-meta --channel-spacing 625k --plot peaks.png"


def ccdf_curve(name: str, peaks: PeakReport, bound: float = 0) -> dict[str, Any]:
    return {
        "name": name,
        "count": peaks.count,
        "max": peaks.maximum,
        "max_db": to_db(peaks.maximum),
        "bound_db": to_db(bound) if bound else None,
        "over_bound": peaks.over_bound if bound else None,
        "levels_db": [round(float(level), 2) for level in peaks.levels_db],
        "ccdf": peaks.ccdf.tolist(),
    }


def _spectral_figures(
    spectrum: Spectrum, span: float | None, rate: float | None, arguments: argparse.Namespace
) -> dict[str, Any]:
    """`span` is that of the subcarriers, if it is known. Widths are shares of the sample rate."""
    if not spectrum.power.any():
        return {}
    centre, occupied = spectrum.occupied()
    unit = rate or 1
    width = arguments.channel_width / unit if arguments.channel_width else span or occupied
    spacing = (arguments.channel_spacing or 0) / unit or _SPACING_OVER_WIDTH * width
    if arguments.channel_width or arguments.channel_spacing:
        if not rate and max(width, spacing) > 1:
            raise ValueError("a channel in hertz needs the sample rate; give --rate")
        if spacing < width:
            raise ValueError(f"channels {width * unit:g} wide need a spacing of at least that")
    leakage = spectrum.leakage(centre, width, spacing)
    density = spectrum.power / spectrum.power.max()
    return {
        "sample_rate": rate,
        "occupied_bandwidth": occupied,
        "occupied_bandwidth_hz": rate and occupied * rate,
        "channel_centre": centre,
        "channel_width": width,
        "channel_spacing": spacing,
        "aclr_db": leakage.aclr_db,
        "adjacent_share_seen": leakage.share_seen,
        "spectrum_db": np.round(10 * np.log10(density + 1e-20), 1).tolist(),
    }


def _spectrum_of_bursts(code: Code, arguments: argparse.Namespace) -> dict[str, Any]:
    """Of the code's default waveform, if it can make one."""
    try:
        waveform = Waveform(code)
    except ValueError:
        return {}
    rng = np.random.default_rng(arguments.seed)
    transmitter, spectrum = Transmitter(waveform), Spectrum()
    count = -(-_SAMPLES_FOR_SPECTRUM // waveform.burst_len(_PAYLOAD_BYTES))
    for _ in spectrum.watch(transmitter.burst(rng.bytes(_PAYLOAD_BYTES), i) for i in range(count)):
        pass
    return _spectral_figures(spectrum, span_of(waveform), arguments.rate, arguments)


def _of_code(code: Code, name: str, bound: float, arguments: argparse.Namespace) -> dict[str, Any]:
    rng, meter = np.random.default_rng(arguments.seed), PeakMeter(code.length, "carriers")
    words = min(arguments.words or _SUBCARRIERS_MEASURED // code.length, 1 << code.bits)
    batch = _SUBCARRIERS_PER_BATCH // code.length
    with progress(name, words) as advance:
        for first in range(0, words, batch):
            count = min(batch, words - first)
            bits: Any = random_bits(rng, count, code.bits)
            if words == 1 << code.bits:
                bits = np.arange(first, first + count)[:, np.newaxis] >> np.arange(code.bits) & 1
            meter.measure(code.modulate(code.encode(bits)))
            advance(count)
    return ccdf_curve(name, meter.finish(bound), bound) | _spectrum_of_bursts(code, arguments)


def _of_recording(
    bound: float, arguments: argparse.Namespace, interruption: Interruption
) -> dict[str, Any]:
    ratio, spectrum = oversampling.keep_recorded_rate(arguments), Spectrum()
    with iq_input.opened(arguments, interruption, "measuring") as source:
        if arguments.plot:
            refuse_if_input(arguments.plot, source.sources)
        waveform = source.signal.waveform
        window = arguments.window or max(round(ratio * (waveform or Waveform()).symbol_len), 1)
        peaks = peaks_of(spectrum.watch(source.samples), window, arguments.idle, bound)
    name = "standard input" if arguments.input == "-" else printable(Path(arguments.input).name)
    if not peaks.count:
        raise ValueError(f"{name} is empty or silent, so it has no peaks")
    span, rate = span_of(waveform) / ratio if waveform else None, source.signal.sample_rate
    return ccdf_curve(name, peaks, bound) | _spectral_figures(spectrum, span, rate, arguments)


def _describe_spectrum(curve: dict[str, Any]) -> str:
    def width(share: float) -> str:
        rate = curve["sample_rate"]
        return (
            with_prefix(float(f"{share * rate:.4g}"), "Hz") if rate else f"{share:.3f} of the rate"
        )

    text = f"{curve['name']}: 99% of the power in {width(curve['occupied_bandwidth'])}; "
    if not (seen := curve["adjacent_share_seen"]):
        return text + "the adjacent channels lie outside the sample rate"
    text += (
        f"ACLR {fixed(curve['aclr_db'], 1)} dB, for channels {width(curve['channel_width'])} wide "
        f"and {width(curve['channel_spacing'])} apart"
    )
    return text + (f" (the sample rate covers {seen:.0%} of the adjacent ones)" if seen < 1 else "")


def _level_at(curve: dict[str, Any], share: float) -> str:
    if curve["count"] * share < 1:
        return "-"
    level = next(
        level
        for level, above in zip(curve["levels_db"], curve["ccdf"], strict=True)
        if above <= share
    )
    return fixed(min(level, curve["max_db"]), 2)


def run(arguments: argparse.Namespace) -> int:
    if arguments.uncoded and not arguments.code:
        raise ValueError("--uncoded takes its length from a --code")
    require_range("--idle", arguments.idle, 0, 300)
    if arguments.bound is not None:
        require_range("--bound", arguments.bound, 0, 90)
    bound = 0.0 if arguments.bound is None else from_db(arguments.bound)
    curves = [
        _of_code(code, str(code), bound or code.pmepr_bound, arguments) for code in arguments.code
    ]
    if arguments.uncoded:
        m = arguments.code[0].m
        curves.append(_of_code(Code("ZRM", m=m, q=4, r=m), "uncoded QPSK", bound, arguments))
    with Interruption() as interruption:
        if arguments.input or not curves:
            arguments.input = arguments.input or "-"
            curves.insert(0, _of_recording(bound, arguments, interruption))

    if arguments.json:
        print(json_text({"command": arguments.command, "curves": curves}))
    else:
        print_table(
            [
                "peak over mean, dB",
                "peaks",
                *(f"1 in {1 / share:.0f}" for share in _SHARES),
                "max",
                "bound",
                "over it",
            ],
            (
                [
                    curve["name"],
                    curve["count"],
                    *(_level_at(curve, share) for share in _SHARES),
                    fixed(curve["max_db"], 2),
                    *(
                        ["-", "-"]
                        if curve["bound_db"] is None
                        else [f"{curve['bound_db']:.2f}", curve["over_bound"]]
                    ),
                ]
                for curve in curves
            ),
        )
        for curve in curves:
            if "aclr_db" in curve:
                print(_describe_spectrum(curve))
    if arguments.plot:
        from . import plots

        plots.save(plots.peaks(curves), arguments.plot)
    return INTERRUPTED if interruption.is_set() else COMPLETE
