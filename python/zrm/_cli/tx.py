"""zrm tx: turns a file into bursts."""

import argparse
import sys
from collections.abc import Iterator
from contextlib import nullcontext
from itertools import chain
from pathlib import Path

from .._core.arrays import CHUNK, Samples
from .._core.streams import silence
from .._link.packets import packets_of
from .._recordings.recording import Signal
from .._recordings.writing import SampleWriter
from .._zrm import Transmitter, Waveform
from . import options
from .console import COMPLETE, INTERRUPTED, Interruption, progress, report_beside_data, say

# Half of these zeros let the amplifier settle before a burst, and half let the radio's filters
# empty after it. Each half outlasts the 128 taps of an AD9361's filter.
_RADIO_GAP = 400


def add_arguments(parser: argparse.ArgumentParser) -> None:
    parser.add_argument(
        "input", nargs="?", default="-", metavar="IN", help="any file (default stdin)"
    )
    options.add_output(parser, ".cf32, .cs16, .cs8, .cu8 or .sigmf-meta")
    parser.add_argument("--format", help="of the samples, if the name does not tell (default cf32)")
    parser.add_argument(
        "--packet-size",
        type=options.whole(1, Waveform.max_payload),
        default=1000,
        metavar="BYTES",
        help="(default 1000)",
    )
    parser.add_argument(
        "--peak",
        type=options.positive,
        default=0.7,
        help="no sample's magnitude passes it (default 0.7)",
    )
    parser.add_argument(
        "--gap",
        type=options.whole(0, 1 << 24),
        metavar="SAMPLES",
        help=f"zeros for each burst (default 0; a radio's: {_RADIO_GAP})",
    )
    options.add_signal(parser)
    options.add_json(parser)
    options.add_waveform(parser)
    options.add_radio(parser)


def _burst(
    transmitter: Transmitter, packet: tuple[bytes, int, bool], front: int, back: int
) -> tuple[int, Iterator[Samples]]:
    """Its length with the zeros around it, and its samples, which are made as they are read."""
    length = transmitter._start(*packet)
    signal = (transmitter._read(min(CHUNK, length - first)) for first in range(0, length, CHUNK))
    return front + length + back, chain(silence(front), signal, silence(back))


def run(arguments: argparse.Namespace) -> int:
    waveform, radio = options.waveform_from(arguments), options.radio_from(arguments)
    if radio and arguments.output != "-":
        raise ValueError("give --radio or --output, not both")
    if radio and arguments.peak > 1:
        raise ValueError(f"a radio's full scale is 1, so --peak {arguments.peak:g} would clip")
    if not radio and arguments.output == "-" and sys.stdout.isatty():
        raise ValueError("samples are not for a terminal; give -o, --radio or a pipe")
    gap = (_RADIO_GAP if radio else 0) if arguments.gap is None else arguments.gap
    sources = [] if arguments.input == "-" else [Path(arguments.input)]
    totals = {"packets": 0, "bytes": 0, "samples": 0}
    ended = False
    transmitter = Transmitter(waveform, arguments.peak)

    with (
        sources[0].open("rb") if sources else nullcontext(sys.stdin.buffer) as file,
        Interruption() as interruption,
        # In a pipeline, the last command shows the progress.
        progress(
            "sending",
            sources[0].stat().st_size if sources else None,
            bool(radio) or arguments.output != "-",
        ) as advance,
    ):

        def packets() -> Iterator[tuple[bytes, int, bool]]:
            nonlocal ended
            for payload, sequence, ended in interruption.ends(
                packets_of(file, arguments.packet_size)
            ):
                totals["packets"] += 1
                totals["bytes"] += len(payload)
                totals["samples"] += waveform.burst_len(len(payload)) + gap
                advance(len(payload))
                yield payload, sequence, ended

        if radio:
            from .._radio import Burst, transmit

            front = gap // 2
            bursts = (Burst(*_burst(transmitter, each, front, gap - front)) for each in packets())
            totals["underflows"] = transmit(radio, waveform, bursts, say)
        else:
            signal = Signal(waveform, arguments.rate or options.DEFAULT_RATE, arguments.freq)
            with SampleWriter(arguments.output, arguments.format, signal, sources, say) as writer:
                for packet in packets():
                    _, chunks = _burst(transmitter, packet, 0, gap)
                    for samples in chunks:
                        writer.write(samples)
                writer.finish(ended)

    if arguments.json:
        report = {"code": str(waveform.code), **totals, "complete": ended}
        report_beside_data(report, "radio" if radio else arguments.output)
    elif not ended:
        say(f"interrupted after {totals['bytes']} bytes")
    elif radio or arguments.output != "-":
        say("sent {bytes} bytes in {packets} packets, {samples} samples".format(**totals))
    return COMPLETE if ended else INTERRUPTED
