"""A recording's spectrum, its occupied bandwidth, and its adjacent channel leakage ratio (ACLR).

Frequencies are in cycles per sample.
"""

from collections.abc import Iterator
from typing import NamedTuple

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view
from scipy import fft, signal

from .._core import streams
from .._core.arrays import Floats, Samples, to_db

# This resolves a subcarrier of the default waveform even at 16 times its rate.
_SEGMENT = 4096
# The ITU's occupied bandwidth leaves this share of the power on each side.
_SHARE_OUTSIDE = 0.005


class Leakage(NamedTuple):
    aclr_db: float
    """The channel's power over that of the stronger of its two neighbours."""
    share_seen: float
    """How much of those neighbours lies within the sample rate."""


class Spectrum:
    """Welch's estimate. The Blackman-Harris window leaks under −90 dB, far below any amplifier."""

    def __init__(self) -> None:
        self.frequencies: Floats = fft.fftshift(fft.fftfreq(_SEGMENT))
        self.power: Floats = np.zeros(_SEGMENT)

    def watch(self, stream: streams.Stream) -> Iterator[Samples]:
        """Passes the stream on, and measures it."""
        held: Samples = np.zeros(0, np.complex64)
        is_short = True
        for chunk in streams.finite(stream):
            held = np.concatenate([held, chunk])
            if len(held) >= _SEGMENT:
                segments = sliding_window_view(held, _SEGMENT)[:: _SEGMENT // 2]
                self._add(segments)
                held, is_short = held[len(segments) * _SEGMENT // 2 :], False
            yield chunk
        if is_short or not self.power.any():
            self._add(held[np.newaxis])

    def _add(self, segments: Samples) -> None:
        window = signal.windows.blackmanharris(segments.shape[1], sym=False).astype(np.float32)
        amplitudes = np.abs(fft.fft(segments * window, _SEGMENT)).astype(float)
        self.power += fft.fftshift(np.sum(amplitudes**2, axis=0))

    def _cumulative(self) -> tuple[Floats, Floats]:
        """The edges of the bins, and the power below each."""
        edges = np.append(self.frequencies, 0.5) - 0.5 / _SEGMENT
        return edges, np.append(0, np.cumsum(self.power))

    def occupied(self) -> tuple[float, float]:
        """The centre and the width of the band that holds 99% of the power."""
        edges, below = self._cumulative()
        limits = below[-1] * np.array([_SHARE_OUTSIDE, 1 - _SHARE_OUTSIDE])
        low, high = np.interp(limits, below, edges)
        return float(low + high) / 2, float(high - low)

    def leakage(self, centre: float, width: float, spacing: float) -> Leakage:
        """Beyond the sample rate there is no power, as after an ideal DAC."""
        bands = centre + np.add.outer([0, -spacing, spacing], [-width / 2, width / 2])
        own, *neighbours = np.diff(np.interp(bands, *self._cumulative())).ravel()
        seen = float(np.diff(np.clip(bands[1:], -0.5, 0.5)).min() / width)
        aclr_db = to_db(own) - to_db(max(neighbours)) if seen else np.nan
        return Leakage(aclr_db, round(seen, 6))
