"""Runs a flowgraph that has a radio in it, and notices when the radio fails."""

import threading
import time
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from typing import Any

import pmt
from gnuradio import gr

from .device import Device
from .driver_log import DriverLog

POLL_SECONDS = 0.02
"""How long a thread waits before it looks for a failure again."""
STALL_SECONDS = 3.0
"""A radio that moves no sample for this long has failed. gr-uhd's longest timeout is 1 second."""
# Setting up a stream takes longer, though firmware has been loaded by then.
_STALLS_TO_START = 4
# A sink may sit on one call's samples for as long as they take to send. This is the HackRF's
# buffer, which is larger than GNU Radio's own.
_LONGEST_CALL = 131072


class RadioFailedError(Exception):
    """Says how a failure showed. The driver's log has its cause."""


def connected_source(graph: Any, device: Device) -> Any:
    """Connects a receiving device's stages, and gives the block that has the modem's samples."""
    chain = [device.block, *device.stages]
    if device.stages:
        graph.connect(*chain)
    return chain[-1]


def check_for_discards(log: DriverLog) -> None:
    if log.count("discards"):
        raise RadioFailedError("gr-soapy lost track of a burst, and discarded samples (tG)")


class Listener(gr.basic_block):
    """Calls a function with each message on its port "in"."""

    def __init__(self, take: Callable[[Any], None]) -> None:
        super().__init__("listener", None, None)
        self._take = take
        self.message_port_register_in(pmt.intern("in"))
        self.set_msg_handler(pmt.intern("in"), self.take)

    def take(self, message: Any) -> None:
        """GNU Radio finds a handler by its name, so it must be a method."""
        self._take(message)


class Watchdog:
    """Tells when a count of samples has stood still for too long.

    A radio's failure seldom ends a flowgraph. gr-soapy logs the error and tries again for ever,
    and an exception from gr-uhd ends only that block's thread.
    """

    def __init__(self, device: Device, count: Callable[[], int]) -> None:
        self.seconds = STALL_SECONDS + _LONGEST_CALL / (device.oversampling * device.sample_rate)
        self._count, self._last_count = count, -1
        self._since = time.monotonic()

    def has_stalled(self) -> bool:
        if (count := self._count()) != self._last_count:
            self._last_count, self._since = count, time.monotonic()
        return time.monotonic() - self._since > self.seconds


@contextmanager
def running(graph: Any, *blocks: Any) -> Iterator[threading.Thread]:
    """Gives a thread that lives as long as the flowgraph runs.

    The thread holds the `blocks` too, since a flowgraph does not keep Python's own alive.
    """
    started = threading.Event()

    def run(*_: Any) -> None:
        # If a driver throws as its stream starts, start() waits for that block for ever.
        graph.start()
        started.set()
        graph.wait()

    watcher = threading.Thread(target=run, args=blocks, daemon=True)
    watcher.start()
    if not started.wait(_STALLS_TO_START * STALL_SECONDS):
        raise RadioFailedError("the radio did not start")
    try:
        yield watcher
    finally:
        graph.stop()
        # A driver may never return. The thread then keeps the flowgraph until the process ends.
        watcher.join(STALL_SECONDS)
