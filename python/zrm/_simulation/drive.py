"""OFDM symbols through an amplifier, oversampled so that its distortion can leave the band."""

from typing import NamedTuple

import numpy as np
from scipy import fft

from .._core.arrays import Samples, mean_power
from .._zrm import amplify

OVERSAMPLING = 4


class Output(NamedTuple):
    carriers: Samples
    """With the amplifier's mean turn taken off."""
    power: float
    """In and out of the band. The input's is 1."""
    out_of_band: float
    """Over the power in the band."""


def oversampled(carriers: Samples) -> Samples:
    """Each symbol's samples, with the same mean power as its carriers."""
    length = carriers.shape[-1]
    return np.asarray(
        fft.ifft(carriers / np.float32(length**0.5), OVERSAMPLING * length, norm="forward")
    )


def in_band(samples: Samples) -> Samples:
    length = samples.shape[-1] // OVERSAMPLING
    return np.asarray(fft.fft(samples, norm="forward")[..., :length] * np.float32(length**0.5))


def amplified(samples: Samples, meant: Samples, model: str, backoff_db: float) -> Output:
    output = amplify(samples, model, backoff_db)
    carriers, power = in_band(output), mean_power(output)
    turn = np.angle(np.sum(carriers * meant.conj()))
    return Output(
        carriers * np.complex64(np.exp(-1j * turn)), power, max(power / mean_power(carriers) - 1, 0)
    )
