"""Turns plain numbered packets back into a file: as they come, or merged from many passes."""

from abc import ABC, abstractmethod
from collections import OrderedDict
from collections.abc import Iterator

from .packet_store import PacketStore
from .packets import SEQUENCES, NumberedPacket
from .transfer import Transfer

# How far back a repeat is recognised. As many of the largest packets may be held: 32 MiB.
_PACKETS_REMEMBERED = 4096


class Reassembler(ABC):
    def __init__(self) -> None:
        self.transfer = Transfer()

    @abstractmethod
    def accept(self, payload: bytes, sequence: int, end_of_file: bool) -> list[bytes]:
        """Gives the bytes that can be written now."""

    @abstractmethod
    def finish(self) -> Iterator[bytes]:
        """Gives the rest. After that, `transfer` describes all that was given."""

    @property
    @abstractmethod
    def is_done(self) -> bool:
        """Whether to stop listening to a source that has no end of its own."""


class InOrder(Reassembler):
    """Passes packets on as they come, each once. A number that goes back starts another file."""

    def __init__(self) -> None:
        super().__init__()
        self._written: OrderedDict[int, int] = OrderedDict()
        """The hashes of the present file's latest packets, by sequence number."""
        self._held: dict[int, NumberedPacket] = {}
        """Repeats from packet 0 on. They may yet prove to be another file that starts alike."""

    def accept(self, payload: bytes, sequence: int, end_of_file: bool) -> list[bytes]:
        packet, transfer = (payload, sequence, end_of_file), self.transfer
        is_repeat = self._written.get(sequence) == hash(packet)
        starts_again = sequence == 0 and transfer.last_sequence != 0
        # Packet 0 after a file's end starts the next file, even if that is the same one.
        if is_repeat and not (starts_again and transfer.ended):
            transfer.repeats += 1
            if starts_again or self._held:
                self._held[sequence] = packet
            return []

        packets = [packet]
        if not self._continues_file(sequence):
            packets[:0] = [self._held[number] for number in sorted(self._held) if number < sequence]
            transfer.repeats -= len(packets) - 1
            transfer.start_file()
            self._written.clear()
        self._held.clear()
        for each in packets:
            transfer.count(*each)
            self._written[each[1]] = hash(each)
            if len(self._written) > _PACKETS_REMEMBERED:
                self._written.popitem(last=False)
        return [each[0] for each in packets]

    def _continues_file(self, sequence: int) -> bool:
        """Numbers wrap, so they are compared by serial number arithmetic (RFC 1982)."""
        last = self.transfer.last_sequence
        if last is None or self.transfer.ended:
            return False
        return 0 < (sequence - last) % SEQUENCES <= SEQUENCES // 2

    def finish(self) -> Iterator[bytes]:
        return iter(())

    @property
    def is_done(self) -> bool:
        return self.transfer.ended


class Merger(Reassembler):
    """Puts one file together from several passes of a looping transmitter, in any order."""

    def __init__(self, store: PacketStore) -> None:
        super().__init__()
        self._store = store
        self._stored = 0
        self._highest = -1
        self._end: int | None = None
        self._is_confirmed = False

    def accept(self, payload: bytes, sequence: int, end_of_file: bool) -> list[bytes]:
        if self.transfer.conflict is not None:
            return []
        known = self._store.get(sequence)
        if known not in (None, payload) or not self._agrees_on_end(sequence, end_of_file):
            self.transfer.conflict = sequence
        elif known is None:
            self._store.add(sequence, payload)
            self._stored += 1
            self._highest = max(self._highest, sequence)
            self._end = sequence if end_of_file else self._end
        else:
            self.transfer.repeats += 1
        # The packet that fills the last hole could be of another file. The next one shows that.
        self._is_confirmed = end_of_file or known is not None
        return []

    def _agrees_on_end(self, sequence: int, end_of_file: bool) -> bool:
        if self._end is None:
            return not end_of_file or sequence > self._highest
        return sequence == self._end if end_of_file else sequence < self._end

    def finish(self) -> Iterator[bytes]:
        for sequence, payload in self._store.in_order():
            self.transfer.count(payload, sequence, sequence == self._end)
            yield payload

    @property
    def is_done(self) -> bool:
        is_whole = self._end is not None and self._stored == self._end + 1
        return (is_whole and self._is_confirmed) or self.transfer.conflict is not None
