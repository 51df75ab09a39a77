"""Receives packets through a radio."""

import queue
import threading
import time
import warnings
from collections.abc import Callable, Generator
from contextlib import suppress
from dataclasses import dataclass
from typing import Any

from gnuradio import gr

from .._zrm import Packet, Waveform, ofdm_rx
from .device import Radio, Say
from .driver_log import DriverLog
from .drivers import open_device
from .mirror import MirrorWatch
from .running import POLL_SECONDS, Listener, RadioFailedError, Watchdog, connected_source, running

# Packets that may wait for a slow output: at most 32 MB of them.
_QUEUED_PACKETS = 4096


@dataclass
class Faults:
    """What went wrong at a receiving radio."""

    overflows: int = 0
    dropped_packets: int = 0
    """Those that arrived, but found the output too far behind."""
    failure: str | None = None
    """Why the radio ended the reception, if it did."""

    def lines(self) -> list[str]:
        lines = [self.failure] if self.failure else []
        if self.overflows:
            lines.append(
                f"overflows: {self.overflows}; each can cost a packet, so try a lower --rate"
            )
        if self.dropped_packets:
            lines.append(f"dropped {self.dropped_packets} packets, because the output was too slow")
        return lines


def receive(
    radio: Radio,
    waveform: Waveform,
    modem: ofdm_rx,
    mirror: MirrorWatch,
    timeout: float,
    is_stopped: Callable[[], bool],
    say: Say = warnings.warn,
    faults: Faults | None = None,
) -> Generator[Packet, None, None]:
    """Until `is_stopped` says so, the radio fails, or nothing comes for `timeout` seconds.

    A failure raises nothing, so that the caller keeps what arrived. Once the generator is closed,
    `faults` is filled in and has been told to `say`.
    """
    faults = faults or Faults()
    pdus: queue.Queue[Any] = queue.Queue(_QUEUED_PACKETS)

    def take(pdu: Any) -> None:
        try:
            pdus.put_nowait(pdu)
        except queue.Full:  # A radio cannot wait.
            faults.dropped_packets += 1

    graph, listener, log = gr.top_block(), Listener(take), DriverLog()
    graph.msg_connect(modem, "pdus", listener, "in")
    try:
        with log:
            device = open_device(radio, waveform, False, say)
            log.marks = device.marks
            mirror.connect(graph, connected_source(graph, device))
            with running(graph, listener, mirror, device) as watcher:
                watchdog = Watchdog(device, lambda: modem.nitems_read(0))
                deadline, is_listening = time.monotonic() + timeout, True
                while is_listening or not pdus.empty():
                    with suppress(queue.Empty):
                        yield Packet.from_pdu(pdus.get(timeout=POLL_SECONDS))
                        deadline = time.monotonic() + timeout
                    if is_listening:
                        faults.failure = _failure(watcher, watchdog)
                        mirror.report(say)
                        if faults.failure or is_stopped() or time.monotonic() > deadline:
                            is_listening = False
                            graph.stop()
    except RadioFailedError as error:
        faults.failure = str(error)
    except GeneratorExit:
        faults.failure = None  # The caller has all that it wanted.
        raise
    finally:
        faults.overflows = log.count("overflows")
        faults.failure = faults.failure and log.with_cause(faults.failure)
        for line in faults.lines():
            say(line)


def _failure(watcher: threading.Thread, watchdog: Watchdog) -> str | None:
    if not watcher.is_alive():
        return "the radio stopped"
    if watchdog.has_stalled():
        return f"the radio failed, and gave no sample for {watchdog.seconds:.0f} s"
    return None
