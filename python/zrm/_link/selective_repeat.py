"""Selective-repeat ARQ on a stream of bytes, with selective acknowledgements as in RFC 2018.

The stream holds each datagram behind its length. Bytes are numbered, and frames are not, so small
datagrams share a frame, and what was lost can be cut anew for a slower MCS.
"""

from collections import deque
from collections.abc import Sequence
from typing import NamedTuple

from .frames import Range

_LENGTH_BYTES = 2
MAX_DATAGRAM = (1 << 8 * _LENGTH_BYTES) - 1
WINDOW = 0xFFFF
"""How far past the first missing byte a sender may go. A frame's ranges can count no further."""


def _without(ranges: Sequence[Range], start: int, end: int) -> list[Range]:
    parts = (part for a, b in ranges for part in ((a, min(b, start)), (max(a, end), b)))
    return [(a, b) for a, b in parts if a < b]


def _with(ranges: Sequence[Range], start: int, end: int) -> list[Range]:
    apart = []
    for a, b in ranges:
        if b < start or a > end:
            apart.append((a, b))
        else:
            start, end = min(a, start), max(b, end)
    return sorted([*apart, (start, end)])


class Segment(NamedTuple):
    """The part of the stream in one frame."""

    turn: int
    start: int
    end: int


class Sender:
    """Keeps each datagram until all of it, and all before it, is acknowledged."""

    def __init__(self) -> None:
        self._buffer = bytearray()
        self._lengths: deque[int] = deque()
        self.rewind()

    def rewind(self, offset: int = 0) -> None:
        """Starts a new stream with the datagrams that are still held."""
        self._buffer_start = self.acknowledged = self._sent_end = offset
        self._lost: list[Range] = []
        self.in_flight: list[Segment] = []

    @property
    def datagrams(self) -> int:
        return len(self._lengths)

    def push(self, datagram: bytes, max_queue: int) -> bool:
        """An empty queue takes a datagram of any size."""
        length = _LENGTH_BYTES + len(datagram)
        if self._buffer and len(self._buffer) + length > max_queue:
            return False
        self._buffer += len(datagram).to_bytes(_LENGTH_BYTES, "big") + datagram
        self._lengths.append(length)
        return True

    @property
    def has_unsent(self) -> bool:
        return bool(self._lost) or self._sent_end < self._buffer_start + len(self._buffer)

    def take(self, most: int, turn: int) -> tuple[int, bytes, bool]:
        """The next bytes to send, if any: their offset, them, and whether they are a repeat."""
        is_repeat = bool(self._lost)
        limit = min(self._buffer_start + len(self._buffer), self.acknowledged + WINDOW)
        start, end = self._lost[0] if is_repeat else (self._sent_end, limit)
        if end == self._sent_end:
            end = limit  # New bytes fill up the frame.
        end = min(end, start + most)
        if start < end:
            self._lost = _without(self._lost, start, end)
            self._sent_end = max(self._sent_end, end)
            self.in_flight.append(Segment(turn, start, end))
        data = self._buffer[start - self._buffer_start : end - self._buffer_start]
        return start, bytes(data), is_repeat

    def acknowledge(
        self, offset: int, ranges: Sequence[Range], heard_turn: int
    ) -> list[tuple[Segment, bool]]:
        """Returns the segments whose fate is now known, each with whether it arrived.

        The peer has heard `heard_turn`, so what it lacks of that turn or an earlier one is lost.
        """
        if not self.acknowledged <= offset <= self._sent_end:
            return []
        arrived = [(self._buffer_start, offset), *((offset + a, offset + b) for a, b in ranges)]
        fates, waiting = [], []
        for segment in self.in_flight:
            if any(a <= segment.start and segment.end <= b for a, b in arrived):
                fates.append((segment, True))
            elif segment.turn <= heard_turn:
                fates.append((segment, False))
                self._lost = _with(self._lost, segment.start, segment.end)
            else:
                waiting.append(segment)
        self.in_flight, self.acknowledged = waiting, offset
        while self._lengths and self._buffer_start + self._lengths[0] <= offset:
            length = self._lengths.popleft()
            del self._buffer[:length]
            self._buffer_start += length
        for start, end in [(0, offset), *arrived[1:]]:
            self._lost = _without(self._lost, start, end)
        return fates


class Resequencer:
    """Puts segments in order, and cuts the stream back into datagrams."""

    def __init__(self, offset: int = 0) -> None:
        self.acknowledged = offset
        """Every byte before this one has arrived."""
        self._buffer, self._buffer_start = bytearray(), offset
        self._held: list[Range] = []

    def ranges(self, most: int) -> tuple[Range, ...]:
        """The first runs that have arrived beyond `acknowledged`, counted from there."""
        return tuple((a - self.acknowledged, b - self.acknowledged) for a, b in self._held[:most])

    def add(self, offset: int, data: bytes) -> list[bytes]:
        """Returns the datagrams that these bytes complete."""
        start, end = max(offset, self.acknowledged), offset + len(data)
        if not start < end <= self.acknowledged + WINDOW:
            return []
        self._buffer += bytes(max(end - self._buffer_start - len(self._buffer), 0))
        self._buffer[start - self._buffer_start : end - self._buffer_start] = data[start - offset :]
        self._held = _with(self._held, start, end)
        if self._held[0][0] == self.acknowledged:
            self.acknowledged = self._held.pop(0)[1]

        datagrams = []
        while (ready := self.acknowledged - self._buffer_start) >= _LENGTH_BYTES:
            length = _LENGTH_BYTES + int.from_bytes(self._buffer[:_LENGTH_BYTES], "big")
            if length > ready:
                break
            datagrams.append(bytes(self._buffer[_LENGTH_BYTES:length]))
            del self._buffer[:length]
            self._buffer_start += length
        return datagrams
