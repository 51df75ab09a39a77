"""Cuts a file into numbered packets."""

import os
import select
import time
from collections.abc import Iterable, Iterator
from typing import IO

from .._zrm import PacketCutter

SEQUENCES = 1 << 32
"""How many sequence numbers a header has room for."""
NumberedPacket = tuple[bytes, int, bool]
"""A payload, its sequence number, and whether it is its file's last."""

# A message that was written in pieces has so long to come whole.
_GATHER_SECONDS = 0.003


def packets_of(file: IO[bytes], size: int) -> Iterator[NumberedPacket]:
    """An empty file has one."""
    return filter(None, _cut(iter(lambda: file.read(size), b""), size))


def live_packets_of(pipe: IO[bytes], size: int) -> Iterator[NumberedPacket | None]:
    """What has come leaves at once, in a shorter packet if need be. None marks a pause after that.

    If the pipe ends in a pause, the last packet is empty.
    """
    return _cut(_arrivals(pipe, size), size)


def _arrivals(pipe: IO[bytes], size: int) -> Iterator[bytes | None]:
    """None when nothing more has come, and the oldest byte since the last None is due."""
    due = None
    while True:
        if due and not select.select([pipe], [], [], max(due - time.monotonic(), 0))[0]:
            due = None
            yield None
        elif data := os.read(pipe.fileno(), size):
            # After a whole packet's worth, more is likely to follow.
            is_first = due is None or len(data) == size
            due = time.monotonic() + _GATHER_SECONDS if is_first else due
            yield data
        else:
            return


def _cut(pieces: Iterable[bytes | None], size: int) -> Iterator[NumberedPacket | None]:
    cutter, sequences = PacketCutter(size), _sequences()
    for data in pieces:
        if data is None:
            yield cutter.release(), next(sequences), False
            yield None
        while data := data and data[cutter.fill(data) :]:
            yield cutter.release(), next(sequences), False
    yield cutter.release(), next(sequences), True


def _sequences() -> Iterator[int]:
    """Numbers never repeat within a file, so no hole can hide behind a wrap."""
    yield from range(SEQUENCES)
    raise ValueError(f"a file may have {SEQUENCES} packets; use larger ones")
