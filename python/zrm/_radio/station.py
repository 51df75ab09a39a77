"""Runs a two-way link on a transmitting and a receiving device."""

import time
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from dataclasses import dataclass
from typing import Any

from gnuradio import gr

from .._recordings.audio import Keying
from .._zrm import Waveform, ofdm_rx, ofdm_tx
from .device import LENGTH_TAG, Device, Say
from .driver_log import DriverLog
from .keyer import Keyer
from .link_block import link
from .mirror import MirrorWatch
from .running import RadioFailedError, Watchdog, check_for_discards, connected_source, running
from .tcp_server import TcpServer

# Each burst is filled up to whole buffers. With larger ones, a turn would be mostly zeros.
_LARGEST_BUFFER = 1 << 14


@dataclass(frozen=True)
class Modem:
    """The transmitter's and the receiver's settings."""

    waveform: Waveform
    peak: float
    max_offset: float
    realtime: bool
    """Whether the samples cannot wait for the receiver."""
    gap: int = 0
    """Zeros around each burst."""
    keying: Keying | None = None
    """For a sound card: what goes before and after each turn."""
    swap_iq: bool = False
    """Whether the peer is heard mirrored."""


@contextmanager
def station(
    open_endpoint: Callable[[link], Any],
    make_link: Callable[..., link],
    modem: Modem,
    open_device: Callable[[bool], Device],
    say: Say,
) -> Iterator[Callable[[], dict[str, Any]]]:
    """Gives a function that returns the link's stats, or raises OSError once a device has failed.

    `open_endpoint` makes a TcpServer for the link, or a stock block with two ports "pdus".
    `make_link` is told its `gap`, and `open_device` whether to transmit.
    """
    log = DriverLog()
    try:
        with log:
            sink = open_device(True)
            if (buffer_len := sink.buffer_len * sink.oversampling) > _LARGEST_BUFFER:
                raise ValueError(
                    f"this radio sends only whole buffers of {buffer_len:.0f} samples, "
                    "so it cannot take turns; use zrm tx and zrm rx"
                )
            source = open_device(False)
            log.marks = source.marks
            # Resampled, a burst no longer ends with a buffer, and the driver pads it once more.
            paddings = 2 if sink.oversampling > 1 else 1
            block = make_link(gap=modem.gap + paddings * (sink.buffer_len - 1))
            endpoint = open_endpoint(block)
            front = modem.gap // 2
            transmitter = ofdm_tx(
                modem.waveform, modem.peak, LENGTH_TAG, front, modem.gap - front, sink.buffer_len
            )
            receiver = ofdm_rx(modem.waveform, modem.max_offset, realtime=modem.realtime)
            keyer = Keyer(modem.keying, sink.sample_rate) if modem.keying else None
            mirror = MirrorWatch(receiver, modem.waveform, modem.max_offset, modem.swap_iq)

            graph = gr.top_block()
            is_tcp = isinstance(endpoint, TcpServer)
            if not is_tcp:
                graph.msg_connect(endpoint, "pdus", block, "data_in")
            graph.msg_connect(block, "tx", transmitter, "pdus")
            graph.connect(*filter(None, [transmitter, keyer, *sink.stages, sink.block]))
            mirror.connect(graph, connected_source(graph, source))
            graph.msg_connect(receiver, "pdus", block, "rx")
            graph.msg_connect(block, "data_out", endpoint, "pdus")

            def bursts_begun() -> int:
                """It stands still only while bursts wait, since a link may be idle for long."""
                counters = transmitter.counters()
                return transmitter.nitems_written(0) if counters["queued"] else time.monotonic_ns()

            watchdogs = {
                "took": Watchdog(sink, bursts_begun),
                "gave": Watchdog(source, lambda: receiver.nitems_read(0)),
            }

            def stats() -> dict[str, Any]:
                for verb, watchdog in watchdogs.items():
                    if watchdog.has_stalled():
                        raise RadioFailedError(
                            f"the radio failed, and {verb} no sample for {watchdog.seconds:.0f} s"
                        )
                check_for_discards(log)
                mirror.report(say)
                if is_tcp and endpoint.has_overflowed:
                    raise OSError("no TCP client reads what the peer sends, so some of it is lost")
                return block.stats() | ({"unread_bytes": endpoint.unread_bytes} if is_tcp else {})

            with running(graph, block, endpoint, keyer, mirror, sink, source):
                yield stats
    except RadioFailedError as error:
        raise OSError(log.with_cause(str(error))) from None
    finally:
        underflows, overflows = log.count("underflows"), log.count("overflows")
        if underflows or overflows:
            counts = f"underflows: {underflows}, overflows: {overflows}"
            say(f"{counts}; each can cost a retry, so try a lower --rate")
