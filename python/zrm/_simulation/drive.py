"""OFDM symbols through an amplifier, oversampled so that its distortion can leave the band."""

from typing import NamedTuple

import numpy as np
from scipy import fft

from .._core.amplifier_curve import AmplifierLike
from .._core.arrays import Samples, mean_power
from .._zrm import amplify

# At four times the bandwidth, distortion up to the seventh order does not alias into the band.
OVERSAMPLING = 4


class Output(NamedTuple):
    subcarriers: Samples
    """The amplifier's mean phase shift is removed, as a receiver would remove it."""
    power: float
    """The total power, in and out of the band."""
    out_of_band: float
    """The power out of the band over the power in it."""


def oversampled(subcarriers: Samples, factor: int = OVERSAMPLING) -> Samples:
    """Each symbol's samples, with the same mean power as its subcarriers."""
    length = subcarriers.shape[-1]
    return np.asarray(
        fft.ifft(subcarriers / np.float32(length**0.5), factor * length, norm="forward")
    )


def in_band(samples: Samples, length: int) -> Samples:
    return np.asarray(fft.fft(samples, norm="forward")[..., :length] * np.float32(length**0.5))


def amplified(samples: Samples, ideal: Samples, model: AmplifierLike, backoff_db: float) -> Output:
    return output_of(amplify(samples, model, backoff_db), ideal)


def output_of(output: Samples, ideal: Samples) -> Output:
    subcarriers, power = in_band(output, ideal.shape[-1]), mean_power(output)
    rotation = np.angle(np.sum(subcarriers * ideal.conj()))
    return Output(
        subcarriers * np.complex64(np.exp(-1j * rotation)),
        power,
        max(power / mean_power(subcarriers) - 1, 0),
    )
