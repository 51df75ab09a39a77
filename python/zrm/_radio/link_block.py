"""The block that runs a Link against the wall clock."""

import math
import threading
import time
from typing import Any, NamedTuple

import pmt
from gnuradio import gr

from .._link.link import DEFAULT_MAX_QUEUE, Link
from .._zrm import Code, Waveform

# A message wakes the link at once. This only paces its timeouts, to half the shortest at 1 MS/s.
_POLL_SECONDS = 0.005
_STATS_SECONDS = 0.25
# The same cause is logged no more often than this.
_WARNING_SECONDS = 5.0


class _Heard(NamedTuple):
    payload: bytes
    snr_db: float
    mcs: int | None


class link(gr.basic_block):
    """A `Link` between PDUs and the modem's blocks. Its arguments are the same.

    Datagrams go in at "data_in" and come out of the peer's "data_out". Connect "tx" to `ofdm_tx`,
    and `ofdm_rx` to "rx". "stats" gives `stats()` whenever it changes, up to four times a second.
    A datagram that finds the queue full is dropped with a warning.

    >>> import pmt, time
    >>> from gnuradio import blocks, gr
    >>> graph, a, b, inbox = gr.top_block(), zrm.link(1, 2), zrm.link(2, 1), blocks.message_debug()
    >>> for sender, listener in (a, b), (b, a):
    ...     transmitter, receiver = zrm.ofdm_tx(pad_back=400), zrm.ofdm_rx()
    ...     graph.msg_connect(sender, "tx", transmitter, "pdus")
    ...     graph.connect(transmitter, receiver)
    ...     graph.msg_connect(receiver, "pdus", listener, "rx")
    >>> graph.msg_connect(b, "data_out", inbox, "store")
    >>> graph.start()
    >>> a.send(b"hello")
    True
    >>> while not inbox.num_messages():
    ...     time.sleep(0.01)
    >>> graph.stop(); graph.wait()
    >>> bytes(pmt.u8vector_elements(pmt.cdr(inbox.get_message(0))))
    b'hello'
    """

    def __init__(
        self,
        address: int,
        peer: int,
        sample_rate: float = 1e6,
        waveform: Waveform | Code | str | None = None,
        mcs: int | None = None,
        max_queue: int = DEFAULT_MAX_QUEUE,
        turnaround: float = 0,
        gap: int = 0,
    ) -> None:
        self._link = Link(address, peer, sample_rate, waveform, mcs, max_queue, turnaround, gap)
        super().__init__("link", None, None)
        self._lock = threading.Lock()
        self._wake, self._stopping = threading.Event(), threading.Event()
        self._timer: threading.Thread | None = None
        self._log = gr.logger(f"link {address}")
        self._warned_at: dict[str, float] = {}
        self._dropped = 0
        self._reported = self.stats()
        for port in ("data_out", "tx", "stats"):
            self.message_port_register_out(pmt.intern(port))
        for port, handler in (("data_in", self._take_datagram), ("rx", self._take_packet)):
            self.message_port_register_in(pmt.intern(port))
            self.set_msg_handler(pmt.intern(port), handler)

    def send(self, data: bytes) -> bool:
        """Queues a datagram. Unlike a message, this can say False if the queue is full."""
        with self._lock:
            is_queued = self._link.send(data)
        self._wake.set()
        return is_queued

    def stats(self) -> dict[str, Any]:
        """The link's counters, with its state, mcs, snr_db (once known), queued and dropped."""
        with self._lock:
            own = self._link
            snr = {} if own.snr_db is None else {"snr_db": own.snr_db}
            now = {"state": own.state, "mcs": own.mcs, **snr, "queued": own.queued}
            return now | own.counters() | {"dropped": self._dropped}

    def start(self) -> bool:
        self._stopping.clear()
        self._timer = threading.Thread(target=self._keep_time, daemon=True)
        self._timer.start()
        return True

    def stop(self) -> bool:
        self._stopping.set()
        if self._timer:
            self._timer.join()
        return True

    def _take_datagram(self, message: Any) -> None:
        if (data := self._bytes_of(message, "data_in")) is None:
            return
        if len(data) > Link.max_datagram:
            self._dropped += 1
            self._warn(f"refused a datagram of more than {Link.max_datagram} bytes")
        elif not self.send(data):
            self._dropped += 1
            self._warn("dropped a datagram, because the queue is full")

    def _take_packet(self, message: Any) -> None:
        if (payload := self._bytes_of(message, "rx")) is None:
            return
        snr_db, mcs = (_entry_of(pmt.car(message), key) for key in ("snr_db", "mcs"))
        packet = _Heard(
            payload,
            pmt.to_double(snr_db) if pmt.is_real(snr_db) or pmt.is_integer(snr_db) else math.nan,
            pmt.to_long(mcs) if pmt.is_integer(mcs) else None,
        )
        with self._lock:
            datagrams = self._link.receive(packet, time.monotonic())
        self._wake.set()
        for datagram in datagrams:
            self.message_port_pub(pmt.intern("data_out"), _pdu(datagram, {}))

    def _bytes_of(self, message: Any, port: str) -> bytes | None:
        if pmt.is_pair(message) and pmt.is_u8vector(pmt.cdr(message)):
            return bytes(pmt.u8vector_elements(pmt.cdr(message)))
        self._warn(f"refused a message at {port}: give a PDU, a pair of metadata and a u8vector")
        return None

    def _keep_time(self) -> None:
        stats_due = 0.0
        while not self._stopping.is_set():
            self._wake.wait(_POLL_SECONDS)
            self._wake.clear()
            with self._lock:
                frames = self._link.poll(now := time.monotonic())
            for payload, mcs in frames:
                self.message_port_pub(pmt.intern("tx"), _pdu(payload, {"mcs": mcs}))
            if now >= stats_due:
                stats_due = now + _STATS_SECONDS
                self._report()

    def _report(self) -> None:
        before, self._reported = self._reported, (stats := self.stats())
        if stats["peer_restarts"] > before["peer_restarts"]:
            self._warn(f"station {self._link.peer} has restarted")
        if stats["peer_silences"] > before["peer_silences"]:
            self._warn(f"station {self._link.peer} does not answer; still calling")
        if before["state"] == "silent" and stats["state"] == "up":
            self._warn(f"station {self._link.peer} answers now")
        if stats != before:
            self.message_port_pub(pmt.intern("stats"), pmt.to_pmt(stats))

    def _warn(self, cause: str) -> None:
        if time.monotonic() - self._warned_at.get(cause, -math.inf) >= _WARNING_SECONDS:
            self._warned_at[cause] = time.monotonic()
            self._log.warn(cause)


def _pdu(data: bytes, metadata: dict[str, int]) -> Any:
    return pmt.cons(pmt.to_pmt(metadata), pmt.init_u8vector(len(data), list(data)))


def _entry_of(metadata: Any, key: str) -> Any:
    """To pmt any pair is a dictionary, and it throws on one that is not."""
    try:
        return pmt.dict_ref(metadata, pmt.intern(key), pmt.PMT_NIL)
    except (TypeError, ValueError, RuntimeError):
        return pmt.PMT_NIL
