"""What a burst goes through on its way to the amplifier: oversampling, then predistortion."""

import math
import warnings
from collections.abc import Iterator
from fractions import Fraction

import numpy as np
from numpy.typing import ArrayLike

from .._zrm import PredistortionTable, Waveform
from . import streams
from .amplifier_curve import AmplifierCurve, AmplifierLike, curve_of
from .arrays import Samples
from .checks import require_range, require_whole

MAX_OVERSAMPLING = 64
# Between its samples, a burst passes its code's bound by up to 0.3 dB, in the rare overlap of two
# peaks. Limiting that much distorts less than any amplifier does, and costs no back-off.
_LIMITED_OVERSHOOT = 10 ** (0.35 / 10)
# A peak this far past the end of a measured curve is only rounding.
_PEAK_TOLERANCE = 1.02


class OutputStage:
    """No sample that leaves passes `peak`, and sample n of a burst becomes sample n·`factor`."""

    def __init__(
        self,
        factor: int,
        peak: float,
        amplifier: AmplifierLike | None = None,
        waveform: Waveform | None = None,
    ) -> None:
        self.factor = require_whole("oversample", factor, 1, MAX_OVERSAMPLING)
        require_range("peak", peak, 1e-9, 1e9)
        # With no amplifier, a straight curve makes the table a limiter.
        curve = AmplifierCurve([(0, 0, 0), (peak, peak, 0)])
        if amplifier is not None:
            curve = curve_of(amplifier)
        if peak > _PEAK_TOLERANCE * (reach := curve.points[-1][0]):
            warnings.warn(
                f"the amplifier was measured only up to {reach:.3g}, so no sample will pass that; "
                f"its best peak is {curve.best_peak:.3g}",
                stacklevel=3,
            )
        self._table = PredistortionTable(curve.points, peak)
        # A waveform whose subcarriers nearly fill the FFT peaks far higher between its samples.
        overshoot = waveform.pmepr_bound / waveform.code.pmepr_bound if waveform else 1
        excess = max(overshoot / _LIMITED_OVERSHOOT, 1) if factor > 1 else 1
        self._scale = np.float32(1 / math.sqrt(excess))

    def __call__(self, burst: streams.Stream) -> Iterator[Samples]:
        if self.factor > 1:
            # A step that was rounded down, as 1/3 is, could add a sample at the end.
            step = 1 / self.factor
            is_short = Fraction(step) * self.factor < 1
            burst = streams.resampled(burst, math.nextafter(step, 1) if is_short else step)
        for chunk in burst:
            if len(chunk):
                yield self._table.apply(self._scale * chunk)


def predistort(
    samples: ArrayLike, amplifier: AmplifierLike | None, peak: float = 0.7, oversample: int = 4
) -> Samples:
    """Bursts as `zrm tx --oversample N --predistort AMP.json` sends them.

    `peak` is the one that the Transmitter had, and is still the largest sample that leaves. The
    amplifier's output is then in proportion to the bursts, and reaches what it gives for that peak.
    Sample n becomes sample n·`oversample`. With an `amplifier` of None, they are only oversampled.

    >>> curve = zrm.AmplifierCurve.of_model("saleh", saturation=0.5)
    >>> burst = zrm.Transmitter(zrm.Waveform(mcs=2), curve.best_peak).burst(b"hello")
    >>> output = zrm.amplify(zrm.predistort(burst, curve, curve.best_peak), curve)
    >>> gain = abs(zrm.amplify([curve.best_peak], curve)) / curve.best_peak
    >>> bool(np.allclose(output[::4], gain * burst, atol=1e-3))
    True
    """
    signal = np.asarray(samples, np.complex64)
    if signal.ndim != 1:
        raise ValueError(f"samples must have one axis, not {signal.ndim}")
    if np.any(np.abs(signal) > peak * math.sqrt(_LIMITED_OVERSHOOT)):
        warnings.warn(f"samples pass the peak of {peak:g}, and are limited to it", stacklevel=2)
    return streams.joined(OutputStage(oversample, peak, amplifier)(streams.chunks_of(signal)))
