"""Measures a burst's clock and carrier from its cyclic prefixes alone, to tell why it failed."""

from typing import NamedTuple

import numpy as np

from .._core.arrays import Samples
from .._zrm import Waveform

# The search for the symbol rate covers a card at 44.1 kHz that is taken for one at 45.
_WIDEST_CLOCK_ERROR = 0.03
# The CFO is averaged over so many symbols.
_SYMBOLS_PER_READING = 8
# Noise alone spreads a few hundred readings over this many standard deviations.
_SPREAD_BY_CHANCE = 8


class Offsets(NamedTuple):
    clock_ppm: float
    """How much faster the transmitter's clock runs."""
    drift: float
    """How far the CFO moves within the burst, in bins, beyond what noise explains."""


def offsets_of(burst: Samples, waveform: Waveform) -> Offsets:
    """`burst` starts at its first sample."""
    period, prefix = waveform.fft_len, waveform.cp_len - waveform.rolloff
    if not prefix or len(burst) < 3 * _SYMBOLS_PER_READING * waveform.symbol_len:
        return Offsets(0, 0)
    burst = burst - burst.mean()
    sums = np.cumsum(burst[period:] * burst[:-period].conj(), dtype=complex)
    correlations = sums[prefix:] - sums[:-prefix]

    # They peak once in each symbol, which makes a line in their spectrum.
    size = 8 << len(correlations).bit_length()
    lines = np.abs(np.fft.rfft(np.abs(correlations) ** 2, size))
    errors = np.fft.rfftfreq(size, 1) * waveform.symbol_len - 1
    error = errors[np.argmax(lines * (np.abs(errors) < _WIDEST_CLOCK_ERROR))]

    peaks = correlations[
        np.arange(0, len(correlations), waveform.symbol_len / (1 + error)).astype(int)
    ]
    whole = len(peaks) // _SYMBOLS_PER_READING * _SYMBOLS_PER_READING
    bins = np.unwrap(np.angle(peaks[:whole].reshape(-1, _SYMBOLS_PER_READING).sum(axis=1))) / (
        2 * np.pi
    )
    # For Gaussian noise, the median size of a difference is 0.95 standard deviations.
    steps = np.angle(peaks[1:] * peaks[:-1].conj()) / (2 * np.pi)
    deviation = np.median(np.abs(steps)) / 0.95 / np.sqrt(_SYMBOLS_PER_READING)
    return Offsets(1e6 * error, max(float(np.ptp(bins) - _SPREAD_BY_CHANCE * deviation), 0))
