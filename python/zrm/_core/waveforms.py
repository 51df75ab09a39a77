"""Figures of a waveform that files, reports and receivers share."""

from typing import Any

from .._zrm import Waveform

SETTINGS = ("fft_len", "cp_len", "rolloff", "carriers", "outer_rate", "pilot_interval")
"""With its code, these arguments make any waveform again. Their order seeds saved loss curves."""
# The receiver refuses to search further than this, in bins.
_WIDEST_SEARCH = 256


def settings_of(waveform: Waveform) -> dict[str, Any]:
    return {"code": str(waveform.code)} | {name: getattr(waveform, name) for name in SETTINGS}


def span_of(waveform: Waveform) -> float:
    """From the lowest subcarrier's bin to the highest's, as a share of the sample rate."""
    return (max(waveform.carriers) - min(waveform.carriers) + 1) / waveform.fft_len


def widest_search(waveform: Waveform) -> float:
    """The largest CFO that a receiver can search for, in bins."""
    return min(waveform.fft_len / 2, _WIDEST_SEARCH)
