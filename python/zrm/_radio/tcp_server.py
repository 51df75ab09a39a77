"""Joins a link to a TCP client.

The stock Socket PDU block would do for UDP only. It cannot make a TCP client wait, it drops what
comes while no client is connected, and it aborts the process when one resets its connection.
"""

import select
import socket
import threading
from collections.abc import Callable
from contextlib import suppress
from typing import Any

import pmt
from gnuradio import gr

from .running import POLL_SECONDS

# The far end gets the stream in pieces of up to this size, which is about a frame's.
_PIECE = 1400
# A link cannot make its peer wait. This holds four minutes of the fastest MCS at 1 MS/s.
_MOST_UNREAD = 1 << 24


class TcpServer(gr.basic_block):
    """Serves one client at a time. `send` takes its bytes, and the port "pdus" those for it."""

    def __init__(self, host: str, port: int, send: Callable[[bytes], bool]) -> None:
        super().__init__("tcp_server", None, None)
        self.has_overflowed = False
        self._server, self._send = socket.create_server((host, port)), send
        self._unread, self._unsent = bytearray(), b""
        self._lock, self._stopping = threading.Lock(), threading.Event()
        self._thread = threading.Thread(target=self._serve, daemon=True)
        self.message_port_register_in(pmt.intern("pdus"))
        self.set_msg_handler(pmt.intern("pdus"), self._take)

    @property
    def unread_bytes(self) -> int:
        """From the peer. They have been acknowledged, though no client has taken them yet."""
        with self._lock:
            return len(self._unread)

    def start(self) -> bool:
        self._thread.start()
        return True

    def stop(self) -> bool:
        self._stopping.set()
        self._thread.join()
        return True

    def _take(self, pdu: Any) -> None:
        with self._lock:
            self.has_overflowed |= len(self._unread) > _MOST_UNREAD
            if not self.has_overflowed:
                self._unread += bytes(pmt.u8vector_elements(pmt.cdr(pdu)))

    def _serve(self) -> None:
        with self._server:
            while not self._stopping.is_set():
                self._offer()
                if select.select([self._server], [], [], POLL_SECONDS)[0]:
                    with suppress(OSError), self._server.accept()[0] as client:
                        client.setblocking(False)
                        self._talk(client)

    def _offer(self) -> None:
        if self._unsent and self._send(self._unsent):
            self._unsent = b""

    def _talk(self, client: socket.socket) -> None:
        """Until the client has no more to say."""
        while not self._stopping.is_set():
            self._offer()
            readable, writable, _ = select.select(
                [] if self._unsent else [client], [client] if self._unread else [], [], POLL_SECONDS
            )
            if readable:
                self._unsent = client.recv(_PIECE)
                if not self._unsent:
                    return
            if writable:
                with self._lock:
                    del self._unread[: client.send(self._unread)]
