"""Cuts a file into numbered packets."""

from collections.abc import Iterator
from typing import IO

from .._zrm import PacketCutter

SEQUENCES = 1 << 32
"""How many sequence numbers a header has room for."""
NumberedPacket = tuple[bytes, int, bool]
"""A payload, its sequence number, and whether it is its file's last."""


def packets_of(file: IO[bytes], size: int) -> Iterator[NumberedPacket]:
    """An empty file has one."""
    cutter, sequence = PacketCutter(size), 0
    while data := file.read(size):
        while data := data[cutter.fill(data) :]:
            yield cutter.release(), sequence, False
            sequence += 1
            # Numbers never repeat within a file, so no hole can hide behind a wrap.
            if sequence == SEQUENCES:
                raise ValueError(f"a file may have {SEQUENCES} packets; use larger ones")
    yield cutter.release(), sequence, True
