"""What a real band and real radios add to a signal, for `Channel(impairments=...)`.

Frequencies are in bins of the channel's FFT, times are in samples, and levels are in dB over the
signal's mean power. Each impairment is a step on a stream that does not depend on its chunks.
"""

import math
from abc import ABC, abstractmethod
from collections.abc import Iterator
from dataclasses import dataclass, replace
from enum import Enum, auto
from typing import ClassVar, NamedTuple

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view
from numpy.typing import NDArray

from .._core import streams
from .._core.arrays import CHUNK, Floats, Integers, Samples, complex_noise, from_db, to_db
from .._core.checks import require_range, require_whole
from .._core.streams import Stream

# No time is longer than this many samples, which is days at any radio's rate. An event that has
# not happened yet counts as this long ago.
_LONGEST = 1 << 48
# A run of this many zeros is silence, as it is for the peak meter. A burst never has one.
_IDLE_RUN = 8
# A tone's phase is a 64-bit integer that wraps once a cycle, as in a hardware NCO. It so stays
# exact in a stream of any length, where a float would run out of digits.
_CYCLE = 1 << 64
# A station's symbols are shaped in blocks of this many, of which the middle half is kept. The
# longest pulse has fallen by 65 dB in the 64 symbols on either side.
_BLOCK_SYMBOLS = 256
# A block of a station with this share of the sample rate has 6 million samples, or 45 MB.
_NARROWEST = 1 / 16384


class Place(Enum):
    """Where in the channel an impairment acts."""

    TRANSMITTER = auto()
    AIR = auto()
    RECEIVER = auto()


class Context(NamedTuple):
    """What an impairment is told of the channel that it is part of."""

    fft_len: int
    signal_power: float
    seed: np.random.SeedSequence

    def amplitude_at(self, level_db: float) -> np.float32:
        return np.float32(math.sqrt(self.signal_power * from_db(level_db)))


@dataclass(frozen=True)
class Impairment(ABC):
    @property
    def _place(self) -> Place:
        return Place.AIR

    def _check_fits(self, fft_len: int) -> None:  # noqa: B027
        """Refuses settings that lie outside a sample rate of `fft_len` bins."""

    def _oversampled(self, factor: int) -> "Impairment":
        """The same at `factor` times the sample rate, with bins as wide as before."""
        return self

    @abstractmethod
    def _applied(self, chunks: Stream, context: Context) -> Iterator[Samples]: ...


@dataclass(frozen=True)
class Tone(Impairment):
    """An unmodulated carrier for a `Channel`, at `frequency` bins and `level_db` over the signal.

    It moves by `drift` bins in each sample, and wraps round at half the sample rate. With
    `keying`, it is on for that many samples and then off for as many, with hard edges.

    >>> heard = zrm.Channel(impairments=[zrm.Tone(5, 20)]).apply(np.ones(64))
    >>> [round(float(abs(line))) for line in np.fft.fft(heard / 64)[:7]]
    [1, 0, 0, 0, 0, 10, 0]
    """

    frequency: float
    level_db: float
    drift: float = 0
    keying: int | None = None

    def __post_init__(self) -> None:
        _require_level(self.level_db)
        require_range("drift", self.drift, -1, 1)
        if self.keying is not None:
            require_whole("keying", self.keying, 1, _LONGEST)

    def _check_fits(self, fft_len: int) -> None:
        require_range("a tone's frequency", self.frequency, -fft_len / 2, fft_len / 2)

    def _oversampled(self, factor: int) -> "Tone":
        return replace(self, drift=self.drift / factor, keying=self.keying and factor * self.keying)

    def _applied(self, chunks: Stream, context: Context) -> Iterator[Samples]:
        rng = np.random.default_rng(context.seed)
        start, step, half_drift = (
            np.uint64(round(float(cycles) * _CYCLE) % _CYCLE)
            for cycles in (
                rng.random(),
                self.frequency / context.fft_len,
                self.drift / context.fft_len / 2,
            )
        )
        keyed_since = int(rng.integers(2 * (self.keying or 1)))
        for first, chunk in streams.numbered(chunks):
            times = np.arange(first, first + len(chunk))
            ticks = times.view(np.uint64)
            phases = (start + (step + half_drift * ticks) * ticks).view(np.int64)
            tone = streams.phasors(phases * (2 * np.pi / _CYCLE))
            if self.keying:
                tone *= (times + keyed_since) // self.keying & 1 == 0
            yield chunk + context.amplitude_at(self.level_db) * tone


@dataclass(frozen=True)
class _Station(Impairment):
    """Random symbols in root-raised-cosine pulses, which take up `bandwidth` from edge to edge.

    They are shaped, interpolated and shifted in one FFT, by overlap-save. To suit its length, the
    bandwidth is rounded down by up to 5%, and the frequency is rounded by up to 0.4% of that.
    """

    frequency: float
    level_db: float
    bandwidth: float
    _rolloff: ClassVar[float]

    def __post_init__(self) -> None:
        _require_level(self.level_db)

    def _check_fits(self, fft_len: int) -> None:
        require_range("an interferer's frequency", self.frequency, -fft_len / 2, fft_len / 2)
        require_range("an interferer's bandwidth", self.bandwidth, _NARROWEST * fft_len, fft_len)

    @abstractmethod
    def _symbols(self, rng: np.random.Generator, count: int) -> Samples:
        """They have a mean power of 1."""

    def _applied(self, chunks: Stream, context: Context) -> Iterator[Samples]:
        return (chunk + other for chunk, other in streams.alongside(chunks, self._endless(context)))

    def _endless(self, context: Context) -> Iterator[Samples]:
        from scipy import fft  # It takes longer to load than all of this package.

        samples_per_symbol = (1 + self._rolloff) * context.fft_len / self.bandwidth
        quarter = fft.next_fast_len(math.ceil(_BLOCK_SYMBOLS * samples_per_symbol / 4))
        size, hop = 4 * quarter, _BLOCK_SYMBOLS // 2
        reach = int(hop * (1 + self._rolloff))
        lines = np.arange(-reach, reach)
        response = _root_raised_cosine(lines / _BLOCK_SYMBOLS, self._rolloff)
        response *= context.amplitude_at(self.level_db)
        # A shift by an even number of lines keeps the phase from one half block to the next.
        shift = 2 * round(self.frequency / context.fft_len * size / 2)

        rng = np.random.default_rng(context.seed)
        spectra = np.zeros((math.ceil(CHUNK / size), size), np.complex64)
        symbols = self._symbols(rng, hop)
        while True:
            symbols = np.concatenate([symbols[-hop:], self._symbols(rng, len(spectra) * hop)])
            blocks = sliding_window_view(symbols, _BLOCK_SYMBOLS)[::hop]
            spectra[:, (lines + shift) % size] = (
                response * fft.fft(blocks, norm="forward")[:, lines]
            )
            yield fft.ifft(spectra, norm="forward")[:, quarter:-quarter].ravel()


@dataclass(frozen=True)
class ModulatedSignal(_Station):
    """Another station's QPSK for a `Channel`, at `frequency` bins and `level_db` over the signal.

    Its pulses have a roll-off of 0.35, and take up `bandwidth` bins from edge to edge.

    >>> heard = zrm.Channel(impairments=[zrm.ModulatedSignal(-7, 10)]).apply(np.ones(64000))
    >>> round(float(np.var(heard)))
    10
    """

    bandwidth: float = 1
    _rolloff = 0.35

    def _symbols(self, rng: np.random.Generator, count: int) -> Samples:
        return streams.phasors(np.pi / 2 * rng.integers(4, size=count))


@dataclass(frozen=True)
class Neighbour(_Station):
    """An adjacent channel for a `Channel`, at `frequency` bins and `level_db` over the signal.

    It is a flat band of Gaussian noise, as plain OFDM is, `bandwidth` bins from edge to edge.

    >>> both = [zrm.Neighbour(centre, 20, bandwidth=8) for centre in (-26, 26)]
    >>> heard = zrm.Channel(impairments=both).apply(np.ones(64000))
    >>> round(float(np.var(heard)), -1)
    200.0
    """

    bandwidth: float = 8
    _rolloff = 0.05

    def _symbols(self, rng: np.random.Generator, count: int) -> Samples:
        return complex_noise(rng, (count,))


@dataclass(frozen=True)
class Impulses(Impairment):
    """Impulsive noise for a `Channel`: bursts of Gaussian noise, `level_db` over the signal.

    Each lasts for `length` samples. They come at random (Poisson) times, on average `interval`
    samples apart. The default is one in ten symbols of the standard waveform.

    >>> heard = zrm.Channel(impairments=[zrm.Impulses(30)]).apply(np.ones(800_000))
    >>> round(float(np.mean(heard != 1)), 3)
    0.005
    """

    level_db: float
    interval: float = 800
    length: int = 4

    def __post_init__(self) -> None:
        _require_level(self.level_db)
        require_range("interval", self.interval, 1, _LONGEST)
        require_whole("length", self.length, 1, _LONGEST)

    def _oversampled(self, factor: int) -> "Impulses":
        # They are white, so a wider band needs more power for the same density.
        return Impulses(self.level_db + to_db(factor), factor * self.interval, factor * self.length)

    def _applied(self, chunks: Stream, context: Context) -> Iterator[Samples]:
        timing, values = map(np.random.default_rng, context.seed.spawn(2))
        last_start = _Stopwatch()
        for _, chunk in streams.numbered(chunks):
            starts = timing.random(len(chunk)) < 1 / self.interval
            hit = np.flatnonzero(last_start.ages(starts) < self.length)
            heard = chunk.copy()
            heard[hit] += context.amplitude_at(self.level_db) * complex_noise(values, hit.shape)
            yield heard


@dataclass(frozen=True)
class GainSteps(Impairment):
    """Sudden changes of gain for a `Channel`: from 0 dB to `step_db` and back, again and again.

    They come at random (Poisson) times, on average `interval` samples apart. The default is about
    one in a standard burst of 100 bytes. The gain is the receiver's, so noise and interference
    step too, unless `signal_only` makes it the transmitter's.

    >>> heard = zrm.Channel(impairments=[zrm.GainSteps(20)]).apply(np.ones(64000))
    >>> np.unique(abs(heard)).tolist()
    [1.0, 10.0]
    """

    step_db: float
    interval: float = 4000
    signal_only: bool = False

    def __post_init__(self) -> None:
        require_range("step_db", self.step_db, -100, 100)
        require_range("interval", self.interval, 1, _LONGEST)

    @property
    def _place(self) -> Place:
        return Place.TRANSMITTER if self.signal_only else Place.RECEIVER

    def _oversampled(self, factor: int) -> "GainSteps":
        return replace(self, interval=factor * self.interval)

    def _applied(self, chunks: Stream, context: Context) -> Iterator[Samples]:
        rng = np.random.default_rng(context.seed)
        stepped_gain, was_stepped = np.float32(math.sqrt(from_db(self.step_db))), False
        for _, chunk in streams.numbered(chunks):
            steps = rng.random(len(chunk)) < 1 / self.interval
            is_stepped = np.logical_xor.accumulate(steps) ^ was_stepped
            was_stepped = is_stepped[-1]
            yield np.where(is_stepped, stepped_gain * chunk, chunk)


@dataclass(frozen=True)
class LateKeyUp(Impairment):
    """A transmitter that keys up late, for a `Channel`: it loses its first `length` samples.

    That happens at the start of the stream and after each silence of 8 zeros or more. Bursts that
    follow one another with no gap are one transmission. The default is one standard symbol.

    >>> zrm.Channel(impairments=[zrm.LateKeyUp(2)]).apply([0, 1, 1, 1, 1]).real.tolist()
    [0.0, 0.0, 0.0, 1.0, 1.0]
    """

    length: int = 80

    def __post_init__(self) -> None:
        require_whole("length", self.length, 0, _LONGEST)

    @property
    def _place(self) -> Place:
        return Place.TRANSMITTER

    def _oversampled(self, factor: int) -> "LateKeyUp":
        return LateKeyUp(factor * self.length)

    def _applied(self, chunks: Stream, context: Context) -> Iterator[Samples]:
        last_busy, last_idle = _Stopwatch(), _Stopwatch(age=0)
        for _, chunk in streams.numbered(chunks):
            is_idle = last_busy.ages(chunk != 0) >= _IDLE_RUN
            yield np.where(last_idle.ages(is_idle) > self.length, chunk, np.complex64(0))


class _Stopwatch:
    """Counts the samples since an event last happened, across chunks."""

    def __init__(self, age: int = _LONGEST) -> None:
        self._age = age

    def ages(self, events: NDArray[np.bool_]) -> Integers:
        """The count at each sample of the next chunk. It is 0 where `events` is true."""
        times = np.arange(len(events))
        ages: Integers = times - np.maximum.accumulate(np.where(events, times, -1 - self._age))
        self._age = int(ages[-1])
        return ages


def _require_level(level_db: float) -> None:
    require_range("level_db", level_db, -200, 100)


def _root_raised_cosine(frequencies: Floats, rolloff: float) -> Floats:
    """The filter's gain at frequencies in units of the symbol rate."""
    into_rolloff = (np.abs(frequencies) - (1 - rolloff) / 2) / rolloff
    return np.asarray(np.cos(np.pi / 2 * np.clip(into_rolloff, 0, 1)), np.float32)
