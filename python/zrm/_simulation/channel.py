"""A simulated radio channel, streamed and seeded."""

import itertools
import math
from collections.abc import Iterator, Sequence
from dataclasses import dataclass

import numpy as np
from numpy.typing import ArrayLike

from .._core import streams
from .._core.arrays import Samples, complex_noise, from_db, mean_power
from .._core.checks import require_range, require_whole
from .._core.streams import Stream
from .._zrm import amplify

MAX_DELAY = 16384
_SINUSOIDS = 16
_SAMPLES_TO_MEASURE = 1 << 14
_MOST_HELD = 1 << 20


@dataclass(frozen=True, kw_only=True)
class Channel:
    """Amplifier, echoes, fading, offsets and noise, in that order.

    SNR is the signal's mean power after the amplifier, idle zeros left out, over the noise power
    per sample. That power is measured on the start of the stream.

    >>> burst = zrm.Transmitter().burst(b"hello")
    >>> heard = zrm.Channel(snr_db=5, frequency_offset=2.5, seed=1).apply(burst)
    >>> [round(packet.frequency_offset, 1) for packet in zrm.Receiver().process(heard)]
    [2.5]
    """

    snr_db: float | None = None
    frequency_offset: float = 0
    """In bins of an FFT of `fft_len`."""
    fft_len: int = 64
    clock_ppm: float = 0
    """How much faster the transmitter's sample clock runs."""
    taps: Sequence[complex] = (1,)
    """The gain at each delay. They are scaled to a total power of 1."""
    doppler: float | None = None
    """Makes each tap fade, Rayleigh, with this largest Doppler shift in bins."""
    phase_noise: float = 0
    """The linewidth of a random-walk phase, in bins."""
    dc_db: float | None = None
    """A DC offset, over the signal's power."""
    amplifier: str | None = None
    backoff_db: float = 3
    seed: int = 0

    def __post_init__(self) -> None:
        require_whole("fft_len", self.fft_len, 1, 65536)
        require_whole("seed", self.seed, 0, 2**64 - 1)
        require_range("snr_db", self.snr_db or 0, -100, 200)
        require_range("dc_db", self.dc_db or 0, -200, 100)
        require_range("frequency_offset", self.frequency_offset, -self.fft_len, self.fft_len)
        require_range("clock_ppm", self.clock_ppm, -1e4, 1e4)
        require_range("doppler", self.doppler or 0, 0, 1)
        require_range("phase_noise", self.phase_noise, 0, 1)
        require_range("the number of taps", len(self.taps), 1, MAX_DELAY + 1)
        require_range("the strongest tap", float(np.abs(self.taps).max()), 1e-15, 1e15)
        amplify([0], self.amplifier or "rapp", self.backoff_db)

    def apply(self, samples: ArrayLike) -> Samples:
        """The whole signal at once. Echoes make it longer."""
        signal = np.asarray(samples, np.complex64)
        if signal.ndim != 1:
            raise ValueError(f"samples must have one axis, not {signal.ndim}")
        return streams.joined(self.stream(streams.chunks_of(signal)))

    def stream(self, chunks: Stream) -> Iterator[Samples]:
        """The same, chunk by chunk."""
        fading, phase, noise = map(
            np.random.default_rng, np.random.SeedSequence(self.seed).spawn(3)
        )
        start, chunks = _start_of(streams.finite(chunks))
        power = mean_power(start) or 1
        if self.amplifier:
            settings = (self.amplifier, self.backoff_db, power)
            chunks = (amplify(chunk, *settings) for chunk in chunks)
            power = mean_power(amplify(start, *settings)) or 1
        chunks = self._with_echoes(chunks, fading)
        if self.clock_ppm:
            chunks = streams.resampled(chunks, 1 + self.clock_ppm / 1e6)
        if self.frequency_offset:
            chunks = streams.shifted(chunks, self.frequency_offset / self.fft_len)
        if self.phase_noise:
            chunks = self._with_phase_noise(chunks, phase)
        for chunk in chunks:
            if self.dc_db is not None:
                chunk = chunk + np.complex64(math.sqrt(power * from_db(self.dc_db) / 2) * (1 + 1j))
            if self.snr_db is not None:
                chunk = chunk + complex_noise(noise, chunk.shape, power / from_db(self.snr_db))
            yield chunk

    def _with_echoes(self, chunks: Stream, rng: np.random.Generator) -> Iterator[Samples]:
        taps = (np.asarray(self.taps) / np.linalg.norm(self.taps)).astype(np.complex64)
        paths = {delay: self._fading(rng) for delay in np.flatnonzero(taps)}
        longest = len(taps) - 1
        held = np.zeros(longest, np.complex64)
        for first, chunk in streams.numbered(itertools.chain(chunks, streams.silence(longest))):
            held = np.concatenate([held[len(held) - longest :], chunk])
            total = np.zeros_like(chunk)
            for delay, fading in paths.items():
                path = taps[delay] * held[longest - delay : len(held) - delay]
                total += path * fading.gains(first, len(chunk)) if fading else path
            yield total

    def _fading(self, rng: np.random.Generator) -> "_Fading | None":
        return None if self.doppler is None else _Fading(self.doppler / self.fft_len, rng)

    def _with_phase_noise(self, chunks: Stream, rng: np.random.Generator) -> Iterator[Samples]:
        step = math.sqrt(2 * math.pi * self.phase_noise / self.fft_len)
        phase = 0.0
        for _, chunk in streams.numbered(chunks):
            walk = np.cumsum(np.append(phase, step * rng.standard_normal(len(chunk))))[1:]
            phase = walk[-1]
            yield streams.turned(chunk, walk)


class _Fading:
    """Clarke's model: equal rays from all round, each with its Doppler shift."""

    def __init__(self, cycles_per_sample: float, rng: np.random.Generator) -> None:
        arrivals = np.pi * (np.arange(_SINUSOIDS) + rng.random(_SINUSOIDS)) / _SINUSOIDS
        self._shifts = cycles_per_sample * np.cos(arrivals)
        self._phases = rng.random(_SINUSOIDS)
        # The gain is worked out a hundred times a cycle, and interpolated.
        self._spacing = math.ceil(0.01 / max(cycles_per_sample, 1e-8))

    def gains(self, first: int, count: int) -> Samples:
        knots = self._spacing * np.arange(
            first // self._spacing, (first + count) // self._spacing + 2
        )
        rays = np.exp(2j * np.pi * (np.outer(knots, self._shifts) + self._phases))
        gains = rays.sum(axis=1) / math.sqrt(_SINUSOIDS)
        return np.interp(np.arange(first, first + count), knots, gains).astype(np.complex64)


def _start_of(chunks: Iterator[Samples]) -> tuple[Samples, Iterator[Samples]]:
    """The first samples that are not zero, and the whole stream again."""
    idle = 0
    held: list[Samples] = []
    length = busy = 0
    for chunk in chunks:
        if not held:
            lead = int(np.argmax(chunk != 0)) if chunk.any() else len(chunk)
            idle, chunk = idle + lead, chunk[lead:]
        if len(chunk):
            held.append(chunk)
        length, busy = length + len(chunk), busy + np.count_nonzero(chunk)
        if busy >= _SAMPLES_TO_MEASURE or length >= _MOST_HELD:
            break
    start = streams.joined(held)[:_MOST_HELD]
    return start[start != 0][:_SAMPLES_TO_MEASURE], itertools.chain(
        streams.silence(idle), held, chunks
    )
