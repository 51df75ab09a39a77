"""The blocks between the modem and a radio that runs faster than it."""

import math
from collections.abc import Callable
from fractions import Fraction
from typing import Any

import numpy as np
from gnuradio import blocks, gr
from gnuradio import filter as filters

from .._core.amplifier_curve import AmplifierCurve
from .._zrm import predistorter
from .device import LENGTH_TAG

FILTER_LEN = 24
"""In the modem's samples. By Kaiser's formulas, so long a filter with this β is flat over 81% of
the modem's rate, and puts images 72 dB down."""
_KAISER_BETA = 7
# The filter then has a million taps. It lets a radio at 8 MS/s carry 200 S/s.
_MOST_OVERSAMPLING = 40_000


def oversampling_for(rate: float, least: float, can_run_at: Callable[[float], bool]) -> int | None:
    """The smallest whole factor that brings `rate` to `least` or more, and that the radio gives."""
    factors = range(max(math.ceil(least / rate), 1), _MOST_OVERSAMPLING + 1)
    return next((factor for factor in factors if can_run_at(factor * rate)), None)


def resampler(ratio: Fraction, gain: float = 1) -> Any:
    """A polyphase filter, whose output rate is `ratio` times its input's."""
    up, down = ratio.as_integer_ratio()
    factor = max(up, down)
    times = np.linspace(-FILTER_LEN / 2, FILTER_LEN / 2, FILTER_LEN * factor + 1)
    taps = (gain * up / factor * np.sinc(times) * np.kaiser(len(times), _KAISER_BETA)).tolist()
    if down == 1:
        return filters.interp_fir_filter_ccf(up, taps)
    if up == 1:
        return filters.fir_filter_ccf(down, taps)
    return filters.rational_resampler_ccf(up, down, taps)


def interpolating_stages(factor: int) -> list[Any]:
    """They keep each burst's length tag true, and its samples within a radio's full scale."""
    if factor == 1:
        return []
    return [
        resampler(Fraction(factor)),
        blocks.tagged_stream_multiply_length(gr.sizeof_gr_complex, LENGTH_TAG, factor),
        # The envelope rises between the modem's samples, and a converter's integers would wrap.
        predistorter(AmplifierCurve([(0, 0, 0), (1, 1, 0)]), 1),
    ]


def decimating_stages(factor: int) -> list[Any]:
    return [resampler(Fraction(1, factor))] if factor > 1 else []
