"""Keeps account of which packets of a file were written, and of which are missing."""

import math
from dataclasses import dataclass, field

from .packets import SEQUENCES

Span = tuple[int, int]
"""The first and the last of some packets or bytes, counted from 0."""

# This keeps memory bounded on an endless stream.
_MOST_HOLES_KEPT = 1000
# These keep a message to a line, and the messages to a screen.
_MOST_HOLES_PRINTED = _MOST_FAULTS = 20


@dataclass
class _PacketSize:
    """The size that a file was cut at, as far as the packets that arrived show it."""

    common: int | None = None
    varies: bool = False
    file_length: float = math.inf

    def observe(self, size: int, end_of_file: bool) -> None:
        if self.common is None and not end_of_file:
            self.common = size
        elif self.common is not None:
            # Only the last packet may be shorter.
            self.varies |= size > self.common if end_of_file else size != self.common

    @property
    def known(self) -> int | None:
        return None if self.varies else self.common


@dataclass
class Transfer:
    """Counts packets in the order that they are written. Several files may follow one another."""

    files: int = 0
    packets: int = 0
    repeats: int = 0
    missing_count: int = 0
    unended: int = 0
    """Files that another began after, though their last packet had not come."""
    ended: bool = False
    last_sequence: int | None = None
    """Of the present file."""
    conflict: int | None = None
    """The number of a packet that cannot belong to the file that was being merged."""
    verified: int = 0
    """Files that came as file frames, and whose hashes held."""
    repaired: int = 0
    """Their data packets that the erasure code restored."""
    needed: int = 0
    """The packets that such files lacked."""
    _frame_faults: list[str] = field(default_factory=list)
    _size: _PacketSize = field(default_factory=_PacketSize)
    _holes: list[tuple[Span, _PacketSize]] = field(default_factory=list)

    def start_file(self) -> None:
        self.unended += self.last_sequence is not None and not self.ended
        self.ended, self.last_sequence, self._size = False, None, _PacketSize()

    def count(self, payload: bytes, sequence: int, end_of_file: bool) -> None:
        self.files += self.last_sequence is None
        expected = 0 if self.last_sequence is None else (self.last_sequence + 1) % SEQUENCES
        if lost := (sequence - expected) % SEQUENCES:
            self.missing_count += lost
            if len(self._holes) < _MOST_HOLES_KEPT:
                self._holes.append(((expected, (sequence - 1) % SEQUENCES), self._size))
        self._size.observe(len(payload), end_of_file)
        self.packets, self.ended, self.last_sequence = self.packets + 1, end_of_file, sequence

    def add_hole(self, first: int, end: int, packet_size: int, file_length: int) -> None:
        """The packets from `first` up to `end`, if any, of a file whose sizes are known."""
        self.missing_count += end - first
        if first < end and len(self._holes) < _MOST_HOLES_KEPT:
            self._holes.append(((first, end - 1), _PacketSize(packet_size, False, file_length)))

    def add_fault(self, fault: str) -> None:
        if fault not in self._frame_faults and len(self._frame_faults) < _MOST_FAULTS:
            self._frame_faults.append(fault)

    def forget_other_files(self) -> None:
        """Drops the faults of packets that were not written."""
        self.conflict = None
        self._frame_faults.clear()

    @property
    def has_end(self) -> bool:
        """Whether the last plain packet ended a file, or without any, whether a file was whole."""
        return self.verified > 0 if self.last_sequence is None else self.ended

    @property
    def complete(self) -> bool:
        return self.has_end and not self.faults()

    @property
    def missing(self) -> list[Span]:
        """The first holes, as sequence numbers."""
        return [span for span, _ in self._holes]

    @property
    def missing_bytes(self) -> list[Span | None]:
        """Where each of those lay in the file that was sent. None if the packet size is unknown."""
        return [
            (first * size.known, int(min((last + 1) * size.known, size.file_length)) - 1)
            if size.known
            else None
            for (first, last), size in self._holes
        ]

    def faults(self) -> list[str]:
        faults = []
        if self._holes:
            faults.append(f"missing packets ({self.missing_count}): {_listed(self.missing)}")
            if known := [span for span in self.missing_bytes if span]:
                faults.append(f"missing bytes, counted from 0 in the file sent: {_listed(known)}")
            if len(known) < len(self._holes):
                faults.append("the packets show no common size, so some missing bytes are unknown")
        if self.unended:
            faults.append(f"the numbering started again {self.unended} times before a file's end")
        if self.last_sequence is not None and not self.ended:
            size, last = self._size.known, self.last_sequence
            place = f": bytes from {(last + 1) * size} on" if size else ""
            faults.append(f"the end of the file is missing, after packet {last}{place}")
        if self.conflict is not None:
            faults.append(
                f"packet {self.conflict} contradicts an earlier one, so it is of another file; "
                "merging stopped there, and the result may mix the two"
            )
        return faults + self._frame_faults


def _listed(spans: list[Span]) -> str:
    texts = [str(first) if first == last else f"{first}-{last}" for first, last in spans]
    return ", ".join(texts[:_MOST_HOLES_PRINTED]) + (", …" if texts[_MOST_HOLES_PRINTED:] else "")
