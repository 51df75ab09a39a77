"""Stereo WAV as SDR programs save it: I on the left, Q on the right.

The standard library reads neither floats nor RF64, and scipy reads the whole file into memory.
"""

import os
import re
import struct
from typing import IO

from .datatypes import Datatype
from .recording import Capture, Recording

MAGIC = (b"RIFF", b"RF64", b"BW64")
_EXTENSIBLE = 0xFFFE
_DATATYPES = {
    (1, 8): Datatype("u", 8),
    **{(1, bits): Datatype("i", bits) for bits in (16, 24, 32)},
    **{(3, bits): Datatype("f", bits) for bits in (32, 64)},
}
_LARGEST_HEADER = 16 << 20


def open_wav(name: str, file: IO[bytes]) -> Recording:
    start = file.read(12)
    if start[:4] not in MAGIC or start[8:] != b"WAVE":
        raise ValueError(f"{name} is not a WAV file; if it holds raw samples, give --format")
    chunks, size = _chunks_before_data(name, file)
    form = chunks.get(b"fmt ", b"").ljust(26, b"\0")
    encoding, channels, rate, _, _, bits = struct.unpack_from("<HHIIHH", form)
    if encoding == _EXTENSIBLE:
        encoding = int.from_bytes(form[24:26], "little")
    if (encoding, bits) not in _DATATYPES:
        raise ValueError(
            f"{name}: unknown WAV encoding {encoding} of {bits} bits; known are PCM and floats"
        )
    if channels != 2:
        found = "is mono, so real-valued" if channels == 1 else f"has {channels} channels"
        raise ValueError(f"{name} {found}; IQ samples need stereo")

    if size == 0xFFFFFFFF:
        size = int.from_bytes(chunks.get(b"ds64", b"")[8:16], "little")
    if size and file.seekable() and _samples_follow(file, size):
        size = 0
    # SDR# and its kin put the tuning after two times of day. Others put XML there.
    extra = chunks.get(b"auxi", b"")
    frequency = 0 if extra.startswith(b"<") else int.from_bytes(extra[32:36], "little")
    # A recorder that was stopped short, or wrote to a pipe, leaves the size at 0 or too small.
    return Recording(
        name,
        file,
        _DATATYPES[encoding, bits],
        size or None,
        sample_rate=rate or None,
        captures=[Capture(frequency=frequency or None)],
    )


def _samples_follow(file: IO[bytes], size: int) -> bool:
    """Whether the data's stated end is followed by something other than a chunk."""
    start, end = file.tell(), file.seek(0, os.SEEK_END)
    file.seek(min(start + size + size % 2, end))
    following = file.read(8)
    is_chunk = re.match(rb"[\w ]{4}", following) and int.from_bytes(following[4:], "little") <= end
    file.seek(start)
    return len(following) == 8 and not is_chunk


def _chunks_before_data(name: str, file: IO[bytes]) -> tuple[dict[bytes, bytes], int]:
    chunks: dict[bytes, bytes] = {}
    total = 0
    while len(header := file.read(8)) == 8:
        kind, size = struct.unpack("<4sI", header)
        if kind == b"data":
            return chunks, size
        total += max(size, 1024)
        if total > _LARGEST_HEADER:
            raise ValueError(
                f"{name}: a WAV header may have {_LARGEST_HEADER >> 20} MiB, and this has more"
            )
        chunks[kind] = file.read(size + size % 2)
    raise ValueError(f"{name}: this WAV file ends before its data")
