"""zrm tx: turns a file into bursts."""

import argparse
import dataclasses
import sys
from collections.abc import Callable, Iterable, Iterator
from contextlib import ExitStack, nullcontext
from itertools import chain
from pathlib import Path
from typing import IO, Any

from .._core.arrays import CHUNK, Samples
from .._core.blocking import may_block
from .._core.progress import progress
from .._core.streams import silence
from .._link.file_frames import FILE_FRAME, HEADER_BYTES, PLAIN_DATA, data_packets
from .._link.file_sending import MOST_REPAIR, OutgoingFile, outgoing_file
from .._link.packets import NumberedPacket, live_packets_of, packets_of
from .._recordings import audio
from .._recordings.recording import Signal
from .._recordings.writing import SampleWriter, SoundWriter
from .._zrm import Transmitter, Waveform
from . import notations, options, oversampling
from .console import (
    COMPLETE,
    INTERRUPTED,
    counted,
    report_beside_data,
    say,
    with_prefix,
)
from .interruption import Interruption

_Burst = tuple[int, Iterable[Samples]]
"""Its length, and its samples. In a stream of these, None marks a pause of the input."""

# The longest lead-in that any keying could need, in seconds.
_LONGEST_LEAD_IN = 10
# A receiver at the other end of a pipe holds back fewer symbols than this, even with interference.
_SYMBOLS_TO_PUSH_THROUGH = 40


def add_arguments(parser: argparse.ArgumentParser) -> None:
    parser.add_argument(
        "input", nargs="?", default="-", metavar="IN", help="any file (default stdin)"
    )
    options.add_output(parser, ".cf32, .cs16, .cs8, .cu8 or .sigmf-meta; .wav with --audio")
    parser.add_argument("--format", help="of the samples, if the name does not tell (default cf32)")
    parser.add_argument(
        "--packet-size",
        type=notations.whole(1, Waveform.max_payload),
        default=1000,
        metavar="BYTES",
        help="(default 1000)",
    )
    options.add_peak(parser)
    parser.add_argument(
        "--gap",
        type=notations.whole(0, 1 << 24),
        metavar="SAMPLES",
        help=f"zeros for each burst (default 0; a radio's: {options.RADIO_GAP})",
    )
    parser.add_argument(
        "--repair",
        type=notations.between(0, MOST_REPAIR),
        default=0,
        metavar="SHARE",
        help="add erasure-code packets: 0.5 adds half as many again; needs --mcs",
    )
    parser.add_argument(
        "--stream",
        action="store_true",
        help="send the input as soon as it comes, without its length and hash",
    )
    group = parser.add_argument_group("audio")
    group.add_argument(
        "--audio",
        action="store_true",
        help="write a mono WAV for an SSB radio or a loudspeaker; --radio audio plays it instead",
    )
    group.add_argument(
        "--audio-rate",
        type=notations.whole(audio.LOWEST_SOUND_RATE, audio.HIGHEST_SOUND_RATE),
        metavar="HZ",
        help=f"the WAV's sample rate (default {audio.SOUND_RATE})",
    )
    group.add_argument(
        "--lead-in",
        type=notations.between(0, _LONGEST_LEAD_IN),
        metavar="SECONDS",
        help=f"of sound that keys the radio (default {audio.LEAD_IN_SECONDS})",
    )
    oversampling.add_arguments(parser)
    options.add_signal(parser)
    options.add_json(parser)
    options.add_waveform(parser)
    options.add_radio(parser)
    parser.epilog = "example: zrm tx photo.jpg --mcs 2 -o sent.sigmf-meta"


def _check(arguments: argparse.Namespace, waveform: Waveform, is_audio: bool) -> None:
    """Refuses options that contradict each other."""
    is_radio = bool(arguments.radio)
    if is_radio and arguments.output != "-":
        raise ValueError("give --radio or --output, not both")
    options.check_peak(arguments, is_audio)
    if not is_radio and arguments.output == "-" and sys.stdout.isatty():
        to_play = "--radio audio" if is_audio else "--radio"
        raise ValueError(f"samples are not for a terminal; give -o, {to_play} or a pipe")
    if arguments.repair and waveform.format_version == 1:
        raise ValueError("--repair needs burst format 2; give an --mcs, such as 2")
    if arguments.repair and arguments.stream:
        raise ValueError("--repair needs the whole file first, so it cannot go with --stream")
    if not is_audio:
        if (arguments.audio_rate, arguments.lead_in) != (None, None):
            raise ValueError("--audio-rate and --lead-in need --audio")
        return
    if is_radio and not options.is_sound_card(arguments):
        raise ValueError("--audio is for a WAV file, or for --radio audio")
    if is_radio and arguments.audio_rate:
        raise ValueError(f"--audio-rate is for a WAV file; a card runs at {audio.SOUND_RATE} Hz")
    if arguments.freq is not None or (arguments.format or "wav").lower() != "wav":
        raise ValueError("audio is a 16-bit WAV around 1500 Hz, so it takes no --freq or --format")
    audio.check_fits(waveform, arguments.rate or audio.MODEM_RATE)


class _Sender:
    """Makes a file's bursts as they are asked for, and keeps the totals."""

    def __init__(
        self, arguments: argparse.Namespace, waveform: Waveform, interruption: Interruption
    ) -> None:
        self.totals: dict[str, Any] = {"packets": 0, "bytes": 0, "samples": 0}
        """Samples are counted as they leave, with any oversampling, lead-in and tail."""
        self.ended = False
        self._arguments, self._waveform, self._interruption = arguments, waveform, interruption
        self._transmitter = Transmitter(waveform, arguments.peak)
        is_sdr = arguments.radio and not options.is_sound_card(arguments)
        default_gap = options.RADIO_GAP if is_sdr else 0
        self._gap: int = default_gap if arguments.gap is None else arguments.gap

    def bursts(
        self, file: IO[bytes], size: int | None, stack: ExitStack
    ) -> Iterator[_Burst | None]:
        """A file that is sent with its hash is read at once, before any radio is keyed."""
        arguments = self._arguments
        packets: Iterable[tuple[NumberedPacket, int] | None]
        if self._waveform.format_version == 1 or arguments.stream:
            cut = live_packets_of if arguments.stream and not file.seekable() else packets_of
            packets = (each and (each, len(each[0])) for each in cut(file, arguments.packet_size))
            count, frame_type = size and data_packets(size, arguments.packet_size), PLAIN_DATA
        else:
            outgoing = self._prepared(file, stack)
            packets = ((each, outgoing.file_bytes_in(each[1])) for each in outgoing.packets())
            count, frame_type = outgoing.count, FILE_FRAME
        # In a pipeline, the last command shows the progress.
        is_shown = bool(arguments.radio) or arguments.output != "-"
        advance = stack.enter_context(progress("sending", count, is_shown))
        return self._modulated(packets, frame_type, advance)

    def _prepared(self, file: IO[bytes], stack: ExitStack) -> OutgoingFile:
        chunks = self._interruption.ends(iter(lambda: file.read(CHUNK), b""))
        size, share = self._arguments.packet_size, self._arguments.repair
        outgoing = stack.enter_context(outgoing_file(chunks, size, share))
        burst_len = self._waveform.burst_len(HEADER_BYTES + outgoing.manifest.packet_size)
        period = self._arguments.oversample * (burst_len + self._gap)
        self.totals |= {
            "hash": outgoing.manifest.digest.hex(),
            "repair_packets": outgoing.repair,
            "longest_fade": outgoing.longest_fade,
            # A fade that starts inside a burst touches one more than its length holds.
            "longest_fade_samples": max(outgoing.longest_fade - 1, 0) * period,
        }
        return outgoing

    def _modulated(
        self,
        packets: Iterable[tuple[NumberedPacket, int] | None],
        frame_type: int,
        advance: Callable[[float], None],
    ) -> Iterator[_Burst | None]:
        """Each packet comes with the number of the file's bytes that it holds."""
        transmitter, gap = self._transmitter, self._gap
        front = gap // 2 if self._arguments.radio else 0
        for packet in self._interruption.ends(packets):
            if packet is None:
                yield None
                continue
            (payload, sequence, is_last), size = packet
            self.ended = is_last
            length = transmitter._start(payload, sequence, is_last, None, frame_type)
            self.totals["packets"] += 1
            self.totals["bytes"] += size
            advance(1)
            signal = (transmitter._read(min(CHUNK, length - at)) for at in range(0, length, CHUNK))
            yield length + gap, chain(silence(front), signal, silence(gap - front))

    def counted(self, bursts: Iterable[_Burst | None]) -> Iterator[_Burst | None]:
        for burst in bursts:
            self.totals["samples"] += burst[0] if burst else 0
            yield burst


def _keyed(bursts: Iterable[_Burst | None], keying: audio.Keying) -> Iterator[_Burst | None]:
    """Puts the lead-in and the tail around each run of bursts, since VOX drops in a pause."""
    is_keyed = False
    for burst in bursts:
        if burst and not is_keyed:
            yield len(keying.lead_in), [keying.lead_in]
        if is_keyed and not burst:
            yield len(keying.tail), [keying.tail]
        is_keyed = burst is not None
        yield burst
    if is_keyed:
        yield len(keying.tail), [keying.tail]


def _pushed_through(bursts: Iterable[_Burst | None], waveform: Waveform) -> Iterator[_Burst | None]:
    """A receiver that reads a pipe gets no samples in a pause, so zeros go before each."""
    length = _SYMBOLS_TO_PUSH_THROUGH * waveform.symbol_len
    for burst in bursts:
        yield burst or (length, silence(length))


def run(arguments: argparse.Namespace) -> int:
    is_audio = arguments.audio or options.is_sound_card(arguments)
    waveform = options.waveform_from(arguments, audio=is_audio)
    radio = options.radio_from(arguments)
    _check(arguments, waveform, is_audio)
    stage = oversampling.stage_from(arguments, waveform, is_audio)
    rate = arguments.rate or (audio.MODEM_RATE if is_audio else options.DEFAULT_RATE)
    sources = [] if arguments.input == "-" else [Path(arguments.input)]

    with Interruption() as interruption, ExitStack() as stack:
        with may_block():
            file = stack.enter_context(sources[0].open("rb")) if sources else sys.stdin.buffer
        sender = _Sender(arguments, waveform, interruption)
        writer = None if radio else _writer(arguments, waveform, rate, sources)
        stack.enter_context(writer or nullcontext())
        bursts = sender.bursts(file, sources[0].stat().st_size if sources else None, stack)
        if is_audio:
            seconds = audio.LEAD_IN_SECONDS if arguments.lead_in is None else arguments.lead_in
            bursts = _keyed(bursts, audio.Keying.of(waveform, arguments.peak, seconds, rate))
        if writer:
            bursts = _pushed_through(bursts, waveform)
        if stage:
            bursts = oversampling.applied(stage, bursts)
        bursts = sender.counted(bursts)
        if radio:
            from .._radio import Burst, transmit

            radio = dataclasses.replace(radio, sample_rate=arguments.oversample * radio.sample_rate)
            on_air = (burst and Burst(*burst) for burst in bursts)
            sender.totals["underflows"] = transmit(radio, waveform, on_air, say)
        elif writer:
            stream: Iterable[Samples] = chain.from_iterable(each[1] for each in bursts if each)
            if is_audio:
                stream = audio.upconverted(stream, rate, _sound_rate(arguments))
            for samples in stream:
                writer.write(samples)
            writer.finish(sender.ended)

    _report(arguments, waveform, sender, rate, is_audio)
    return COMPLETE if sender.ended else INTERRUPTED


def _sound_rate(arguments: argparse.Namespace) -> int:
    return int(arguments.audio_rate or audio.SOUND_RATE)


def _writer(
    arguments: argparse.Namespace, waveform: Waveform, rate: float, sources: list[Path]
) -> SampleWriter | SoundWriter:
    if arguments.audio:
        return SoundWriter(arguments.output, _sound_rate(arguments), sources, say)
    signal = Signal(waveform, rate, arguments.freq)
    return SampleWriter(
        arguments.output, arguments.format, signal, sources, say, arguments.oversample * rate
    )


def _report(
    arguments: argparse.Namespace, waveform: Waveform, sender: _Sender, rate: float, is_audio: bool
) -> None:
    totals = sender.totals
    if arguments.json:
        report = {"code": str(waveform.code), **totals, "complete": sender.ended}
        report_beside_data(report, "radio" if arguments.radio else arguments.output)
    elif not sender.ended:
        say(f"interrupted after {counted(totals['bytes'], 'byte')}")
    elif arguments.radio or arguments.output != "-":
        length = f"{totals['samples'] / rate:.1f} s" if is_audio else f"{totals['samples']} samples"
        size, packets = counted(totals["bytes"], "byte"), counted(totals["packets"], "packet")
        say(f"sent {size} in {packets}, {length}")
        if totals.get("repair_packets"):
            fade = totals["longest_fade_samples"] / arguments.oversample
            say(
                f"{totals['repair_packets']} are for repair: any {totals['longest_fade']} in a "
                f"row may be lost, or {fade / rate:.3g} s at {with_prefix(rate, 'S/s')}"
            )
