"""A recording's peaks. Its gaps hold noise, not zeros, and must not lower the mean."""

import numpy as np
from scipy import ndimage

from .._core import streams
from .._core.arrays import from_db
from .._zrm import PeakMeter, PeakReport

# In samples. A burst's envelope dips between its peaks, but never for half a default FFT.
_SHORTEST_GAP = 33


def peaks_of(stream: streams.Stream, window: int, idle_db: float, bound: float) -> PeakReport:
    """A gap stays `idle_db` under the strongest stretch so far. With 0, only zeros are gaps."""
    meter, strongest = PeakMeter(window, "samples"), 0.0
    for chunk in streams.finite(stream):
        if idle_db and len(chunk):
            power = np.abs(chunk).astype(np.float64) ** 2
            level = ndimage.uniform_filter1d(power, _SHORTEST_GAP).max()
            if level > strongest * from_db(idle_db):
                # This is so much stronger that all before it was a gap.
                meter = PeakMeter(window, "samples")
            strongest = max(strongest, level)
            # A morphological closing keeps the short dips inside a burst.
            is_signal = ndimage.grey_closing(power > strongest / from_db(idle_db), _SHORTEST_GAP)
            chunk = chunk * is_signal
        meter.measure(chunk)
    return meter.finish(bound)
