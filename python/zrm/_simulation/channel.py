"""A simulated radio channel, streamed and seeded."""

import itertools
import math
import threading
from collections.abc import Iterator, Sequence
from dataclasses import asdict, dataclass, fields, replace
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from .._core import streams
from .._core.amplifier_curve import AmplifierCurve, AmplifierLike, name_or_curve
from .._core.arrays import Samples, complex_noise, from_db, mean_power, to_db
from .._core.checks import require_range, require_whole
from .._core.streams import Stream
from .._zrm import amplify
from .fading import Clarke, Fading, Watterson
from .impairments import Context, Impairment, Place

MAX_DELAY = 16384
DEFAULT_BACKOFF_DB = 3
"""The default waveform peaks 3 dB over its mean, so this puts its peak at saturation."""
HF_CONDITIONS = {"good": (0.1, 0.5e-3), "moderate": (0.5, 1e-3), "poor": (1.0, 2e-3)}
"""The Doppler spread in Hz and the second path's delay in seconds, from CCIR Rec. 520."""
# This many samples give the mean power of even a Gaussian signal to 0.03 dB.
_SAMPLES_TO_MEASURE = 1 << 14
# A stream that is mostly idle is measured on fewer, so that no more than 8 MB wait in memory.
_MOST_HELD = 1 << 20
_counting_calls = threading.Lock()


@dataclass(frozen=True, kw_only=True, repr=False)
class Channel:
    """Amplifier, multipath, fading, offsets, interference and noise, in that order.

    SNR is the signal's mean power after the amplifier, idle zeros left out, over the noise power
    per sample. That power is measured on the start of the stream, and every level is over it.

    Each call of `apply` or `stream` draws new noise, fading and interference. Two channels with
    the same settings and seed give the same results, call for call.

    >>> burst = zrm.Transmitter().burst(b"hello")
    >>> heard = zrm.Channel(snr_db=5, frequency_offset=2.5, seed=1).apply(burst)
    >>> [round(packet.frequency_offset, 1) for packet in zrm.Receiver().process(heard)]
    [2.5]
    """

    # The count of calls is no setting, so it lies in a slot, where vars() does not show it.
    __slots__ = ("__dict__", "__weakref__", "_calls")

    snr_db: float | None = None
    frequency_offset: float = 0
    """The carrier frequency offset (CFO), in bins of an FFT of `fft_len`."""
    fft_len: int = 64
    clock_ppm: float = 0
    """The sampling frequency offset (SFO): how much faster the transmitter's clock runs."""
    taps: Sequence[complex] = (1,)
    """The multipath gain at each delay. They are scaled to a total power of 1."""
    doppler: float | None = None
    """Makes each tap fade by Clarke's model, with this largest Doppler shift in bins."""
    phase_noise: float = 0
    """The linewidth of a random-walk phase, in bins."""
    dc_db: float | None = None
    """A DC offset, over the signal's power."""
    amplifier: AmplifierLike | None = None
    """A model ("rapp", "saleh" or "hard"), or a measured AmplifierCurve or its file."""
    backoff_db: float | None = None
    """Saturation over the mean power. The default is 3 dB, or a curve's measured level."""
    seed: int = 0
    doppler_spread: float | None = None
    """Makes each tap fade by Watterson's model, with this two-sigma Doppler spread in bins."""
    impairments: Sequence[Impairment] = ()
    """Any number of Tone, ModulatedSignal, Neighbour, Impulses, GainSteps and LateKeyUp."""

    def __post_init__(self) -> None:
        require_whole("fft_len", self.fft_len, 1, 65536)
        require_whole("seed", self.seed, 0, 2**64 - 1)
        require_range("snr_db", self.snr_db or 0, -100, 200)
        require_range("dc_db", self.dc_db or 0, -200, 100)
        require_range("frequency_offset", self.frequency_offset, -self.fft_len, self.fft_len)
        require_range("clock_ppm", self.clock_ppm, -1e4, 1e4)
        require_range("doppler", self.doppler or 0, 0, 1)
        require_range("doppler_spread", self.doppler_spread or 0, 0, 1)
        if self.doppler is not None and self.doppler_spread is not None:
            raise ValueError("fading must be by doppler or by doppler_spread, not by both")
        require_range("phase_noise", self.phase_noise, 0, 1)
        if np.ndim(self.taps) != 1:
            raise ValueError("taps must be a list of gains, one for each delay")
        require_range("the number of taps", len(self.taps), 1, MAX_DELAY + 1)
        require_range("the strongest tap", float(np.abs(self.taps).max()), 1e-15, 1e15)
        if self.amplifier:
            object.__setattr__(self, "amplifier", name_or_curve(self.amplifier))
        if self.backoff_db is None and not isinstance(self.amplifier, AmplifierCurve):
            object.__setattr__(self, "backoff_db", DEFAULT_BACKOFF_DB)
        amplify([0], "rapp", self.backoff_db)
        given = self.impairments
        impairments = (given,) if isinstance(given, Impairment) else tuple(given)
        for each in impairments:
            if not isinstance(each, Impairment):
                raise TypeError(f"an impairment must be such as zrm.Tone(5, 20), not {each!r}")
            each._check_fits(self.fft_len)
        object.__setattr__(self, "impairments", impairments)
        object.__setattr__(self, "_calls", 0)

    @classmethod
    def hf(cls, condition: str, sample_rate: float, **settings: Any) -> "Channel":
        """Watterson's HF channel of two equal Rayleigh paths, with any other `settings`.

        The Doppler spread and the delay are 0.1 Hz and 0.5 ms for the `condition` "good", 0.5 Hz
        and 1 ms for "moderate", and 1 Hz and 2 ms for "poor". The delay is rounded to a sample.

        >>> zrm.Channel.hf("good", sample_rate=4000, snr_db=10)
        Channel(snr_db=10, taps=(1, 0, 1), doppler_spread=0.0016)
        """
        if condition not in HF_CONDITIONS:
            names = ", ".join(HF_CONDITIONS)
            raise ValueError(f"an HF channel must be one of {names}, not {condition!r}")
        spread_hz, delay_s = HF_CONDITIONS[condition]
        require_range("sample_rate", sample_rate, 1 / delay_s, MAX_DELAY / delay_s)
        return cls(
            taps=(1, *[0] * (round(delay_s * sample_rate) - 1), 1),
            doppler_spread=spread_hz * settings.get("fft_len", cls.fft_len) / sample_rate,
            **settings,
        )

    def __repr__(self) -> str:
        usual = Channel(amplifier=self.amplifier)
        defaults = vars(usual) | {"amplifier": None}
        shown = ((name, repr(getattr(self, name)), value) for name, value in defaults.items())
        changed = (f"{name}={text}" for name, text, default in shown if text != repr(default))
        return f"{type(self).__name__}({', '.join(changed)})"

    def _settings(self) -> dict[str, Any]:
        """The settings as JSON can hold them."""
        return vars(self) | {
            "amplifier": amplifier_setting(self.amplifier),
            "taps": [[complex(tap).real, complex(tap).imag] for tap in self.taps],
            "impairments": [
                {"kind": type(each).__name__, **asdict(each)} for each in self.impairments
            ],
        }

    def _oversampled(self, factor: int) -> "Channel":
        """The same bins, times and noise density at `factor` times the sample rate."""
        taps = [value for tap in self.taps for value in (*[0] * (factor - 1), tap)][factor - 1 :]
        return replace(
            self,
            fft_len=factor * self.fft_len,
            taps=taps,
            snr_db=None if self.snr_db is None else self.snr_db - to_db(factor),
            impairments=[each._oversampled(factor) for each in self.impairments],
        )

    def __getstate__(self) -> dict[str, Any]:
        return vars(self) | {"_calls": self._next_call(step=0)}

    def __setstate__(self, state: dict[str, Any]) -> None:
        """Settings that an older pickle lacks take their defaults."""
        defaults = {each.name: each.default for each in fields(self)}
        for name, value in (defaults | {"_calls": 0} | state).items():
            object.__setattr__(self, name, value)

    def apply(self, samples: ArrayLike) -> Samples:
        """The whole signal at once. Multipath makes it longer, by the longest delay."""
        signal = np.asarray(samples, np.complex64)
        if signal.ndim != 1:
            raise ValueError(f"samples must have one axis, not {signal.ndim}")
        return streams.joined(self.stream(streams.chunks_of(signal)))

    def stream(self, chunks: Stream) -> Iterator[Samples]:
        """The same, chunk by chunk. The result does not depend on the chunks' sizes."""
        return self._stream(chunks, self._next_call())

    def _next_call(self, step: int = 1) -> int:
        with _counting_calls:
            call: int = object.__getattribute__(self, "_calls")
            object.__setattr__(self, "_calls", call + step)
        return call

    def _stream(self, chunks: Stream, call: int) -> Iterator[Samples]:
        # Each random process has its own generator, so adding one leaves the others as they were.
        root = np.random.SeedSequence(self.seed, spawn_key=(call,) if call else ())
        fading, phase, noise = map(np.random.default_rng, root.spawn(3))
        seeds = root.spawn(len(self.impairments))

        start, chunks = _start_of(streams.finite(chunks))
        power = mean_power(start) or 1
        if self.amplifier:
            settings = (self.amplifier, self.backoff_db, power)
            chunks = (amplify(chunk, *settings) for chunk in chunks)
            power = mean_power(amplify(start, *settings)) or 1

        def impaired(chunks: Stream, place: Place) -> Stream:
            for each, seed in zip(self.impairments, seeds, strict=True):
                if each._place is place:
                    chunks = each._applied(chunks, Context(self.fft_len, power, seed))
            return chunks

        chunks = self._with_multipath(impaired(chunks, Place.TRANSMITTER), fading)
        if self.clock_ppm:
            chunks = streams.resampled(chunks, 1 + self.clock_ppm / 1e6)
        if self.frequency_offset:
            chunks = streams.shifted(chunks, self.frequency_offset / self.fft_len)
        if self.phase_noise:
            chunks = self._with_phase_noise(chunks, phase)
        chunks = self._with_dc_and_noise(impaired(chunks, Place.AIR), power, noise)
        yield from impaired(chunks, Place.RECEIVER)

    def _with_multipath(self, chunks: Stream, rng: np.random.Generator) -> Iterator[Samples]:
        taps = (np.asarray(self.taps) / np.linalg.norm(self.taps)).astype(np.complex64)
        paths = {delay: self._fading(rng) for delay in np.flatnonzero(taps)}
        longest = len(taps) - 1
        held: Samples = np.zeros(longest, np.complex64)
        for first, chunk in streams.numbered(itertools.chain(chunks, streams.silence(longest))):
            held = np.concatenate([held[len(held) - longest :], chunk])
            total = np.zeros_like(chunk)
            for delay, fading in paths.items():
                path = taps[delay] * held[longest - delay : len(held) - delay]
                total += path * fading.gains(first, len(chunk)) if fading else path
            yield total

    def _fading(self, rng: np.random.Generator) -> Fading | None:
        if self.doppler_spread is not None:
            # The paths draw as the chunks come, so they cannot share a generator.
            own = np.random.default_rng(rng.integers(1 << 63))
            return Watterson(self.doppler_spread / self.fft_len, own)
        return None if self.doppler is None else Clarke(self.doppler / self.fft_len, rng)

    def _with_phase_noise(self, chunks: Stream, rng: np.random.Generator) -> Iterator[Samples]:
        # A Wiener phase whose steps have a variance of 2πB gives a Lorentzian line B wide at −3 dB.
        step = math.sqrt(2 * math.pi * self.phase_noise / self.fft_len)
        phase = 0.0
        for _, chunk in streams.numbered(chunks):
            walk = np.cumsum(np.append(phase, step * rng.standard_normal(len(chunk))))[1:]
            phase = walk[-1]
            yield streams.rotated(chunk, walk)

    def _with_dc_and_noise(
        self, chunks: Stream, power: float, rng: np.random.Generator
    ) -> Iterator[Samples]:
        for chunk in chunks:
            if self.dc_db is not None:
                chunk = chunk + np.complex64(math.sqrt(power * from_db(self.dc_db) / 2) * (1 + 1j))
            if self.snr_db is not None:
                chunk = chunk + complex_noise(rng, chunk.shape, power / from_db(self.snr_db))
            yield chunk


def amplifier_setting(amplifier: AmplifierLike | None) -> Any:
    """A model's name, or a curve's points, as JSON holds them."""
    return [*map(list, amplifier.points)] if isinstance(amplifier, AmplifierCurve) else amplifier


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
