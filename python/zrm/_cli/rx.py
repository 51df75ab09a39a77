"""zrm rx: turns bursts from a recording, a pipe or a radio back into the file."""

import argparse
import math
from collections.abc import Iterable, Iterator
from contextlib import ExitStack, closing
from dataclasses import dataclass, field
from typing import TYPE_CHECKING, Any

from .._core.arrays import Samples
from .._link.packet_store import temporary_store
from .._link.reassembly import InOrder, Merger, Reassembler
from .._link.transfer import Transfer
from .._recordings.output import Output, finish, refuse_if_input
from .._zrm import DEFAULT_MAX_OFFSET, DEFAULT_RETRIES, Packet, Receiver, ofdm_rx
from . import interference, iq_input, options
from .console import COMPLETE, INCOMPLETE, Interruption, progress, report_beside_data, say
from .diagnosis import Diagnosis

if TYPE_CHECKING:
    from .._radio import Radio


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
    parser.add_argument(
        "--max-offset",
        type=options.number,
        default=DEFAULT_MAX_OFFSET,
        metavar="BINS",
        help="the largest carrier frequency offset (CFO) to search (default %(default)g)",
    )
    parser.add_argument(
        "--retries",
        type=options.whole(0, 1 << 16),
        default=DEFAULT_RETRIES,
        metavar="N",
        help="candidates to try by list decoding when a packet's CRC fails (default %(default)s)",
    )
    parser.add_argument(
        "--timeout",
        type=options.positive,
        default=math.inf,
        metavar="SECONDS",
        help="how long a radio waits for the next packet",
    )
    options.add_plot(
        parser, "--spectrogram", "a spectrogram with the packets, failed bursts and excised bins"
    )
    options.add_json(parser)
    iq_input.add_arguments(parser)
    options.add_waveform(parser)
    options.add_radio(parser)


@dataclass
class _Result:
    reassembler: Reassembler
    size: int = 0
    heard: int = 0
    """Packets, with their repeats."""
    snr_sum: float = 0
    offset_sum: float = 0
    code: str | None = None
    counters: dict[str, int] = field(default_factory=dict)
    interference: list[dict[str, Any]] = field(default_factory=list)
    cause: str | None = None
    notes: list[str] = field(default_factory=list)
    of_radio: dict[str, Any] = field(default_factory=dict)

    @property
    def transfer(self) -> Transfer:
        return self.reassembler.transfer

    @property
    def band(self) -> str:
        """The interference that was found, in words."""
        return interference.described(self.interference, self.counters)

    def write(self, packets: Iterable[Packet], name: str, stop_when_done: bool) -> None:
        with Output(name) as output:
            for packet in packets:
                self.heard += 1
                self.snr_sum += packet.snr_db
                self.offset_sum += packet.frequency_offset
                self.code = str(packet.code)
                ready = self.reassembler.accept(packet.payload, packet.sequence, packet.end_of_file)
                output.write(b"".join(ready))
                if stop_when_done and self.reassembler.is_done:
                    break
            for data in self.reassembler.finish():
                output.write(data)
            self.size = output.written
            finish([output], self.transfer.complete, say)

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
            "end_of_file": self.transfer.ended,
            "code": self.code,
            "snr_db": round(self.snr_sum / count, 2),
            "frequency_offset": round(self.offset_sum / count, 4),
            "counters": self.counters,
            "interference": self.interference,
            "likely_cause": self.cause,
            "notes": self.notes,
            **self.of_radio,
        }


def _packets_in(
    stream: Iterable[Samples], receiver: Receiver, diagnosis: Diagnosis
) -> Iterator[Packet]:
    found = False
    for chunk in stream:
        packets = receiver.process(chunk)
        found |= bool(packets)
        if not found:
            diagnosis.watch(chunk)
        yield from packets
    yield from receiver.flush()


def _from_recording(
    arguments: argparse.Namespace, interruption: Interruption, result: _Result
) -> None:
    diagnosis = Diagnosis()
    with iq_input.opened(arguments, interruption, "receiving") as source:
        refuse_if_input(arguments.output, source.sources)
        waveform = options.waveform_from(arguments, source.signal.waveform)
        receiver = Receiver(waveform, arguments.max_offset, arguments.retries)
        samples, rate, picture = source.samples, source.signal.sample_rate, None
        if arguments.spectrogram:
            from .spectrogram import Spectrogram

            refuse_if_input(arguments.spectrogram, source.sources)
            picture = Spectrogram(receiver, waveform, rate)
            samples = picture.watching(samples)
        packets = _packets_in(samples, receiver, diagnosis)
        result.write(packets, arguments.output, stop_when_done=arguments.merge and source.is_live)
    result.counters, result.notes = receiver.counters(), source.notes
    result.interference = interference.with_hertz(receiver.interference(), waveform.fft_len, rate)
    if picture:
        picture.save(arguments.spectrogram, result.band)
    if not result.transfer.packets:
        result.cause = diagnosis.cause(waveform, result.counters, result.band)


def _from_radio(
    arguments: argparse.Namespace, radio: "Radio", interruption: Interruption, result: _Result
) -> None:
    from .._radio import Faults, receive

    if arguments.input != "-":
        raise ValueError("give --radio or a recording, not both")
    if arguments.spectrogram:
        raise ValueError("--spectrogram needs a recording or a pipe, not --radio")
    waveform, faults = options.waveform_from(arguments), Faults()
    modem = ofdm_rx(waveform, arguments.max_offset, arguments.retries, radio.sample_rate)
    with (
        progress("listening", None),
        closing(
            receive(radio, waveform, modem, arguments.timeout, interruption, say, faults)
        ) as packets,
    ):
        result.write(packets, arguments.output, stop_when_done=True)
    result.counters = modem.counters()
    result.of_radio = {"overflows": faults.overflows, "radio_failure": faults.failure}
    if not result.transfer.packets:
        result.cause = (
            faults.failure
            or "check --freq, --rate, --gain and --antenna; a recording would tell more"
        )


def run(arguments: argparse.Namespace) -> int:
    radio = options.radio_from(arguments)
    with Interruption() as interruption, ExitStack() as stack:
        result = _Result(
            Merger(stack.enter_context(temporary_store())) if arguments.merge else InOrder()
        )
        if radio:
            _from_radio(arguments, radio, interruption, result)
        else:
            _from_recording(arguments, interruption, result)
    report = result.report()
    if arguments.json:
        report_beside_data(report, arguments.output)
    # With data on stdout, the report has stderr to itself.
    if not (arguments.json and arguments.output == "-"):
        if result.cause:
            say(f"no packets found: {result.cause}")
        elif not arguments.json:
            say(
                (
                    "received {bytes} bytes in {packets} packets of {code}; SNR {snr_db:.1f} dB, "
                    "offset {frequency_offset:+.2f} bins"
                ).format(**report)
            )
        if result.band and result.transfer.packets and not arguments.json:
            say(f"the band holds {result.band}")
        for fault in result.transfer.faults():
            say(fault)
        if result.transfer.files > 1 and not result.transfer.complete:
            say("if these are passes of one file, --merge puts them together")
    return COMPLETE if result.transfer.complete else INCOMPLETE
