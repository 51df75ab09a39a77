"""Random words through noise and fading."""

import math
from typing import NamedTuple

import numpy as np

from .._core.arrays import Bytes, Complexes, Samples, complex_noise, from_db
from .._zrm import Code

CHANNELS = ("awgn", "flat", "echoes", "independent")
# With each tap 3 dB under the last, those after the sixth would hold under 2% of the power.
_MULTIPATH_TAPS = 6


class Trial(NamedTuple):
    bits: Bytes
    sent: Samples
    weighted: Samples
    """The received subcarriers times the channel's conjugate, as the decoder wants them."""
    noise_variance: float


def channel_gains(channel: str, rng: np.random.Generator, packets: int, length: int) -> Samples:
    """Each packet's gain on each subcarrier: Rayleigh, with a mean power of 1, unless "awgn".

    "echoes" is multipath with an exponential power delay profile: six taps that fall by 3 dB each.
    The delay from one to the next is the inverse of the bandwidth.
    """
    if channel == "awgn":
        return np.ones((packets, 1), np.complex64)
    if channel == "flat":
        return complex_noise(rng, (packets, 1))
    if channel == "independent":
        return complex_noise(rng, (packets, length))
    if channel != "echoes":
        raise ValueError(f"a channel is one of {', '.join(CHANNELS)}, not {channel!r}")
    return np.fft.fft(multipath_taps(rng, packets, length), length).astype(np.complex64)


def multipath_taps(
    rng: np.random.Generator, packets: int, most: int = _MULTIPATH_TAPS
) -> Complexes:
    powers = 0.5 ** np.arange(min(_MULTIPATH_TAPS, most))
    return np.asarray(complex_noise(rng, (packets, len(powers))) * np.sqrt(powers / powers.sum()))


def noise_variance_at(ebn0_db: float, rate: float) -> float:
    """On subcarriers of unit power, each of which carries `rate` bits."""
    return 1 / (rate * from_db(ebn0_db))


def random_bits(rng: np.random.Generator, *shape: int) -> Bytes:
    count = math.prod(shape)
    return np.unpackbits(rng.integers(0, 256, -(-count // 8), np.uint8), count=count).reshape(shape)


def random_trial(
    code: Code, ebn0_db: float, count: int, rng: np.random.Generator, channel: str = "awgn"
) -> Trial:
    """Each word fades on its own."""
    bits = random_bits(rng, count, code.bits)
    sent = code.modulate(code.encode(bits))
    variance = noise_variance_at(ebn0_db, code.rate)
    gains = channel_gains(channel, rng, count, code.length)
    received = gains * sent + complex_noise(rng, sent.shape, variance)
    return Trial(bits, sent, received * gains.conj(), variance)
