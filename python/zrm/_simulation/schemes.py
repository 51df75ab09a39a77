"""Ways to send a packet on OFDM subcarriers: a coset code alone, and the turbo-coded rivals.

Each maps (packets, bits) to (packets, symbols, subcarriers) of mean power 1, and back.
"""

import math
import zlib
from abc import ABC, abstractmethod
from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray
from scipy import fft, sparse

from .._core.arrays import Bytes, Floats, Integers, Samples, mean_power
from .._zrm import Code, amplify
from . import turbo
from .drive import in_band, oversampled

# Packets of 100 bytes, as in the modem's own figures.
PACKET_BITS = 800
_CHECKED_BYTES = turbo.FRAME_BITS // 8 - 4


class Scheme(ABC):
    family: str

    @property
    def setting(self) -> str:
        return ""

    @abstractmethod
    def modulate(self, bits: Bytes) -> Samples: ...

    @abstractmethod
    def demodulate(self, received: Samples, gains: Samples, noise: float) -> Bytes:
        """`gains` is the channel, (packets, 1, subcarriers), and `noise` each one's variance."""


@dataclass(frozen=True)
class CosetCode(Scheme):
    code: Code

    @property
    def family(self) -> str:  # type: ignore[override]
        return str(self.code)

    @property
    def setting(self) -> str:
        return "no outer code"

    def modulate(self, bits: Bytes) -> Samples:
        words = math.ceil(PACKET_BITS / self.code.bits)
        padded = np.pad(bits, ((0, 0), (0, words * self.code.bits - PACKET_BITS)), "wrap")
        return self.code.modulate(self.code.encode(padded.reshape(len(bits), words, -1)))

    def demodulate(self, received: Samples, gains: Samples, noise: float) -> Bytes:
        return self.code.decode(received * gains.conj()).reshape(len(received), -1)[:, :PACKET_BITS]


def with_check(frames: Bytes) -> Bytes:
    """Ends each frame with the CRC-32 of all before it."""
    data = np.packbits(frames, axis=1)[:, :_CHECKED_BYTES]
    checks = np.array([[zlib.crc32(row.tobytes())] for row in data], ">u4")
    return np.unpackbits(np.hstack([data, checks.view(np.uint8)]), axis=1)


def is_intact(frames: Bytes) -> NDArray[np.bool_]:
    return np.asarray((with_check(frames) == frames).all(axis=1))


@dataclass(frozen=True)
class TurboCoded(Scheme):
    """The turbo code, punctured or repeated to fill so many symbols, and interleaved."""

    length: int
    symbols: int

    @abstractmethod
    def llrs(self, received: Samples, gains: Samples, noise: float) -> Floats:
        """For each bit on the air."""

    @property
    @abstractmethod
    def _bits_per_subcarrier(self) -> int: ...

    def _interleaver(self) -> Integers:
        places = turbo.rate_matching(self._bits_per_subcarrier * self.length * self.symbols)
        return np.random.default_rng(0).permutation(places)

    def _coded(self, bits: Bytes) -> Bytes:
        padded = np.pad(bits, ((0, 0), (0, turbo.FRAME_BITS - PACKET_BITS)), "wrap")
        return turbo.encode(with_check(padded))

    def coded_signs(self, bits: Bytes) -> Floats:
        return 1 - 2 * self._coded(bits).astype(np.float32)

    def _signs(self, bits: Bytes) -> Floats:
        signs = np.take(self.coded_signs(bits), self._interleaver(), axis=1)
        return signs.reshape(len(bits), self.symbols, -1)

    def coded_llrs(self, received: Samples, gains: Samples, noise: float) -> Floats:
        """Deinterleaves, and adds up the repeats of each coded bit."""
        places = self._interleaver()
        entries = (np.ones(len(places), np.float32), (np.arange(len(places)), places))
        gather = sparse.csr_matrix(entries, (len(places), turbo.CODED_BITS))
        return np.asarray(self.llrs(received, gains, noise).reshape(len(received), -1) @ gather)

    def demodulate(self, received: Samples, gains: Samples, noise: float) -> Bytes:
        return turbo.decode(self.coded_llrs(received, gains, noise), is_intact)[:, :PACKET_BITS]


@dataclass(frozen=True)
class BackedOff(TurboCoded):
    """Plain OFDM. QPSK has room for all of the code's parity, which BPSK has not."""

    family = "backed off"

    @property
    def _bits_per_subcarrier(self) -> int:
        return 2

    def modulate(self, bits: Bytes) -> Samples:
        return (self._signs(bits) * np.float32(0.5**0.5)).view(np.complex64)

    def llrs(self, received: Samples, gains: Samples, noise: float) -> Floats:
        matched = np.ascontiguousarray(received * gains.conj(), np.complex64)
        return matched.view(np.float32) * np.float32(8**0.5 / noise)


@dataclass(frozen=True)
class Clipped(BackedOff):
    """Repeated clipping and filtering, at `level_db` over the mean power."""

    level_db: float = 0
    rounds: int = 1
    family = "clipped and filtered"

    @property
    def setting(self) -> str:
        return f"{self.rounds} × at {self.level_db:g} dB"

    def modulate(self, bits: Bytes) -> Samples:
        subcarriers = super().modulate(bits)
        for _ in range(self.rounds):
            subcarriers = in_band(
                amplify(oversampled(subcarriers), "hard", self.level_db), self.length
            )
            subcarriers /= math.sqrt(mean_power(subcarriers))
        return subcarriers


@dataclass(frozen=True)
class Spread(TurboCoded):
    """DFT-spread π/2-BPSK, with the widely linear MMSE receiver that its real symbols allow."""

    family = "DFT-spread"

    @property
    def _bits_per_subcarrier(self) -> int:
        return 1

    def _window(self) -> Floats:
        return np.ones(self.length, np.float32)

    def modulate(self, bits: Bytes) -> Samples:
        # Rotating each symbol by a further π/2 shifts the spectrum by a quarter of the band.
        spectrum = np.roll(fft.fft(self._signs(bits), norm="ortho"), self.length // 4, axis=-1)
        return np.asarray(spectrum * self._window())

    def llrs(self, received: Samples, gains: Samples, noise: float) -> Floats:
        shaped = gains * self._window()
        matched = np.roll(received * shaped.conj(), -(self.length // 4), axis=-1)
        power = np.roll(np.abs(shaped) ** 2, -(self.length // 4), axis=-1)
        # A real symbol's spectrum is symmetric, so each bin is heard twice, and in half the noise.
        total = (power + power[..., -np.arange(self.length)] + noise) / 2
        error = np.mean(noise / 2 / total, axis=-1, keepdims=True)
        return np.asarray(2 * fft.ifft(matched / total, norm="ortho").real / error)


@dataclass(frozen=True)
class Shaped(Spread):
    """Spectral shaping by the filter (−taper, 1, −taper), or with no taper by a half sine."""

    taper: float | None = None
    family = "DFT-spread, shaped"

    @property
    def setting(self) -> str:
        return "half sine" if self.taper is None else f"taper {self.taper:g}"

    def _window(self) -> Floats:
        angles = np.pi * np.arange(self.length) / self.length
        window = np.sin(angles) if self.taper is None else 1 - 2 * self.taper * np.cos(2 * angles)
        return np.asarray(window / np.sqrt(np.mean(window**2)), np.float32)


def rivals(length: int, symbols: int) -> list[Scheme]:
    """Every setting that is tried."""
    size = (length, symbols)
    return [
        BackedOff(*size),
        *(Clipped(*size, level, rounds) for level in (-3, 0, 1.5, 3) for rounds in (2, 8, 24)),
        Spread(*size),
        *(Shaped(*size, taper) for taper in (0.1, 0.2, 0.28, 0.335, 0.4, 0.45, 0.5, None)),
    ]
