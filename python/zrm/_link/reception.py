"""Hands each packet that was heard to the reassembler for its kind."""

from collections.abc import Iterator
from enum import Enum, auto

from .._zrm import Packet
from .file_frames import FILE_FRAME, PLAIN_DATA
from .file_receiving import FileCollector
from .packet_store import PacketStore
from .reassembly import InOrder, Merger


class Until(Enum):
    """When to stop listening."""

    END_OF_INPUT = auto()
    WHOLE_FILE = auto()
    END_OF_PASS = auto()
    """After a whole file, let its transmitter finish, which a closed pipe would make fail."""


class Reception:
    """Turns packets of any kind into the bytes of files, and keeps their account in `transfer`."""

    def __init__(self, stores: Iterator[PacketStore], merge: bool, until: Until) -> None:
        self._plain = Merger(next(stores)) if merge else InOrder()
        self.transfer = self._plain.transfer
        self._files = FileCollector(self.transfer, stores)
        self._wants_one_file = merge or until is not Until.END_OF_INPUT
        self._until = until
        self._last_sequence = -1
        self._pass_has_ended = False

    @property
    def _has_its_file(self) -> bool:
        return self._wants_one_file and self.transfer.verified > 0

    def accept(self, packet: Packet) -> Iterator[bytes]:
        """Gives the bytes that can be written now."""
        self._pass_has_ended = packet.end_of_file or packet.sequence <= self._last_sequence
        self._last_sequence = packet.sequence
        if self._has_its_file:
            return
        if packet.frame_type == FILE_FRAME:
            yield from self._files.accept(packet.payload, packet.sequence)
        elif packet.frame_type == PLAIN_DATA:
            yield from self._plain.accept(packet.payload, packet.sequence, packet.end_of_file)
        else:
            self.transfer.add_fault(f"frames of the unknown type {packet.frame_type} were left out")

    def finish(self) -> Iterator[bytes]:
        """Gives the rest. One who wanted one file, and has it, gets no parts of others."""
        if self._has_its_file:
            self.transfer.forget_other_files()
        else:
            yield from self._plain.finish()
            yield from self._files.finish()

    @property
    def is_done(self) -> bool:
        if self._until is Until.END_OF_INPUT:
            return False
        if self._has_its_file:
            return self._until is Until.WHOLE_FILE or self._pass_has_ended
        return self._plain.is_done
