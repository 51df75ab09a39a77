"""An open recording, as a stream of samples."""

from collections.abc import Callable, Iterator
from dataclasses import dataclass, field
from pathlib import Path
from typing import IO

import numpy as np

from .._core.arrays import CHUNK, Samples
from .._zrm import Waveform
from .datatypes import CF32, Datatype

Warn = Callable[[str], None]


@dataclass(frozen=True)
class Capture:
    """A stretch of a recording that has one tuning."""

    start: int = 0
    frequency: float | None = None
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
    captures: list[Capture] = field(default_factory=lambda: [Capture()])
    signal: Signal = field(default_factory=Signal)
    channels: int = 1

    def chunks(self, warn: Warn) -> Iterator[tuple[Capture, Samples]]:
        """The samples as they arrive. Of several channels, the first."""
        screen = _IntegerScreen(self.name)
        for capture, data in self._whole_samples(warn):
            if self.datatype == CF32:
                screen.look_at(data)
            yield capture, self.datatype.decode(data)[:: self.channels]
        screen.judge()

    def _whole_samples(self, warn: Warn) -> Iterator[tuple[Capture, bytes]]:
        stride = self.datatype.size * self.channels
        left = 1 << 63 if self.size is None else self.size
        ends = [capture.start for capture in self.captures[1:]] + [1 << 63]
        # A pipe gives what it has, so that a live stream is not kept waiting.
        read = getattr(self.file, "read1", self.file.read)
        position, held = 0, b""
        for capture, end in zip(self.captures, ends, strict=True):
            left -= len(self.file.read(capture.header_bytes))
            while position < end:
                wanted = min(end - position, CHUNK // self.channels) * stride - len(held)
                data = read(max(min(wanted, left), 0))
                if not data:
                    if held:
                        warn(
                            f"{self.name}: the last sample is cut short, and its {len(held)} "
                            "bytes are left out"
                        )
                    return
                left, held = left - len(data), held + data
                if count := len(held) // stride:
                    yield capture, held[: count * stride]
                position, held = position + count, held[count * stride :]


class _IntegerScreen:
    """Tells integers that are read as floats: their exponents leap about as no signal's do."""

    _ENOUGH = 1 << 19

    def __init__(self, name: str) -> None:
        self._name = name
        self._pairs = self._leaps = 0

    def look_at(self, data: bytes) -> None:
        if self._pairs >= self._ENOUGH:
            return
        words = np.frombuffer(data, "<u4")
        exponents = (words[words << 1 != 0] >> 23 & 0xFF).astype(np.int16)
        leaps = np.abs(exponents[13:] - exponents[:-13]) > 48
        self._pairs += len(leaps)
        self._leaps += np.count_nonzero(leaps)
        if self._pairs >= self._ENOUGH:
            self.judge()

    def judge(self) -> None:
        if self._pairs >= 64 and self._leaps > 0.25 * self._pairs:
            raise ValueError(
                f"{self._name} does not hold 32-bit floats; it looks like integers read as floats. "
                "Give its format: cs16, cs8 (HackRF) or cu8 (RTL-SDR)"
            )
