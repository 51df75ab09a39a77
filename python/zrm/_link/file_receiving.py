"""Gathers file frames, in any order and from any pass, into files whose hashes hold."""

import hashlib
from collections import OrderedDict
from collections.abc import Iterator

from . import erasure_code
from .file_frames import HASH_BYTES, Manifest, parse_frame
from .packet_store import PacketStore
from .transfer import Transfer

# Memory stays bounded however many files go by. The one heard longest ago is forgotten first.
_FILES_REMEMBERED = 1024


class _IncomingFile:
    def __init__(self, manifest: Manifest, store: PacketStore) -> None:
        self.manifest, self._store = manifest, store
        self.needed = manifest.data_packets
        """How many more packets it takes, if each falls in a block that still lacks some."""
        self.repaired = 0
        self.fault: str | None = None
        self.is_verified = False

    def add(self, sequence: int, data: bytes) -> bool:
        """False if the packet adds nothing."""
        block = sequence % self.manifest.blocks
        lacking = len(self.manifest.data_packets_of(block)) - self._store.count_in_block(block)
        if not self.needed or lacking <= 0 or self._store.get(sequence) is not None:
            return False
        self._store.add(sequence, data, block)
        self.needed -= 1
        if lacking == 1:
            self._repair(block)
        if not self.needed and not self.fault:
            self._verify()
        return True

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
        self._store.clear()
        transfer.repaired += self.repaired
        transfer.needed += self.needed
        if self.is_verified:
            transfer.verified += 1
        else:
            fault = self.fault or (
                f"{self.needed} more {'packet was' if self.needed == 1 else 'packets were'} "
                f"needed, of the {manifest.data_packets} that it takes"
            )
            transfer.add_fault(f"file {manifest.digest.hex()} of {manifest.length} bytes: {fault}")


class FileCollector:
    """Writes each file once, as soon as it is whole."""

    def __init__(self, transfer: Transfer, stores: Iterator[PacketStore]) -> None:
        self._transfer, self._stores = transfer, stores
        self._files: OrderedDict[Manifest, _IncomingFile] = OrderedDict()

    def accept(self, payload: bytes, sequence: int) -> Iterator[bytes]:
        try:
            manifest, data = parse_frame(payload, sequence)
        except ValueError as error:
            self._transfer.add_fault(f"file frames were left out: {error}")
            return
        if manifest not in self._files:
            self._files[manifest] = _IncomingFile(manifest, next(self._stores))
        self._files.move_to_end(manifest)
        file = self._files[manifest]
        if not file.add(sequence, data):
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
