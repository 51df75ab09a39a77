"""Ways to send a packet on OFDM subcarriers at about half a bit each: ours, and its rivals.

Each maps (packets, bits) to (packets, symbols, subcarriers) of mean power 1, and back.
"""

import math
from abc import ABC, abstractmethod
from dataclasses import dataclass

import numpy as np
from scipy import fft

from .._core.arrays import Bytes, Floats, Integers, Samples, mean_power
from .._zrm import Code, amplify
from . import convolutional
from .drive import in_band, oversampled

# Packets of 100 bytes, as in the modem's own figures.
PACKET_BITS = 800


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

    def modulate(self, bits: Bytes) -> Samples:
        words = math.ceil(PACKET_BITS / self.code.bits)
        padded = np.pad(bits, ((0, 0), (0, words * self.code.bits - PACKET_BITS)), "wrap")
        return self.code.modulate(self.code.encode(padded.reshape(len(bits), words, -1)))

    def demodulate(self, received: Samples, gains: Samples, noise: float) -> Bytes:
        return self.code.decode(received * gains.conj()).reshape(len(received), -1)[:, :PACKET_BITS]


@dataclass(frozen=True)
class BackedOff(Scheme):
    """The convolutional code, interleaved, on BPSK. Spare subcarriers repeat coded bits."""

    length: int
    family = "backed off"

    def _interleaver(self) -> Integers:
        coded = convolutional.coded_length(PACKET_BITS)
        return (
            np.random.default_rng(0).permutation(math.ceil(coded / self.length) * self.length)
            % coded
        )

    def _signs(self, bits: Bytes) -> Samples:
        coded = convolutional.encode(bits)[:, self._interleaver()]
        return (2 * coded.astype(np.complex64) - 1).reshape(len(bits), -1, self.length)

    def _decode(self, soft: Floats) -> Bytes:
        """Deinterleaves, adds up the repeats of each coded bit, and decodes."""
        flat, interleaver = soft.reshape(len(soft), -1), self._interleaver()
        places = np.argsort(interleaver, kind="stable")
        starts = np.flatnonzero(np.diff(interleaver[places], prepend=-1))
        return convolutional.decode(np.add.reduceat(flat[:, places], starts, axis=1))

    def modulate(self, bits: Bytes) -> Samples:
        return self._signs(bits)

    def demodulate(self, received: Samples, gains: Samples, noise: float) -> Bytes:
        return self._decode((received * gains.conj()).real)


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
        subcarriers = self._signs(bits)
        for _ in range(self.rounds):
            subcarriers = in_band(amplify(oversampled(subcarriers), "hard", self.level_db))
            subcarriers /= math.sqrt(mean_power(subcarriers))
        return subcarriers


@dataclass(frozen=True)
class Spread(BackedOff):
    """DFT-spread π/2-BPSK, with the widely linear MMSE receiver that its real symbols allow."""

    family = "DFT-spread"

    def _window(self) -> Floats:
        return np.ones(self.length, np.float32)

    def modulate(self, bits: Bytes) -> Samples:
        # Rotating each symbol by a further π/2 shifts the spectrum by a quarter of the band.
        spectrum = np.roll(fft.fft(self._signs(bits), norm="ortho"), self.length // 4, axis=-1)
        return np.asarray(spectrum * self._window())

    def demodulate(self, received: Samples, gains: Samples, noise: float) -> Bytes:
        shaped = gains * self._window()
        matched = np.roll(received * shaped.conj(), -(self.length // 4), axis=-1)
        power = np.roll(np.abs(shaped) ** 2, -(self.length // 4), axis=-1)
        mirrored = power[..., -np.arange(self.length)]
        return self._decode(fft.ifft(matched / (power + mirrored + noise)).real)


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


def rivals(length: int) -> list[Scheme]:
    """Every setting that is tried."""
    return [
        BackedOff(length),
        *(Clipped(length, level, rounds) for level in (0, 1.5, 3, 4.5) for rounds in (1, 4, 8)),
        Spread(length),
        *(Shaped(length, taper) for taper in (0.1, 0.2, 0.28, 0.335, 0.4, 0.45, 0.5, None)),
    ]
