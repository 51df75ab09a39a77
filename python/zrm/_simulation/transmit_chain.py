"""The predistorter, DAC and amplifier that every scheme of the comparison goes through."""

import math

import numpy as np
from scipy import fft

from .._core.amplifier_curve import AmplifierCurve, curve_of
from .._core.arrays import Samples, from_db
from .._zrm import PredistortionTable, amplify
from .drive import Output, output_of, oversampled

OVERSAMPLING = 8
"""The predistorter's rate over the bandwidth, as with `zrm tx --oversample 4`."""


class TransmitChain:
    """Its amplifier saturates at a power of 1."""

    def __init__(self, amplifier: str | AmplifierCurve, predistort: bool) -> None:
        curve = curve_of(amplifier)
        scale = 1 if isinstance(amplifier, str) else 1 / curve.saturation
        points = (np.array(curve.points) * [scale, scale, 1]).tolist()
        self._amplifier = amplifier
        self._predistorter = PredistortionTable(points, 0) if predistort else None

    def __call__(self, ideal: Samples, backoff_db: float, factor: int = OVERSAMPLING) -> Output:
        """`ideal` holds spectra of mean power 1. They are sent `backoff_db` under saturation."""
        samples = oversampled(ideal, factor) / np.float32(math.sqrt(from_db(backoff_db)))
        if self._predistorter:
            # At its own rate a predistorter would be exact. A real amplifier also sees the signal
            # between the DAC's samples, so those are interpolated around the middle of the band.
            spectrum = fft.fft(self._predistorter.apply(samples), norm="forward")
            size = spectrum.shape[-1]
            below, above = np.split(spectrum, [(size + ideal.shape[-1]) // 2], axis=-1)
            padded = np.concatenate([below, np.zeros_like(spectrum), above], axis=-1)
            samples = fft.ifft(padded, norm="forward")
        return output_of(amplify(samples, self._amplifier, 0), ideal)
