"""Gathers file frames, in any order and from any pass, into files whose hashes hold."""

import hashlib
from collections import OrderedDict
from collections.abc import Iterable, Iterator, Sequence

from . import erasure_code
from .file_frames import HASH_BYTES, Manifest, parse_frame
from .packet_store import PacketStore
from .transfer import Transfer

# Memory stays bounded however many files go by. The one heard longest ago is forgotten first.
_FILES_REMEMBERED = 1024
# Each packet is copied to every other way that its file was cut, so these are few.
_CUTS_REMEMBERED = 4


class _Cut:
    """A file as one choice of packet size and repair cuts it."""

    def __init__(self, manifest: Manifest, store: PacketStore) -> None:
        self.manifest, self._store = manifest, store
        self.needed = manifest.data_packets
        """How many more packets it takes, if each falls in a block that still lacks some."""
        self.repaired = 0
        self.fault: str | None = None
        self.is_verified = False

    def wants(self, sequence: int) -> bool:
        return self._lacking(sequence) > 0 and self._store.get(sequence) is None

    def _lacking(self, sequence: int) -> int:
        block = sequence % self.manifest.blocks
        return len(self.manifest.data_packets_of(block)) - self._store.count_in_block(block)

    def add(self, sequence: int, data: bytes) -> Sequence[int]:
        """Takes a packet that it wants. Returns the data packets that it may have gained."""
        block, completes = sequence % self.manifest.blocks, self._lacking(sequence) == 1
        self._store.add(sequence, data, block)
        self.needed -= 1
        if completes:
            self._repair(block)
        if not self.needed and not self.fault:
            self._verify()
        if completes:
            return self.manifest.data_packets_of(block)
        return [sequence] if sequence < self.manifest.data_packets else []

    def held(self) -> list[int]:
        return [sequence for sequence, _ in self._pieces()]

    def bytes_from(self, position: int) -> bytes:
        """The file's, up to the end of their packet. None of them, if that is missing."""
        sequence, skipped = divmod(position, self.manifest.packet_size)
        return self.manifest.without_padding(sequence, self._store.get(sequence) or b"")[skipped:]

    def clear(self) -> None:
        self._store.clear()

    def _repair(self, block: int) -> None:
        packets, wanted = self._store.of_block(block), self.manifest.data_packets_of(block)
        if max(packets) < self.manifest.data_packets:
            return
        by_position = {number // self.manifest.blocks: data for number, data in packets.items()}
        try:
            recovered = erasure_code.recovered(by_position)
        except erasure_code.NoErasureCodeError as error:
            self.fault = f"enough packets arrived, but {error}"
            return
        for sequence, data in zip(wanted, recovered, strict=True):
            if sequence not in packets:
                self._store.add(sequence, data, block)
                self.repaired += 1

    def _verify(self) -> None:
        digest = hashlib.sha256()
        for _, data in self._pieces():
            digest.update(data)
        self.is_verified = digest.digest()[:HASH_BYTES] == self.manifest.digest
        if not self.is_verified:
            self.fault = "all of it arrived, but its hash is wrong, so a packet was damaged"

    def _pieces(self) -> Iterator[tuple[int, bytes]]:
        for sequence, data in self._store.in_order(self.manifest.data_packets):
            yield sequence, self.manifest.without_padding(sequence, data)

    def released(self, transfer: Transfer) -> Iterator[bytes]:
        """Gives what there is of the file, once, and enters it in the account."""
        manifest, expected = self.manifest, 0
        for sequence, data in self._pieces():
            transfer.add_hole(expected, sequence, manifest.packet_size, manifest.length)
            transfer.packets, expected = transfer.packets + 1, sequence + 1
            yield data
        transfer.add_hole(expected, manifest.data_packets, manifest.packet_size, manifest.length)
        transfer.needed += self.needed
        if self.is_verified:
            transfer.verified += 1
        else:
            fault = self.fault or (
                f"{self.needed} more {'packet was' if self.needed == 1 else 'packets were'} "
                f"needed, of the {manifest.data_packets} that it takes"
            )
            transfer.add_fault(f"file {manifest.digest.hex()} of {manifest.length} bytes: {fault}")


class _IncomingFile:
    """Its length and hash name it. Passes that cut it differently fill each other's holes."""

    def __init__(self, stores: Iterator[PacketStore]) -> None:
        self._stores = stores
        self._cuts: dict[Manifest, _Cut] = {}

    @property
    def is_verified(self) -> bool:
        return any(cut.is_verified for cut in self._cuts.values())

    def add(self, manifest: Manifest, sequence: int, data: bytes) -> bool:
        """False if the packet adds nothing."""
        if self.is_verified:
            return False
        is_new = manifest not in self._cuts
        if is_new:
            self._cuts[manifest] = _Cut(manifest, next(self._stores))
        cut = self._cuts[manifest]
        if not cut.wants(sequence):
            return False
        self._share(cut, cut.add(sequence, data))
        if is_new:
            for earlier in list(self._cuts.values())[:-1]:
                self._share(earlier, earlier.held())
        if len(self._cuts) > _CUTS_REMEMBERED and not self.is_verified:
            self._cuts.pop(next(iter(self._cuts))).clear()
        return True

    def _share(self, source: _Cut, sequences: Iterable[int]) -> None:
        """Gives the other cuts each packet of theirs that these data packets complete."""
        gained = [(source, sequence) for sequence in sequences] if len(self._cuts) > 1 else []
        while gained and not self.is_verified:
            source, sequence = gained.pop()
            first = sequence * source.manifest.packet_size
            last = min(first + source.manifest.packet_size, source.manifest.length) - 1
            for cut in self._cuts.values():
                size = cut.manifest.packet_size
                for number in range(first // size, last // size + 1):
                    if cut.wants(number) and (data := self._packet(cut.manifest, number)):
                        gained += [(cut, each) for each in cut.add(number, data)]

    def _packet(self, manifest: Manifest, sequence: int) -> bytes | None:
        """A data packet, if the cuts have all its bytes among them."""
        first, data = sequence * manifest.packet_size, b""
        while len(data) < min(manifest.packet_size, manifest.length - first):
            more = max((cut.bytes_from(first + len(data)) for cut in self._cuts.values()), key=len)
            if not more:
                return None
            data += more
        return data[: manifest.packet_size].ljust(manifest.packet_size, b"\0")

    def released(self, transfer: Transfer) -> Iterator[bytes]:
        """Gives what there is of the file, once, and enters it in the account."""
        cuts = self._cuts.values()
        best = min(
            cuts, key=lambda cut: (not cut.is_verified, cut.needed * cut.manifest.packet_size)
        )
        yield from best.released(transfer)
        for cut in cuts:
            transfer.repaired += cut.repaired
            cut.clear()


class FileCollector:
    """Writes each file once, as soon as it is whole."""

    def __init__(self, transfer: Transfer, stores: Iterator[PacketStore]) -> None:
        self._transfer, self._stores = transfer, stores
        self._files: OrderedDict[tuple[int, bytes], _IncomingFile] = OrderedDict()

    def accept(self, payload: bytes, sequence: int) -> Iterator[bytes]:
        try:
            manifest, data = parse_frame(payload, sequence)
        except ValueError as error:
            self._transfer.add_fault(f"file frames were left out: {error}")
            return
        name = (manifest.length, manifest.digest)
        file = self._files.setdefault(name, _IncomingFile(self._stores))
        self._files.move_to_end(name)
        if not file.add(manifest, sequence, data):
            self._transfer.repeats += 1
        elif file.is_verified:
            yield from file.released(self._transfer)
        if len(self._files) > _FILES_REMEMBERED:
            _, oldest = self._files.popitem(last=False)
            if not oldest.is_verified:
                yield from oldest.released(self._transfer)

    def finish(self) -> Iterator[bytes]:
        """Gives what arrived of the files that are not whole."""
        for file in self._files.values():
            if not file.is_verified:
                yield from file.released(self._transfer)
