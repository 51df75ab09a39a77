"""What GNU Radio's File Meta Sink writes: segments of samples, each with a header.

The headers stand before their segments, or together in a second file. Each is a serialised PMT
dictionary of a fixed size, followed by another with the stream's tags. The few numbers needed are
picked out here, because pmt.deserialize_str believes any length and depth that a file states.
"""

import itertools
import math
import re
import struct
from collections.abc import Iterator
from dataclasses import dataclass
from io import BufferedReader

from .datatypes import Datatype
from .recording import LARGEST_HEADER, Capture, Recording

DETACHED = ".hdr"
_FIXED_SIZE = 149
# A dictionary (a pair, in early versions), its first pair, and that pair's key as a symbol.
_START = re.compile(
    rb"[\x07\x09]\x07\x02\x00(\x04(strt|cplx|type|size)|\x05bytes|\x07(rx_time|rx_rate|version))"
)
# PMT's serial tags for int32, double, uint64 and int64, as struct's formats.
_NUMBERS = {b"\x03": ">i", b"\x04": ">d", b"\x0b": ">Q", b"\x0d": ">q"}
_TRUE = b"\x00"
# By gr_file_types: byte, short, int, long (which GNU Radio stores as an int), float and double.
_DATATYPES = {
    0: Datatype("i", 8),
    1: Datatype("i", 16),
    2: Datatype("i", 32),
    3: Datatype("i", 32),
    5: Datatype("f", 32),
    6: Datatype("f", 64),
}


@dataclass(frozen=True)
class _Header:
    serialised: bytes

    def _value(self, key: str) -> bytes:
        """The serial tag that follows a key, and the eight bytes after it."""
        symbol = b"\x07\x02" + struct.pack(">H", len(key)) + key.encode()
        return self.serialised.partition(symbol)[2][:9]

    def number(self, key: str) -> float | None:
        value = self._value(key)
        form = _NUMBERS.get(value[:1])
        if not form or len(value) <= struct.calcsize(form):
            return None
        number: float = struct.unpack_from(form, value, 1)[0]
        return number if math.isfinite(number) else None

    def count(self, key: str) -> int:
        return max(int(self.number(key) or 0), 0)

    @property
    def sample_rate(self) -> float | None:
        return max(self.number("rx_rate") or 0, 0) or None

    def datatype(self, name: str) -> Datatype:
        datatype = _DATATYPES.get(self.count("type"))
        if not datatype:
            raise ValueError(f"{name}: its header states an unknown type; give --format")
        # Companion has no complex integers, so people record those as vectors of two.
        if self._value("cplx")[:1] != _TRUE and self.count("size") != datatype.size:
            raise ValueError(
                f"{name} is real-valued, says its header; the modem needs complex IQ samples. If I "
                f"and Q alternate in it, give --format {datatype}"
            )
        return datatype


def starts_with_header(file: BufferedReader) -> bool:
    return bool(_START.match(file.peek(_FIXED_SIZE)))


def open_file_meta(
    name: str, file: BufferedReader, detached: BufferedReader | None, datatype: Datatype | None
) -> Recording:
    """A `datatype` overrides the header's. Later headers are read as their segments are reached."""
    first = _read_header(name, detached or file)
    if not first:
        raise ValueError(f"{name} ends inside its first File Meta Sink header")
    later = iter(lambda: _read_header(name, detached or file), None)
    return Recording(
        name,
        file,
        datatype or first.datatype(name),
        sample_rate=first.sample_rate,
        frequency=first.number("rx_freq"),
        captures=_captures(itertools.chain([first], later), detached or file),
        rate_origin="header",
        frequency_origin="header",
    )


def _captures(headers: Iterator[_Header], source: BufferedReader) -> Iterator[Capture]:
    capture = Capture()
    for header in headers:
        capture = Capture(header.number("rx_freq"), header.sample_rate, header.count("bytes"))
        # A segment's size is filled in at its end, so a recorder that was killed leaves it 0.
        if not capture.size and not _header_follows(source):
            break
        yield capture
    yield Capture(capture.frequency, capture.sample_rate)


def _header_follows(file: BufferedReader) -> bool:
    if not file.seekable():
        return starts_with_header(file)
    # In mid-file, peek() may give as little as one byte.
    start = file.read(_FIXED_SIZE)
    file.seek(file.tell() - len(start))
    return bool(_START.match(start))


def _read_header(name: str, file: BufferedReader) -> _Header | None:
    """None at the file's end, also if that falls inside the header."""
    fixed = file.read(_FIXED_SIZE)
    if len(fixed) < _FIXED_SIZE:
        return None
    size = _Header(fixed).count("strt")
    if not _START.match(fixed) or not _FIXED_SIZE <= size <= LARGEST_HEADER:
        raise ValueError(f"{name}: a File Meta Sink header is damaged")
    whole = fixed + file.read(size - _FIXED_SIZE)
    return _Header(whole) if len(whole) == size else None
