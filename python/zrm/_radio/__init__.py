"""The modem's blocks on a USRP, through gr-uhd, or on a Soapy device."""

import ctypes
import importlib
import math
import os
import queue
import threading
import time
from collections.abc import Callable, Generator, Iterable, Iterator
from contextlib import contextmanager, suppress
from dataclasses import dataclass
from typing import Any, NamedTuple

import pmt
from gnuradio import blocks, gr

from .._zrm import Waveform, ofdm_rx, ofdm_tx

LENGTH_TAG = "packet_len"
_POLL_SECONDS = 0.02
_QUEUED_PACKETS = 64
# The sink returns when the radio has the samples, not when it has sent them.
_DRAIN_SECONDS = 0.5
_RATE_TOLERANCE = 50e-6


@dataclass(frozen=True)
class Radio:
    device: str
    """ "uhd" or "soapy", and after a colon the device's own arguments."""
    frequency: float
    sample_rate: float
    gain: float | None = None
    antenna: str | None = None
    lo_offset: float = 0

    def open(self, waveform: Waveform, transmit: bool) -> list[Any]:
        """Its blocks, in the order that samples pass them."""
        driver, _, arguments = self.device.partition(":")
        openers = {"uhd": self._open_uhd, "usrp": self._open_uhd, "soapy": self._open_soapy}
        if driver.lower() not in openers:
            raise ValueError(
                "a radio is uhd[:ARGS] or soapy:ARGS, as in soapy:driver=hackrf; not "
                f"{self.device!r}"
            )
        if driver.lower() == "soapy":
            self._check_room_for_offset(waveform)
        try:
            chain, rate = openers[driver.lower()](arguments, transmit)
        except (ImportError, RuntimeError, LookupError, ValueError) as error:
            raise OSError(
                f"cannot use the radio {self.device}: {' '.join(str(error).split())}"
            ) from None
        if abs(rate / self.sample_rate - 1) > _RATE_TOLERANCE:
            raise ValueError(
                f"this radio gives {rate:.9g} S/s for {self.sample_rate:.9g}; use a --rate that "
                "both ends can make"
            )
        return chain

    def _open_uhd(self, arguments: str, transmit: bool) -> tuple[list[Any], float]:
        uhd = importlib.import_module("gnuradio.uhd")
        stream = uhd.stream_args(cpu_format="fc32", channels=[0])
        usrp = (
            uhd.usrp_sink(arguments, stream, LENGTH_TAG)
            if transmit
            else uhd.usrp_source(arguments, stream)
        )
        usrp.set_samp_rate(self.sample_rate)
        tuning = (
            uhd.tune_request(self.frequency, self.lo_offset) if self.lo_offset else self.frequency
        )
        usrp.set_center_freq(tuning, 0)
        if self.gain is not None:
            usrp.set_gain(self.gain, 0)
        if self.antenna:
            usrp.set_antenna(self.antenna, 0)
        return [usrp], usrp.get_samp_rate()

    def _open_soapy(self, arguments: str, transmit: bool) -> tuple[list[Any], float]:
        soapy = importlib.import_module("gnuradio.soapy")
        device = (soapy.sink if transmit else soapy.source)(
            arguments, "fc32", 1, "", "", [""], [""]
        )
        if transmit:
            device.set_length_tag_name(LENGTH_TAG)
        device.set_sample_rate(0, self.sample_rate)
        device.set_frequency(0, self.frequency + self.lo_offset)
        if self.gain is not None:
            # gr-soapy would only log this, and go on at the old gain.
            span = device.get_gain_range(0)
            if not span.minimum() <= self.gain <= span.maximum():
                raise ValueError(
                    f"its gain is from {span.minimum():g} to {span.maximum():g} dB, not "
                    f"{self.gain:g}"
                )
            device.set_gain(0, self.gain)
        if self.antenna:
            device.set_antenna(0, self.antenna)
        chain = [device]
        if self.lo_offset:
            # Most Soapy devices have no second mixer to take the offset out again.
            turn = 2 * math.pi * self.lo_offset / self.sample_rate
            chain = (
                [blocks.rotator_cc(-turn), device]
                if transmit
                else [device, blocks.rotator_cc(turn)]
            )
        return chain, device.get_sample_rate(0)

    def _check_room_for_offset(self, waveform: Waveform) -> None:
        room = (0.5 - max(map(abs, waveform.carriers)) / waveform.fft_len) * self.sample_rate
        if abs(self.lo_offset) > room:
            raise ValueError(
                f"on a Soapy device, this rate and FFT leave room for an LO offset of {room:g} "
                f"Hz, not {self.lo_offset:g}"
            )


@contextmanager
def _logs_on_stderr() -> Iterator[None]:
    """GNU Radio and the drivers write to stdout, where the file or the report may be going."""
    saved = os.dup(1)
    os.dup2(2, 1)
    try:
        yield
    finally:
        ctypes.CDLL(None).fflush(None)
        os.dup2(saved, 1)
        os.close(saved)


@contextmanager
def _running(graph: Any, make_chain: Callable[[], list[Any]]) -> Iterator[threading.Thread]:
    """Gives a thread that lives as long as the flowgraph runs."""
    with _logs_on_stderr():
        chain = make_chain()
        graph.connect(*chain)
        graph.start()
        watcher = threading.Thread(target=graph.wait, daemon=True)
        watcher.start()
        try:
            yield watcher
        finally:
            graph.stop()
            watcher.join()


def transmit(
    radio: Radio,
    waveform: Waveform,
    peak: float,
    gap: int,
    packets: Iterable[tuple[bytes, int, bool]],
) -> None:
    """Takes packets no faster than the radio sends them, so none is dropped."""
    # The zeros let the amplifier settle before a burst, and the filters empty after it.
    modem = ofdm_tx(waveform, peak, LENGTH_TAG, pad_front=gap // 2, pad_back=gap - gap // 2)
    with _running(gr.top_block(), lambda: [modem, *radio.open(waveform, transmit=True)]) as watcher:
        for posted, (payload, sequence, last) in enumerate(packets):
            while posted - modem.counters()["sent"] >= _QUEUED_PACKETS:
                watcher.join(_POLL_SECONDS)
                if not watcher.is_alive():
                    raise OSError("the radio stopped before the file was sent")
            metadata = pmt.to_pmt({"sequence": sequence, "end_of_file": last})
            modem._post(
                pmt.intern("pdus"),
                pmt.cons(metadata, pmt.init_u8vector(len(payload), list(payload))),
            )
        modem._post(pmt.intern("system"), pmt.cons(pmt.intern("done"), pmt.from_long(1)))
        watcher.join()
        counters = modem.counters()
        if counters["sent"] != counters["offered"]:
            raise OSError("the radio stopped before the file was sent")
        time.sleep(_DRAIN_SECONDS)


class Heard(NamedTuple):
    payload: bytes
    sequence: int
    end_of_file: bool
    snr_db: float
    frequency_offset: float
    code: str


class _Inbox(gr.basic_block):
    def __init__(self) -> None:
        super().__init__("inbox", None, None)
        self.packets: queue.Queue[Heard] = queue.Queue(4096)
        self.message_port_register_in(pmt.intern("pdus"))
        self.set_msg_handler(pmt.intern("pdus"), self.take)

    def take(self, pdu: Any) -> None:
        metadata = pmt.to_python(pmt.car(pdu))
        # A radio cannot wait. What is dropped shows as a hole in the sequence.
        with suppress(queue.Full):
            self.packets.put_nowait(
                Heard(
                    bytes(pmt.u8vector_elements(pmt.cdr(pdu))),
                    *map(metadata.get, Heard._fields[1:]),
                )
            )


def receive(
    radio: Radio, waveform: Waveform, modem: ofdm_rx, timeout: float, stop: threading.Event
) -> Generator[Heard, None, None]:
    """Until a file ends, `stop` is set, or nothing has come for `timeout` seconds."""
    inbox, graph = _Inbox(), gr.top_block()
    graph.msg_connect(modem, "pdus", inbox, "pdus")
    with _running(graph, lambda: [*radio.open(waveform, transmit=False), modem]) as watcher:
        deadline = time.monotonic() + timeout
        while (
            watcher.is_alive() and not stop.is_set() and time.monotonic() < deadline
        ) or not inbox.packets.empty():
            with suppress(queue.Empty):
                packet = inbox.packets.get(timeout=_POLL_SECONDS)
                yield packet
                deadline = time.monotonic() + timeout
                if packet.end_of_file:
                    return
                if stop.is_set():
                    graph.stop()
