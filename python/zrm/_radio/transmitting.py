"""Sends bursts through a radio, to their last sample."""

import queue
import threading
import time
from collections import Counter
from collections.abc import Callable, Iterable, Iterator
from contextlib import suppress
from typing import Any, NamedTuple

import numpy as np
import pmt
from gnuradio import gr

from .._core.arrays import Samples
from .._core.blocking import may_block
from .._core.streams import silence
from .._zrm import Waveform
from .device import LENGTH_TAG, Device, Radio, Say
from .driver_log import DriverLog
from .drivers import open_device
from .running import POLL_SECONDS, Listener, RadioFailedError, Watchdog, check_for_discards, running
from .uhd import events_in

# Enough to ride out a pause of the thread that makes the bursts, in at most 32 MB.
_QUEUED_CHUNKS = 64
# The next burst is made when so little waits. Live input thus gathers into full packets while the
# radio is busy, and is not delayed when it is not.
_BACKLOG_SECONDS = 0.25
# Python may keep a thread waiting for 5 ms. This lasts more than twice that at 20 MS/s.
_BUFFERED_SAMPLES = 1 << 18
# After a USRP's last sample is due, this covers the way to the radio and its last events.
_DRAIN_SECONDS = 0.5


class Burst(NamedTuple):
    length: int
    chunks: Iterable[Samples]


class _Feeder(gr.sync_block):
    """A source of tagged bursts. It adds the zeros that push them through a driver's buffers."""

    def __init__(self, device: Device) -> None:
        super().__init__("feeder", None, [np.complex64])
        self.chunks: queue.Queue[tuple[Samples, int] | None] = queue.Queue(_QUEUED_CHUNKS)
        """Each with its burst's length if it is the first, or else with 0. None ends them."""
        self.abandoned = threading.Event()
        self.sent_by = time.monotonic()
        """When the radio will have sent all that it was given, if it never waits."""
        self.has_ended = False
        self.padding = 0
        """How many zeros it has added."""
        self.set_min_output_buffer(0, _BUFFERED_SAMPLES)
        self._device = device
        self._chunk: Samples = np.zeros(0, np.complex64)
        self._burst_end = -1

    def work(self, _: Any, outputs: list[Samples]) -> int:
        # The scheduler would put a source that returns nothing to sleep, so this waits instead.
        while not len(self._chunk):
            if self.has_ended or self.abandoned.is_set():
                return -1
            self._take_chunk()
        count = min(len(self._chunk), len(outputs[0]))
        outputs[0][:count], self._chunk = self._chunk[:count], self._chunk[count:]
        self.sent_by = max(self.sent_by, time.monotonic()) + count / self._device.sample_rate
        return count

    def _take_chunk(self) -> None:
        length = self._device.buffer_len
        if length > 1 and self.nitems_written(0) == self._burst_end and self.chunks.empty():
            # The input has paused, and the last burst would wait in the driver's unfilled buffer.
            self._begin(np.zeros(length, np.complex64), length)
            self.padding, self._burst_end = self.padding + length, -1
            return
        with suppress(queue.Empty):
            if item := self.chunks.get(timeout=POLL_SECONDS):
                self._begin(*item)
            else:
                self.has_ended = True

    def _begin(self, chunk: Samples, burst_len: int) -> None:
        self._chunk = chunk
        if burst_len:
            position = self.nitems_written(0)
            self._burst_end = position + burst_len
            self.add_item_tag(0, position, pmt.intern(LENGTH_TAG), pmt.from_long(burst_len))


def transmit(radio: Radio, waveform: Waveform, bursts: Iterable[Burst | None], say: Say) -> int:
    """Takes bursts no faster than the radio sends them, and None before a pause of the input.

    Returns the number of underflows.
    """
    events: Counter[str] = Counter()
    log, idle_underflows = DriverLog(), 0

    def counting_pauses(device: Device) -> Iterator[Burst]:
        nonlocal idle_underflows
        for burst in bursts:
            if burst:
                yield burst
            else:
                idle_underflows += device.underflows_when_idle

    try:
        with log:
            device = open_device(radio, waveform, True, say)
            log.marks = device.marks
            _send(device, counting_pauses(device), log, lambda news: events.update(events_in(news)))
        check_for_discards(log)
    except RadioFailedError as error:
        raise OSError(log.with_cause(f"the file was not sent whole; {error}")) from None
    finally:
        # UHD tells of each underflow twice, in print and by a message.
        underflows = max(
            log.count("underflows") - idle_underflows,
            events["underflow"] + events["underflow_in_packet"],
        )
        if underflows:
            say(f"underflows: {underflows}; each can cost a packet, so try a lower --rate")
        if lost := events["seq_error"] + events["seq_error_in_burst"]:
            say(f"samples were lost on their way to the radio {lost} times; check its cable")
    return underflows


def _send(
    device: Device, bursts: Iterable[Burst], log: DriverLog, on_event: Callable[[Any], None]
) -> None:
    graph, feeder, listener = gr.top_block(), _Feeder(device), Listener(on_event)
    graph.connect(feeder, *device.stages, device.block)
    if device.events_port:
        graph.msg_connect(device.block, device.events_port, listener, "in")
    sink = device.block if hasattr(device.block, "nitems_read") else device.block.to_basic_block()
    given = 0

    def backlog() -> float:
        """What the sink has yet to take, apart from what may stay in the stages."""
        taken = int(sink.nitems_read(0)) / device.oversampling
        return given + feeder.padding - device.held_len - taken

    def wait_until(is_done: Callable[[], bool]) -> None:
        watchdog = Watchdog(device, lambda: int(sink.nitems_read(0)))
        with may_block():
            while True:
                was_running = watcher.is_alive()
                if is_done():
                    return
                check_for_discards(log)
                if not was_running:
                    raise RadioFailedError("the radio stopped")
                if watchdog.has_stalled():
                    raise RadioFailedError(
                        f"the radio failed, and took no sample for {watchdog.seconds:.0f} s"
                    )

    def put(item: tuple[Samples, int] | None) -> None:
        def is_queued() -> bool:
            with suppress(queue.Full):
                feeder.chunks.put(item, timeout=POLL_SECONDS)
                return True
            return False

        wait_until(is_queued)

    def put_burst(burst: Burst) -> None:
        nonlocal given
        for index, chunk in enumerate(each for each in burst.chunks if len(each)):
            put((chunk, 0 if index else burst.length))
        given += burst.length

    def wait_for_backlog(most: float) -> None:
        def is_short() -> bool:
            if backlog() > most:
                time.sleep(POLL_SECONDS)
            return backlog() <= most

        wait_until(is_short)

    with running(graph, feeder, listener, device) as watcher:
        try:
            for burst in bursts:
                put_burst(burst)
                wait_for_backlog(_BACKLOG_SECONDS * device.sample_rate)
            # A driver takes more only as it sends, so these zeros push the last burst out.
            flush_len = device.held_len + (
                device.queued_len and device.queued_len + device.buffer_len
            )
            put_burst(Burst(flush_len, silence(flush_len)))
            put(None)
            wait_for_backlog(0)
        finally:
            feeder.abandoned.set()
        if not device.queued_len:
            with may_block():
                time.sleep(max(feeder.sent_by - time.monotonic(), 0) + _DRAIN_SECONDS)
