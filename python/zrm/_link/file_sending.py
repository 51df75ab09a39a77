"""Turns a file into file frames, with repair packets if they are asked for."""

import hashlib
import math
import tempfile
from collections.abc import Iterable, Iterator
from contextlib import contextmanager
from fractions import Fraction
from typing import IO

from .._zrm import Waveform
from . import erasure_code
from .file_frames import HASH_BYTES, HEADER_BYTES, Manifest, data_packets
from .packets import NumberedPacket

MOST_REPAIR = 10
"""Beyond this share, a more robust MCS is the better use of the air time."""


class OutgoingFile:
    """Its packets wait in `spool`, each at its own place, so memory holds one block at most."""

    def __init__(
        self, spool: IO[bytes], chunks: Iterable[bytes], packet_size: int, repair_share: float
    ) -> None:
        if repair_share:
            erasure_code.require_zfec()
        self._spool, digest = spool, hashlib.sha256()
        for chunk in chunks:
            digest.update(chunk)
            self._write(chunk)
        length, most_bytes = spool.tell(), min(packet_size, Waveform.max_payload - HEADER_BYTES)
        # In decimal, so that 0.1 of 30 packets is 3 and not 4.
        self.repair = math.ceil(data_packets(length, most_bytes) * Fraction(str(repair_share)))
        self.manifest = Manifest.planned(
            length, digest.digest()[:HASH_BYTES], most_bytes, self.repair
        )
        self.count = self.manifest.data_packets + self.repair
        self._write(bytes(self.manifest.data_packets * self.manifest.packet_size - length))
        for block in range(self.manifest.blocks if self.repair else 0):
            self._add_repair(block)

    @property
    def longest_fade(self) -> int:
        """How many packets in a row may be lost, wherever they lie."""
        return self.repair // self.manifest.blocks * self.manifest.blocks

    def packets(self) -> Iterator[NumberedPacket]:
        for sequence in range(self.count):
            yield self.manifest.frame(self._read(sequence)), sequence, sequence == self.count - 1

    def file_bytes_in(self, sequence: int) -> int:
        """Padding and repair do not count."""
        size = self.manifest.packet_size
        return min(max(self.manifest.length - sequence * size, 0), size)

    def _write(self, data: bytes) -> None:
        try:
            while data:
                data = data[self._spool.write(data) :]
        except OSError as error:
            raise OSError(
                f"cannot keep the packets in a temporary file in {tempfile.gettempdir()}: "
                f"{error.strerror}; TMPDIR chooses the directory, and --stream needs none"
            ) from None

    def _read(self, sequence: int) -> bytes:
        self._spool.seek(sequence * self.manifest.packet_size)
        return self._spool.read(self.manifest.packet_size)

    def _add_repair(self, block: int) -> None:
        data = [self._read(sequence) for sequence in self.manifest.data_packets_of(block)]
        sequences = range(block, self.count, self.manifest.blocks)
        repair = erasure_code.repair_packets(data, range(len(data), len(sequences)))
        for sequence, packet in zip(sequences[len(data) :], repair, strict=True):
            self._spool.seek(sequence * self.manifest.packet_size)
            self._write(packet)


@contextmanager
def outgoing_file(
    chunks: Iterable[bytes], packet_size: int, repair_share: float = 0
) -> Iterator[OutgoingFile]:
    """Reads all the chunks first, since the first frame already carries their length and hash."""
    # With a buffer, a full disk would fail once more as the file closes.
    with tempfile.TemporaryFile(buffering=0) as spool:
        yield OutgoingFile(spool, chunks, packet_size, repair_share)
