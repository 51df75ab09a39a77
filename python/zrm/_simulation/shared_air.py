"""A half-duplex channel in real time, between two processes on one machine.

Each station listens on a Unix socket in a shared folder, which reaches across network namespaces
and opens no port. A burst is handed over whole when its air time ends, so a busy machine delays it
and does not tear it.
"""

import errno
import socket
import struct
import time
from collections import deque
from collections.abc import Callable, Iterator
from contextlib import contextmanager, suppress
from pathlib import Path
from typing import Any

import numpy as np
import pmt
from gnuradio import gr

from .._core.arrays import Samples, complex_noise
from .._radio.device import LENGTH_TAG, Device

# A burst's samples follow the time that it began at, on the machine's monotonic clock.
_START = struct.Struct("d")
# A source that waits longer would hold up the flowgraph's end.
_IDLE_SECONDS = 0.1
# A peer that takes longer to read or write a burst has been stopped.
_TRANSFER_SECONDS = 1.0
# The receiver sees so much noise around each burst, which also pushes the burst through it.
_NOISE_SAMPLES = 1024
# This is more than any turn has.
_REMEMBERED_BURSTS = 256

Transmissions = deque[tuple[float, float]]


class _Sink(gr.sync_block):
    def __init__(self, peer: Path, sample_rate: float, transmissions: Transmissions) -> None:
        super().__init__("simulated_sink", [np.complex64], None)
        self._peer, self._sample_rate, self._transmissions = peer, sample_rate, transmissions
        self._parts: list[bytes] = []
        self._missing = 0
        self._start = self._end = 0.0

    def work(self, inputs: list[Samples], _: Any) -> int:
        if not self._missing:
            [tag] = self.get_tags_in_window(0, 0, 1, pmt.intern(LENGTH_TAG))
            self._missing = pmt.to_long(tag.value)
            self._start = max(self._end, time.monotonic())
            self._end = self._start + self._missing / self._sample_rate
            self._transmissions.append((self._start, self._end))
        if self._end - time.monotonic() > _IDLE_SECONDS and len(inputs[0]) >= self._missing:
            time.sleep(_IDLE_SECONDS)
            return 0
        part = inputs[0][: self._missing]
        self._parts.append(part.tobytes())
        self._missing -= len(part)
        if not self._missing:
            time.sleep(max(self._end - time.monotonic(), 0))
            # As on the air, nobody may be listening.
            with suppress(OSError), socket.socket(socket.AF_UNIX) as connection:
                connection.settimeout(_TRANSFER_SECONDS)
                connection.connect(str(self._peer))
                connection.sendall(b"".join([_START.pack(self._start), *self._parts]))
            self._parts.clear()
        return len(part)


class _Source(gr.sync_block):
    def __init__(
        self,
        server: socket.socket,
        sample_rate: float,
        transmissions: Transmissions,
        noise: Callable[[int], Samples],
    ) -> None:
        super().__init__("simulated_source", None, [np.complex64])
        self._server, self._sample_rate = server, sample_rate
        self._transmissions, self._noise = transmissions, noise
        self._pending: Samples = np.zeros(0, np.complex64)

    def work(self, _: Any, outputs: list[Samples]) -> int:
        if not len(self._pending):
            signal = np.pad(self._next_burst(), _NOISE_SAMPLES)
            self._pending = signal + self._noise(len(signal))
        count = min(len(self._pending), len(outputs[0]))
        outputs[0][:count], self._pending = self._pending[:count], self._pending[count:]
        return count

    def _next_burst(self) -> Samples:
        """It is empty if none comes soon, and zero wherever this station was transmitting."""
        try:
            with self._server.accept()[0] as connection, connection.makefile("rb") as file:
                connection.settimeout(_TRANSFER_SECONDS)
                message = file.read()
            [start] = _START.unpack_from(message)
            burst = np.frombuffer(message, np.complex64, offset=_START.size).copy()
        except (OSError, ValueError, struct.error):
            return np.zeros(0, np.complex64)
        for span in list(self._transmissions):
            first, last = (max(round((each - start) * self._sample_rate), 0) for each in span)
            burst[first:last] = 0
        return burst


@contextmanager
def shared_air(
    folder: Path, address: int, peer: int, sample_rate: float, noise_power: float, seed: int
) -> Iterator[Callable[[bool], Device]]:
    """Gives a function that opens this station's transmitter (True) or its receiver (False)."""
    folder.mkdir(mode=0o700, parents=True, exist_ok=True)
    own_path, peer_path = (folder / f"station-{each}" for each in (address, peer))
    transmissions: Transmissions = deque(maxlen=_REMEMBERED_BURSTS)
    rng = np.random.default_rng([seed, address])

    def noise(count: int) -> Samples:
        return complex_noise(rng, (count,), noise_power)

    def open_device(transmit: bool) -> Device:
        block = (
            _Sink(peer_path, sample_rate, transmissions)
            if transmit
            else _Source(server, sample_rate, transmissions, noise)
        )
        return Device(block, 0, sample_rate, None)

    with socket.socket(socket.AF_UNIX) as server:
        _listen(server, own_path)
        try:
            yield open_device
        finally:
            own_path.unlink(missing_ok=True)


def _listen(server: socket.socket, path: Path) -> None:
    try:
        if path.is_socket():
            with socket.socket(socket.AF_UNIX) as probe:
                if probe.connect_ex(str(path)) != errno.ECONNREFUSED:
                    raise ValueError(f"a station with this address is running already, at {path}")
            path.unlink()  # A station that was killed left it.
        server.bind(str(path))
    except OSError as error:
        raise OSError(f"cannot listen at {path}: {error.strerror or error}") from None
    server.listen()
    server.settimeout(_IDLE_SECONDS)
