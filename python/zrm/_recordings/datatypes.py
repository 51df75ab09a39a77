"""How samples are stored: SigMF's complex datatypes, and their usual short names."""

import re
from dataclasses import dataclass
from typing import Any

import numpy as np
from numpy.typing import NDArray

from .._core.arrays import Samples

SHORT_NAMES = {
    "cf32": "cf32_le",
    "cfile": "cf32_le",
    "fc32": "cf32_le",
    "cf64": "cf64_le",
    "cs32": "ci32_le",
    "cs16": "ci16_le",
    "sc16": "ci16_le",
    "cs8": "ci8",
    "sc8": "ci8",
    "cu8": "cu8",
}
_SIGMF_NAME = re.compile(r"([cr])(f32|f64|i32|i16|i8|u32|u16|u8)(_le|_be)?")


@dataclass(frozen=True)
class Datatype:
    kind: str
    """numpy's letter: f, i or u."""
    bits: int
    big_endian: bool = False

    @classmethod
    def named(cls, name: str) -> "Datatype":
        plain = name.strip().lower()
        match = _SIGMF_NAME.fullmatch(SHORT_NAMES.get(plain, plain))
        if not match:
            raise ValueError(
                f"unknown datatype {name[:40]!r}; known are {', '.join(SHORT_NAMES)}, and SigMF's "
                "complex types such as ci16_be"
            )
        if match[1] == "r":
            raise ValueError(f"datatype {plain} is real-valued; the modem needs complex IQ samples")
        return cls(match[2][0], int(match[2][1:]), match[3] == "_be")

    def __str__(self) -> str:
        order = "" if self.bits == 8 else "_be" if self.big_endian else "_le"
        return f"c{self.kind}{self.bits}{order}"

    @property
    def size(self) -> int:
        """Bytes in a sample."""
        return self.bits // 4

    @property
    def _dtype(self) -> str:
        return f"{'>' if self.big_endian else '<'}{self.kind}{self.bits // 8}"

    @property
    def _half_range(self) -> float:
        return float(1 << self.bits - 1)

    def decode(self, data: bytes) -> Samples:
        """Integers come out with a full scale of 1."""
        parts = self.decode_real(data)
        if self.kind == "u":
            # Zero lies between two codes, so a sample with those in both I and Q is silence.
            pairs = parts.reshape(-1, 2)
            parts = (pairs * (np.abs(pairs) * self._half_range > 0.5).any(1, keepdims=True)).ravel()
        return parts.view(np.complex64)

    def decode_real(self, data: bytes) -> NDArray[np.float32]:
        if self.bits == 24:
            # A zero byte below each value makes it a 32-bit one of the same full scale.
            widened = np.pad(np.frombuffer(data, np.uint8).reshape(-1, 3), ((0, 0), (1, 0)))
            return Datatype("i", 32).decode_real(widened.tobytes())
        values: NDArray[Any] = np.frombuffer(data, self._dtype)
        if self.kind == "u":
            values = values - (self._half_range - 0.5)
        if self.kind != "f":
            values = values / self._half_range
        with np.errstate(all="ignore"):
            return values.astype(np.float32, copy=False)

    def encode(self, samples: Samples) -> tuple[bytes, int]:
        """Gives the bytes, and the number of values that were clipped."""
        return self.encode_real(np.ascontiguousarray(samples).view(np.float32))

    def encode_real(self, parts: NDArray[np.float32]) -> tuple[bytes, int]:
        if self.kind == "f":
            return parts.astype(self._dtype, copy=False).tobytes(), 0
        middle = self._half_range - 0.5 if self.kind == "u" else 0
        codes = np.rint(parts.astype(np.float64) * self._half_range + middle)
        limits = np.iinfo(self._dtype)
        held = np.clip(codes, limits.min, limits.max)
        return held.astype(self._dtype).tobytes(), int(np.count_nonzero(held != codes))


CF32 = Datatype("f", 32)
