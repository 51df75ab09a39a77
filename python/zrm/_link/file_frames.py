"""File frames: packets that each name their file. docs/file-transfer.md specifies them."""

from dataclasses import dataclass
from functools import cached_property

from .packets import SEQUENCES

PLAIN_DATA, FILE_FRAME = 0, 1
"""Frame types in the header of burst format 2."""
VERSION = 1
HASH_BYTES = 8
"""Of the file's SHA-256. Two different files share so many once in 2^64."""
BLOCK_PACKETS = 256
"""The most packets in one block of a Reed-Solomon code over GF(2^8)."""

_LENGTH = slice(1, 7)
_BLOCKS = slice(7, 10)
_HASH = slice(10, 10 + HASH_BYTES)
HEADER_BYTES = _HASH.stop


@dataclass(frozen=True)
class Manifest:
    """What every frame of a file says about it.

    Packet n belongs to block n mod `blocks`, so that a fade takes equally from all blocks. The
    data packets come first, in the file's own order, and the repair packets follow.
    """

    length: int
    digest: bytes
    packet_size: int
    """The bytes after the header. The last data packet is padded to it with zeros."""
    blocks: int

    @classmethod
    def planned(cls, length: int, digest: bytes, most_bytes: int, repair: int) -> "Manifest":
        """For packets of at most `most_bytes`, and `repair` packets more than the data needs."""
        count = data_packets(length, most_bytes)
        if count + repair > SEQUENCES:
            raise ValueError(f"a file may have {SEQUENCES} packets; use larger ones")
        # Equal shares need the least padding.
        size = max(_divided_up(length, count), 1)
        return cls(length, digest, size, _divided_up(count + repair, BLOCK_PACKETS))

    @cached_property
    def data_packets(self) -> int:
        return data_packets(self.length, self.packet_size)

    def data_packets_of(self, block: int) -> range:
        """Their sequence numbers. Any so many packets of the block give all of them."""
        return range(block, self.data_packets, self.blocks)

    def without_padding(self, sequence: int, data: bytes) -> bytes:
        return data[: self.length - sequence * self.packet_size]

    def frame(self, data: bytes) -> bytes:
        sizes = self.length.to_bytes(6, "big") + (self.blocks - 1).to_bytes(3, "big")
        return bytes([VERSION]) + sizes + self.digest + data


def data_packets(length: int, size: int) -> int:
    """An empty file has one."""
    return max(_divided_up(length, size), 1)


def parse_frame(payload: bytes, sequence: int) -> tuple[Manifest, bytes]:
    """Gives the frame's data too. Raises ValueError for a frame that no transmitter would make."""
    if payload[:1] and payload[0] != VERSION:
        raise ValueError(f"they are of version {payload[0]}, which needs another gr-zrm")
    if len(payload) <= HEADER_BYTES:
        raise ValueError("they are too short")
    manifest = Manifest(
        int.from_bytes(payload[_LENGTH], "big"),
        payload[_HASH],
        len(payload) - HEADER_BYTES,
        int.from_bytes(payload[_BLOCKS], "big") + 1,
    )
    most_packets = manifest.blocks * BLOCK_PACKETS
    if not manifest.blocks <= manifest.data_packets <= most_packets or sequence >= most_packets:
        raise ValueError("their sizes contradict each other")
    return manifest, payload[HEADER_BYTES:]


def _divided_up(dividend: int, divisor: int) -> int:
    return -(-dividend // divisor)
