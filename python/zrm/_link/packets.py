"""Cuts a file into numbered packets."""

from collections.abc import Iterator
from typing import IO

SEQUENCES = 1 << 32


def packets_of(file: IO[bytes], size: int) -> Iterator[tuple[bytes, int, bool]]:
    """Each payload, its sequence number, and whether it is the last. An empty file has one."""
    payload = file.read(size)
    # Numbers never repeat within a file, so no hole can hide behind a wrap.
    for sequence in range(SEQUENCES):
        following = file.read(size) if len(payload) == size else b""
        yield payload, sequence, not following
        if not following:
            return
        payload = following
    raise ValueError(f"a file may have {SEQUENCES} packets; use larger ones")
