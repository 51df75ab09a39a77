"""WAV files: of sound, or as SDR programs save them, with I on the left and Q on the right.

The standard library reads neither floats nor RF64, and scipy reads the whole file into memory.
"""

import os
import re
import struct
from dataclasses import dataclass
from io import BufferedReader
from typing import IO

from . import other_sound
from .datatypes import Datatype
from .recording import LARGEST_HEADER, Recording

_MAGIC = (b"RIFF", b"RF64", b"BW64")
_PCM, _FLOAT, _EXTENSIBLE = 1, 3, 0xFFFE
_DATATYPES = {
    (_PCM, 8): Datatype("u", 8),
    **{(_PCM, bits): Datatype("i", bits) for bits in (16, 24, 32)},
    **{(_FLOAT, bits): Datatype("f", bits) for bits in (32, 64)},
}
# RF64 puts this in the data chunk, and the true size in its ds64 chunk.
_SIZE_IS_ELSEWHERE = 0xFFFFFFFF
# A recorder that writes to a pipe states just about 2 GiB, and SoX then goes on past that.
_SIZES_OF_A_STREAM = range(0x7FFF0000, 0x80000001)
# Each chunk counts as at least this large, which bounds their number too.
_LEAST_CHUNK_COST = 1024
# In the binary auxi chunk of SDR# and SpectraVue, the centre follows two 16-byte times of day.
_AUXI_FREQUENCY = slice(32, 36)


@dataclass(frozen=True)
class Header:
    """What any WAV file states, be it of IQ samples or of sound."""

    datatype: Datatype
    channels: int
    sample_rate: int
    size: int | None
    """Bytes of samples. None reads to the end."""
    chunks: dict[bytes, bytes]


def starts_with_header(file: BufferedReader) -> bool:
    """A pipe may show fewer bytes than the 12 that are asked for."""
    start = file.peek(12)
    return start[:4] in _MAGIC and b"WAVE".startswith(start[8:12])


def open_wav(name: str, file: IO[bytes]) -> Recording:
    header = read_header(name, file)
    if header.channels not in (1, 2):
        raise ValueError(f"{name} has {header.channels} channels; only mono and stereo are read")
    rate, frequency = _tuning_in(header.chunks.get(b"auxi", b""))
    return Recording(
        name,
        file,
        header.datatype,
        header.size,
        sample_rate=header.sample_rate or rate,
        frequency=frequency,
        is_real=header.channels == 1,
        is_wav=True,
        rate_origin="header" if header.sample_rate else "auxi chunk",
        frequency_origin="auxi chunk",
    )


def mono_header(datatype: Datatype, sample_rate: int, size: int | None) -> bytes:
    """Readers take the largest size that fits to mean "up to the end", which a pipe needs."""
    encoding, width = _FLOAT if datatype.kind == "f" else _PCM, datatype.bits // 8
    form = struct.pack(
        "<HHIIHH", encoding, 1, sample_rate, sample_rate * width, width, datatype.bits
    )
    chunks = b"WAVEfmt " + struct.pack("<I", len(form)) + form + b"data"
    sizes = (_SIZE_IS_ELSEWHERE, _SIZE_IS_ELSEWHERE)
    if size is not None and len(chunks) + 4 + size < _SIZE_IS_ELSEWHERE:
        sizes = (len(chunks) + 4 + size, size)
    return b"RIFF" + struct.pack("<I", sizes[0]) + chunks + struct.pack("<I", sizes[1])


def _tuning_in(auxi: bytes) -> tuple[float | None, float | None]:
    """The sample rate and the centre frequency."""
    # SDR Console writes XML, as UTF-16 or UTF-8. Without its zero bytes, either reads as ASCII.
    text = auxi.replace(b"\0", b"")
    if not re.search(rb"<\?xml|<SDR-XML-Root", text):
        field = auxi[_AUXI_FREQUENCY]
        return None, (int.from_bytes(field, "little") or None) if len(field) == 4 else None

    def attribute(key: bytes) -> float | None:
        match = re.search(rb"""\s%b\s*=\s*["'](\d{1,15}(\.\d*)?)["']""" % key, text)
        return (float(match[1]) or None) if match else None

    return attribute(b"SampleRate"), attribute(b"RadioCenterFreq")


def read_header(name: str, file: IO[bytes]) -> Header:
    """Leaves `file` at the first sample."""
    start = file.read(12)
    if start[:4] not in _MAGIC or start[8:] != b"WAVE":
        raise ValueError(f"{name} is not a WAV file; if it holds raw samples, give --format")
    chunks, size = _chunks_before_data(file)
    if size is None:
        raise ValueError(
            f"{name}: this WAV file ends before its data, or its header has more than "
            f"{LARGEST_HEADER >> 20} MiB"
        )
    form = chunks.get(b"fmt ", b"").ljust(26, b"\0")
    encoding, channels, rate, _, _, bits, subformat = struct.unpack_from("<HHIIHH8xH", form)
    if encoding == _EXTENSIBLE:
        encoding = subformat
    if (encoding, bits) not in _DATATYPES:
        raise ValueError(
            f"{name}: unknown WAV encoding {encoding} of {bits} bits; {other_sound.CURE}"
        )

    if size == _SIZE_IS_ELSEWHERE:
        size = int.from_bytes(chunks.get(b"ds64", b"")[8:16], "little")
    elif size in _SIZES_OF_A_STREAM and not file.seekable():
        size = 0
    # A recorder that was stopped short, or wrote to a pipe, leaves the size at 0 or too small.
    if size and file.seekable():
        later = _chunks_after_data(file, size)
        chunks, size = (later or {}) | chunks, 0 if later is None else size
    return Header(_DATATYPES[encoding, bits], channels, rate, size or None, chunks)


def _chunks_after_data(file: IO[bytes], size: int) -> dict[bytes, bytes] | None:
    """None if the data's stated end is followed by something other than a chunk."""
    start, end = file.tell(), file.seek(0, os.SEEK_END)
    after = file.seek(min(start + size + size % 2, end))
    following = file.read(8)
    is_chunk = re.match(rb"[\w ]{4}", following) and int.from_bytes(following[4:], "little") <= end
    file.seek(after)
    chunks = _chunks_before_data(file)[0] if is_chunk or len(following) < 8 else None
    file.seek(start)
    return chunks


def _chunks_before_data(file: IO[bytes]) -> tuple[dict[bytes, bytes], int | None]:
    """Also gives the data chunk's size, if that chunk is reached."""
    chunks: dict[bytes, bytes] = {}
    total = 0
    while len(header := file.read(8)) == 8:
        kind, size = struct.unpack("<4sI", header)
        if kind == b"data":
            return chunks, size
        total += max(size, _LEAST_CHUNK_COST)
        if total > LARGEST_HEADER:
            break
        chunks[kind] = file.read(size + size % 2)
    return chunks, None
