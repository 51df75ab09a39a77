import argparse
import math
from collections.abc import Iterable, Iterator
from contextlib import closing
from dataclasses import dataclass, field
from typing import TYPE_CHECKING, Any

from .._core.arrays import Samples
from .._link.transfer import Transfer
from .._recordings.output import Output, finish, refuse_if_input
from .._zrm import Packet, Receiver, ofdm_rx
from . import iq_input, options
from .console import COMPLETE, INCOMPLETE, Interruption, progress, report_beside_data, say
from .diagnosis import Diagnosis

if TYPE_CHECKING:
    from .._radio import Heard, Radio


def add_arguments(parser: argparse.ArgumentParser) -> None:
    parser.add_argument(
        "input", nargs="?", default="-", metavar="IN", help="a recording (default stdin)"
    )
    options.add_output(parser, "the file")
    parser.add_argument(
        "--max-offset",
        type=options.number,
        default=4,
        metavar="BINS",
        help="the frequency offset to search (default 4)",
    )
    parser.add_argument(
        "--retries",
        type=options.whole(0, 1 << 16),
        default=1024,
        metavar="N",
        help="runners-up to try on a packet whose CRC fails (default 1024)",
    )
    parser.add_argument(
        "--timeout",
        type=options.positive,
        default=math.inf,
        metavar="SECONDS",
        help="how long a radio waits for the next packet",
    )
    options.add_json(parser)
    iq_input.add_arguments(parser)
    options.add_waveform(parser)
    options.add_radio(parser)


@dataclass
class _Result:
    transfer: Transfer = field(default_factory=Transfer)
    size: int = 0
    snr_sum: float = 0
    offset_sum: float = 0
    code: str | None = None
    counters: dict[str, int] = field(default_factory=dict)
    cause: str | None = None

    def write(self, packets: Iterable["Packet | Heard"], name: str) -> None:
        with Output(name) as output:
            for packet in packets:
                if self.transfer.accept(packet.payload, packet.sequence, packet.end_of_file):
                    output.write(packet.payload)
                    self.snr_sum += packet.snr_db
                    self.offset_sum += packet.frequency_offset
                    self.code = str(packet.code)
            self.size = output.written
            finish([output], self.transfer.complete, say)

    def report(self) -> dict[str, Any]:
        count = self.transfer.packets or math.nan
        return {
            "complete": self.transfer.complete,
            "packets": self.transfer.packets,
            "bytes": self.size,
            "missing_count": self.transfer.missing_count,
            "missing": self.transfer.missing,
            "end_of_file": self.transfer.ended,
            "code": self.code,
            "snr_db": round(self.snr_sum / count, 2),
            "frequency_offset": round(self.offset_sum / count, 4),
            "counters": self.counters,
            "likely_cause": self.cause,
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


def _from_recording(arguments: argparse.Namespace, interruption: Interruption) -> _Result:
    result, diagnosis = _Result(), Diagnosis()
    with iq_input.opened(arguments, interruption, "receiving") as source:
        refuse_if_input(arguments.output, source.sources)
        waveform = options.waveform_from(arguments, source.signal.waveform)
        receiver = Receiver(waveform, arguments.max_offset, arguments.retries)
        result.write(_packets_in(source.samples, receiver, diagnosis), arguments.output)
    result.counters = receiver.counters()
    if not result.transfer.packets:
        result.cause = diagnosis.cause(waveform, result.counters)
    return result


def _from_radio(
    arguments: argparse.Namespace, radio: "Radio", interruption: Interruption
) -> _Result:
    from .._radio import receive

    if arguments.input != "-":
        raise ValueError("give --radio or a recording, not both")
    result, waveform = _Result(), options.waveform_from(arguments)
    modem = ofdm_rx(waveform, arguments.max_offset, arguments.retries, radio.sample_rate)
    with (
        progress("listening", None),
        closing(receive(radio, waveform, modem, arguments.timeout, interruption)) as packets,
    ):
        result.write(packets, arguments.output)
    result.counters = modem.counters()
    if not result.transfer.packets:
        result.cause = "check --freq, --rate, --gain and --antenna; a recording would tell more"
    return result


def run(arguments: argparse.Namespace) -> int:
    radio = options.radio_from(arguments)
    with Interruption() as interruption:
        result = (
            _from_radio(arguments, radio, interruption)
            if radio
            else _from_recording(arguments, interruption)
        )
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
        for fault in result.transfer.faults():
            say(fault)
    return COMPLETE if result.transfer.complete else INCOMPLETE
