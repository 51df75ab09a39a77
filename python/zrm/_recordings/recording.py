"""An open recording, as a stream of samples."""

import stat
import sys
from collections.abc import Callable, Iterable, Iterator
from dataclasses import dataclass, field
from pathlib import Path
from typing import IO

import numpy as np

from .._core.arrays import CHUNK, Samples
from .._zrm import Waveform
from .datatypes import CF32, Datatype

Warn = Callable[[str], None]

# Headers are read whole. Real ones are far smaller, so a larger size is damage or an attack.
LARGEST_HEADER = 16 << 20


@dataclass(frozen=True)
class Capture:
    """A stretch of a recording that has one tuning. What it does not state is the recording's."""

    frequency: float | None = None
    sample_rate: float | None = None
    size: int | None = None
    """Bytes of samples. None reads to the end."""
    header_bytes: int = 0


@dataclass(frozen=True)
class Signal:
    """How the bursts were sent, as far as that is known."""

    waveform: Waveform | None = None
    sample_rate: float | None = None
    frequency: float | None = None


@dataclass
class Recording:
    name: str
    file: IO[bytes]
    datatype: Datatype
    size: int | None = None
    """Bytes to read. None reads to the end."""
    sources: list[Path] = field(default_factory=list)
    sample_rate: float | None = None
    frequency: float | None = None
    """The centre frequency at its start."""
    captures: Iterable[Capture] = (Capture(),)
    """Each is fetched only when the one before has been read, so it may come from `file`."""
    signal: Signal = field(default_factory=Signal)
    channels: int = 1
    is_real: bool = False
    """Whether each sample is one value, as in mono sound, and not I and Q."""
    is_wav: bool = False
    rate_origin: str | None = None
    frequency_origin: str | None = None
    """Where each was found, such as "name", if the user should be told."""
    notes: list[str] = field(default_factory=list)
    """The choices and doubts that opening it involved."""

    @property
    def stride(self) -> int:
        """Bytes from one sample to the next."""
        return self.datatype.size * self.channels // (2 if self.is_real else 1)

    def chunks(self, warn: Warn) -> Iterator[tuple[Capture, Samples]]:
        """The samples as they arrive. Of several channels, the first."""
        check = _FloatCheck(self.name)
        for capture, data in self._whole_samples(warn):
            if self.is_real:
                yield capture, self.datatype.decode_real(data).astype(np.complex64)
                continue
            if self.datatype == CF32:
                check.add(data)
            yield capture, self.datatype.decode(data)[:: self.channels]
        check.refuse_integers()

    def _whole_samples(self, warn: Warn) -> Iterator[tuple[Capture, bytes]]:
        stride, held = self.stride, b""
        for capture, data in self._pieces(CHUNK // self.channels * stride):
            held += data
            if whole := len(held) // stride * stride:
                yield capture, held[:whole]
            held = held[whole:]
        if held:
            warn(
                f"{self.name}: the last sample is cut short, and its {len(held)} bytes are left out"
            )

    def _pieces(self, most: int) -> Iterator[tuple[Capture, bytes]]:
        # A pipe gives what it has, so that a live stream is not kept waiting.
        read = getattr(self.file, "read1", self.file.read)
        left_in_file = sys.maxsize if self.size is None else self.size
        for capture in self.captures:
            left_in_file -= len(self.file.read(capture.header_bytes))
            left = sys.maxsize if capture.size is None else capture.size
            while left:
                if not (data := read(max(min(most, left, left_in_file), 0))):
                    return
                left, left_in_file = left - len(data), left_in_file - len(data)
                yield capture, data


def size_of(path: Path) -> int | None:
    """None for a pipe or a device."""
    status = path.stat()
    return status.st_size if stat.S_ISREG(status.st_mode) else None


class _FloatCheck:
    """Detects integers that are read as floats: their exponents jump about as no signal's do."""

    # The values compared lie an odd number apart, so that one is an I and the other a Q, and far
    # enough apart to differ in an oversampled signal.
    _LAG = 13
    # A factor of 2^48 is 289 dB. A signal jumps so far only at the edge of a burst, while two
    # random 8-bit exponents do so two times in three. The limit on the share lies between.
    _JUMP = 48
    _MOST_JUMPS = 0.25
    # Fewer pairs prove nothing. After 2 MB of samples that pass, the check is not worth its time.
    _FEWEST_PAIRS = 64
    _ENOUGH_PAIRS = 1 << 19

    def __init__(self, name: str) -> None:
        self._name = name
        self._pairs = self._jumps = 0

    def add(self, data: bytes) -> None:
        if self._pairs >= self._ENOUGH_PAIRS:
            return
        words = np.frombuffer(data, "<u4")
        # Bits 23 to 30 hold the exponent. Zeros of either sign say nothing.
        exponents = (words[words << 1 != 0] >> 23 & 0xFF).astype(np.int16)
        jumps = np.abs(exponents[self._LAG :] - exponents[: -self._LAG]) > self._JUMP
        self._pairs += len(jumps)
        self._jumps += int(np.count_nonzero(jumps))
        if self._pairs >= self._ENOUGH_PAIRS:
            self.refuse_integers()

    def refuse_integers(self) -> None:
        if self._pairs >= self._FEWEST_PAIRS and self._jumps > self._MOST_JUMPS * self._pairs:
            raise ValueError(
                f"{self._name} does not hold 32-bit floats; it looks like integers read as floats. "
                "Give its format: cs16, cs8 (HackRF) or cu8 (RTL-SDR)"
            )
