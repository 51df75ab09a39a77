"""zrm rx: turns bursts from a recording, a pipe or a radio back into the file."""

import argparse
import itertools
import math
import select
from collections.abc import Iterable, Iterator
from contextlib import closing
from dataclasses import dataclass, field
from typing import TYPE_CHECKING, Any

from .._core.arrays import Samples
from .._core.progress import progress
from .._link.packet_store import temporary_stores
from .._link.reception import Reception, Until
from .._link.transfer import Transfer
from .._recordings.output import Output, finish, refuse_if_input
from .._zrm import DEFAULT_RETRIES, Packet, Receiver, ofdm_rx
from . import interference, iq_input, notations, options
from .console import (
    COMPLETE,
    INCOMPLETE,
    counted,
    fixed,
    report_beside_data,
    rounded,
    say,
)
from .diagnosis import Diagnosis, has_read_a_header
from .interruption import Interruption

if TYPE_CHECKING:
    from .._radio import Radio

# A pipe that is silent for this long has paused.
_PAUSE_SECONDS = 0.003


def add_arguments(parser: argparse.ArgumentParser) -> None:
    parser.add_argument(
        "input", nargs="?", default="-", metavar="IN", help="a recording (default stdin)"
    )
    options.add_output(parser, "the file")
    parser.add_argument(
        "--merge",
        action="store_true",
        help="put one file together from several passes of a looping transmitter, in any order",
    )
    options.add_max_offset(parser)
    parser.add_argument(
        "--retries",
        type=notations.whole(0, 1 << 16),
        default=DEFAULT_RETRIES,
        metavar="N",
        help="candidates to try by list decoding when a packet's CRC fails (default %(default)s)",
    )
    parser.add_argument(
        "--timeout",
        type=notations.positive,
        default=math.inf,
        metavar="SECONDS",
        help="how long a radio waits for the next packet",
    )
    parser.add_argument(
        "--threads",
        type=notations.whole(1, 1 << 16),
        default=1,
        metavar="N",
        help="that decode bursts, so that weak ones keep up with a radio (default 1)",
    )
    options.add_plot(
        parser, "--spectrogram", "a spectrogram with the packets, failed bursts and excised bins"
    )
    options.add_json(parser)
    iq_input.add_arguments(parser)
    options.add_waveform(parser)
    options.add_radio(parser)
    parser.epilog = "example: zrm rx heard.sigmf-meta -o copy.jpg"


@dataclass
class _Result:
    transfer: Transfer = field(default_factory=Transfer)
    size: int = 0
    heard: int = 0
    """Packets, with their repeats."""
    snr_sum: float = 0
    offset_sum: float = 0
    code: str | None = None
    mcs: int | None = None
    counters: dict[str, int] = field(default_factory=dict)
    interference: list[dict[str, Any]] = field(default_factory=list)
    cause: str | None = None
    notes: list[str] = field(default_factory=list)
    of_radio: dict[str, Any] = field(default_factory=dict)

    @property
    def band(self) -> str:
        """The interference that was found, in words."""
        return interference.described(self.interference, self.counters)

    def write(self, packets: Iterable[Packet], arguments: argparse.Namespace, until: Until) -> None:
        """If the input fails after a packet, what came is still written, as an incomplete file."""
        failure: Exception | None = None

        def until_failure() -> Iterator[Packet]:
            nonlocal failure
            try:
                yield from packets
            except (ValueError, OSError) as error:
                if not self.heard:
                    raise
                failure = error

        with Output(arguments.output) as output, temporary_stores() as stores:
            reception = Reception(stores, arguments.merge, until)
            self.transfer = reception.transfer
            for packet in until_failure():
                self.heard += 1
                self.snr_sum += packet.snr_db
                self.offset_sum += packet.frequency_offset
                self.code, self.mcs = str(packet.code), packet.mcs
                for data in reception.accept(packet):
                    output.write(data)
                if reception.is_done:
                    break
            for data in reception.finish():
                output.write(data)
            self.size = output.written
            finish([output], self.transfer.complete and not failure, say)
        if failure:
            raise failure

    def report(self) -> dict[str, Any]:
        count = self.heard or math.nan
        return {
            "complete": self.transfer.complete,
            "packets": self.transfer.packets,
            "bytes": self.size,
            "missing_count": self.transfer.missing_count,
            "missing": self.transfer.missing,
            "missing_bytes": self.transfer.missing_bytes,
            "repeats": self.transfer.repeats,
            "verified_files": self.transfer.verified,
            "repaired": self.transfer.repaired,
            "more_needed": self.transfer.needed,
            "faults": self.transfer.faults(),
            "end_of_file": self.transfer.has_end,
            "code": self.code,
            "mcs": self.mcs,
            "snr_db": rounded(self.snr_sum / count, 2),
            "frequency_offset": rounded(self.offset_sum / count, 4),
            "counters": self.counters,
            "interference": self.interference,
            "likely_cause": self.cause,
            "notes": self.notes,
            **self.of_radio,
        }


class _Reading:
    """A receiver at work on one way of reading a recording."""

    def __init__(self, source: iq_input.Input, arguments: argparse.Namespace) -> None:
        self.is_audio, self.rate = source.is_audio, source.signal.sample_rate
        self.waveform = options.waveform_from(arguments, source.signal.waveform, self.is_audio)
        max_offset = options.max_offset_from(arguments, self.waveform, self.is_audio)
        self.receiver = Receiver(self.waveform, max_offset, arguments.retries, arguments.threads)
        self.diagnosis, self.picture, samples = (
            Diagnosis(self.is_audio, arguments.swap_iq),
            None,
            source.samples,
        )
        if arguments.spectrogram:
            from .spectrogram import Spectrogram

            refuse_if_input(arguments.spectrogram, source.sources)
            self.picture = Spectrogram(self.receiver, self.waveform, self.rate)
            samples = self.picture.watching(samples)
        self.seconds = 0.0
        self._pipe = source.pipe if arguments.threads > 1 else None
        self.batches = self._batches(samples)

    def promise(self) -> tuple[bool, bool, float]:
        """Of readings that gave no packet, the one with the most is to be diagnosed."""
        has_header = has_read_a_header(self.receiver.counters())
        found = has_header or self.diagnosis.is_mirrored(self.waveform)
        return found, not self.is_audio, self.diagnosis.strongest

    def _batches(self, samples: Iterable[Samples]) -> Iterator[list[Packet]]:
        found = False
        try:
            for chunk in samples:
                packets = self.receiver.process(chunk)
                found |= bool(packets)
                if not found:
                    self.diagnosis.watch(chunk)
                self.seconds += len(chunk) / (self.rate or 1)
                yield packets
                if self._pipe and not select.select([self._pipe], [], [], _PAUSE_SECONDS)[0]:
                    yield self.receiver._wait_for_threads()
        except (ValueError, OSError):
            # The receiver may still hold bursts from before the damage.
            yield self.receiver.flush()
            raise
        yield self.receiver.flush()


def _first_to_deliver(readings: list[_Reading]) -> tuple[_Reading, Iterator[Packet]]:
    """Runs them in step until one finds a packet, and gives up the others."""
    winner, running = readings[0], list(readings)
    first: list[Packet] | None = None
    while len(readings) > 1 and running and not first:
        behind = min(running, key=lambda reading: reading.seconds)
        if first := next(behind.batches, None):
            winner = behind
        elif first is None:
            running.remove(behind)
    # Sound leaks from one side of a card into the other, so the side with the better SNR is taken.
    other_side = [each for each in running if each.is_audio and each is not winner]
    if first and winner.is_audio and other_side and other_side[0].seconds < winner.seconds:
        theirs = next(other_side[0].batches, None)
        if theirs and theirs[0].snr_db > first[0].snr_db:
            winner, first = other_side[0], theirs
    for reading in readings:
        if reading is not winner:
            reading.batches = iter(())
    return winner, itertools.chain(first or [], itertools.chain.from_iterable(winner.batches))


def _from_recording(
    arguments: argparse.Namespace, interruption: Interruption, result: _Result
) -> None:
    with iq_input.opened_every_way(arguments, interruption, "receiving") as sources:
        refuse_if_input(arguments.output, sources[0].sources)
        result.notes, is_live = sources[0].notes, sources[0].is_live
        readings = [_Reading(source, arguments) for source in sources]
        # A reading that is given up must be let go of, or the chunks that it has not read pile up.
        sources.clear()
        reading, packets = _first_to_deliver(readings)
        until = Until.END_OF_PASS if arguments.merge and is_live else Until.END_OF_INPUT
        result.write(packets, arguments, until)
    if not result.heard:
        reading = max(readings, key=_Reading.promise)
    receiver, waveform = reading.receiver, reading.waveform
    result.counters = receiver.counters()
    result.interference = interference.with_hertz(
        receiver.interference(), waveform.fft_len, reading.rate
    )
    if reading.picture:
        reading.picture.save(arguments.spectrogram, result.band)
    if not result.heard:
        result.cause = reading.diagnosis.cause(waveform, result.counters, result.band)
        if readings[0].is_audio != readings[-1].is_audio and not reading.is_audio:
            result.cause += "; that is as IQ samples, and --audio gives the cause as sound"


def _from_radio(
    arguments: argparse.Namespace, radio: "Radio", interruption: Interruption, result: _Result
) -> None:
    from .._radio import Faults, MirrorWatch, receive

    if arguments.input != "-":
        raise ValueError("give --radio or a recording, not both")
    if arguments.spectrogram:
        raise ValueError("--spectrogram needs a recording or a pipe, not --radio")
    if unused := iq_input.given_options(arguments):
        say(f"--radio ignores the options of a recording: {', '.join(unused)}")
    is_audio = options.is_sound_card(arguments)
    waveform, faults = options.waveform_from(arguments, audio=is_audio), Faults()
    max_offset = options.max_offset_from(arguments, waveform, is_audio)
    modem = ofdm_rx(
        waveform, max_offset, arguments.retries, radio.sample_rate, arguments.threads, realtime=True
    )
    mirror = MirrorWatch(modem, waveform, max_offset, arguments.swap_iq)
    packets = receive(
        radio, waveform, modem, mirror, arguments.timeout, interruption.is_set, say, faults
    )
    with progress("listening", None), closing(packets):
        result.write(packets, arguments, Until.WHOLE_FILE)
    result.counters = modem.counters()
    result.of_radio = {"overflows": faults.overflows, "radio_failure": faults.failure}
    if not result.heard:
        settings = "the card and its volume" if is_audio else "--freq, --rate, --gain and --antenna"
        result.cause = (
            mirror.finding or faults.failure or f"check {settings}; a recording would tell more"
        )


def _say_outcome(result: _Result, is_reported: bool) -> None:
    """With a JSON report, only what went wrong."""
    transfer = result.transfer
    if result.cause:
        say(f"no packets found: {result.cause}")
    elif not is_reported:
        size, packets = counted(result.size, "byte"), counted(transfer.packets, "packet")
        scheme = result.code if result.mcs is None else f"MCS {result.mcs}"
        snr = fixed(result.snr_sum / result.heard, 1)
        cfo = rounded(result.offset_sum / result.heard, 2)
        say(f"received {size} in {packets} of {scheme}; SNR {snr} dB, offset {cfo:+.2f} bins")
        if transfer.verified:
            repair = f"; repaired {counted(transfer.repaired, 'packet')}"
            say(f"the length and the hash hold{repair if transfer.repaired else ''}")
        if result.band:
            say(f"the band holds {result.band}")
    for fault in transfer.faults():
        say(fault)
    if transfer.files > 1 and not transfer.complete:
        say("if these are passes of one file, --merge puts them together")


def run(arguments: argparse.Namespace) -> int:
    radio = options.radio_from(arguments)
    result = _Result()
    with Interruption() as interruption:
        if radio:
            _from_radio(arguments, radio, interruption, result)
        else:
            _from_recording(arguments, interruption, result)
    if arguments.json:
        report_beside_data(result.report(), arguments.output)
    # With data on stdout, the report has stderr to itself.
    if not (arguments.json and arguments.output == "-"):
        _say_outcome(result, arguments.json)
    return COMPLETE if result.transfer.complete else INCOMPLETE
