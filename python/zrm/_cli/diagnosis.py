"""Guesses why a recording gave no packets."""

import warnings
from collections import deque
from collections.abc import Iterator
from contextlib import suppress

import numpy as np

from .._core import streams
from .._core.arrays import Samples, to_db
from .._core.waveforms import widest_search
from .._recordings.offsets import offsets_of
from .._zrm import DEFAULT_MAX_OFFSET, Receiver, Waveform

# The excerpt holds the longest preamble and header, even if it is oversampled tenfold.
# It is chosen piece by piece, and starts one piece before the one that is 3 dB stronger than all
# before it.
_EXCERPT, _PIECE, _STRONGER = 1 << 19, 1 << 14, 2
# The usual rates of recorders, over the default 1 MS/s. A ratio of 2 or 4 shows as another FFT.
_RATE_RATIOS = (2.048, 2.4, 2.5, 3, 5, 8, 10, 1 / 2)
# Under 1% of an unclipped signal's values lie this near to its largest.
_NEAR_FULL_SCALE, _MOST_CLIPPED = 0.99, 0.05
# An 8-bit converter with no signal gives only its lowest few codes, which lie under this.
_IDLE_CODES, _IDLE_LEVEL = 3, 0.02
# Every MCS works this far over Shannon's limit for its coset code alone.
_GAP_TO_SHANNON_DB = 6
# The receiver always follows smaller errors of the clock, and of the frequency in bins.
_LEAST_CLOCK_PPM, _LEAST_DRIFT = 500, 0.05


class Diagnosis:
    """Keeps the strongest stretch of a stream, and tries other readings of it."""

    def __init__(self, is_audio: bool = False, is_swapped: bool = False) -> None:
        self._is_audio, self._is_swapped = is_audio, is_swapped
        self._count = 0
        self._recent: deque[Samples] = deque()
        self._held = 0
        self._excerpt: list[Samples] = []
        self.strongest = 0.0
        self._wanted = 0

    def watch(self, chunk: Samples) -> None:
        self._count += len(chunk)
        for piece in streams.chunks_of(chunk, _PIECE):
            power = _power_without_dc(piece)
            if power > _STRONGER * self.strongest:
                self.strongest, self._excerpt, self._wanted = power, list(self._recent), _EXCERPT
            if self._wanted > 0:
                self._excerpt.append(piece)
                self._wanted -= len(piece)
            self._recent.append(piece)
            self._held += len(piece)
            while self._held - len(self._recent[0]) >= _PIECE:
                self._held -= len(self._recent.popleft())

    def is_mirrored(self, waveform: Waveform) -> bool:
        return _has_header(waveform, DEFAULT_MAX_OFFSET, self._samples().conj())

    def _samples(self) -> Samples:
        return streams.joined(streams.finite(self._excerpt))

    def cause(self, waveform: Waveform, counters: dict[str, int], interference: str = "") -> str:
        """`interference` describes what the front end found, which may have hidden the bursts."""
        cause = self._likeliest_cause(waveform, counters)
        return f"{cause}; the band holds {interference}" if interference else cause

    def _likeliest_cause(self, waveform: Waveform, counters: dict[str, int]) -> str:
        if not self._count:
            return "the input is empty"
        samples = self._samples()
        if not samples.any():
            return "the input is silent: its samples are all the same, or not numbers"
        parts = np.abs(samples.view(np.float32))
        highest = np.count_nonzero(parts >= _NEAR_FULL_SCALE * parts.max())
        clipped = highest / np.count_nonzero(parts)
        if np.unique(parts).size <= _IDLE_CODES and parts.max() < _IDLE_LEVEL:
            return "the input is all but silent; raise the gain"
        if counters["unsupported"]:
            return (
                "its headers are of a later format, or name a code with its own path or "
                "restricted variables; give that with --code"
            )
        clipping = ""
        if clipped > _MOST_CLIPPED:
            clipping = f"{clipped:.0%} of the values are clipped; lower the gain"
        if counters["bad_payloads"] or counters["abandoned"]:
            return (
                clipping
                or f"headers were read but no payload: {_why_payloads_fail(samples, waveform)}"
            )
        if self.is_mirrored(waveform):
            fault = "it is on the other sideband" if self._is_audio else "I and Q are swapped"
            return f"its bursts are mirrored, so {fault}; " + (
                "leave out --swap-iq" if self._is_swapped else "give --swap-iq"
            )
        for cause, shape, max_offset, trial in _other_readings(samples, waveform):
            if _has_header(shape, max_offset, trial):
                return cause
        if counters["bad_headers"]:
            return (
                clipping
                or "preambles were seen but no header: the signal is too weak, or its waveform "
                "or its sample rate is another"
            )
        return (
            clipping
            or "it holds only noise or another waveform; check the frequency, --rate, --code and "
            "--fft-len"
        )


def _why_payloads_fail(samples: Samples, waveform: Waveform) -> str:
    """By the strongest burst, whose header has an SNR that no later fault lowers."""
    receiver = Receiver(waveform, widest_search(waveform), retries=0)
    if not (failures := receiver._failures_in(samples)):
        return "the signal is too weak for its code, or cut short"
    first, length, code, snr_db = max(failures, key=lambda failure: failure[-1])
    limit = (2 ** (code.bits / code.length) - 1) * code.length / waveform.fft_len
    if snr_db < to_db(limit) + _GAP_TO_SHANNON_DB:
        return f"at an SNR of {snr_db:.0f} dB, the signal is too weak for its code"
    strong = f"at an SNR of {snr_db:.0f} dB the signal is strong enough, but"
    ppm, drift = offsets_of(samples[first : first + length], waveform)
    if (
        first + length * (1 - ppm / 1e6) > len(samples) + waveform.symbol_len
        and len(samples) < _EXCERPT
    ):
        return f"{strong} it is cut short"
    if abs(ppm) > _LEAST_CLOCK_PPM and abs(ppm) / 1e6 * length > waveform.cp_len:
        return f"{strong} {_clock_error(ppm)}"
    if drift > _LEAST_DRIFT:
        return f"{strong} its frequency drifts by {drift:.2f} bins in a burst; send shorter packets"
    return f"{strong} it fades, or samples were lost; try shorter packets or a lower --mcs"


def _clock_error(ppm: float) -> str:
    return f"the two clocks differ by {round(ppm, -2):+.0f} ppm; check both sample rates"


def _power_without_dc(samples: Samples) -> float:
    """The power of the differences between neighbouring samples, or 0 if that is not finite."""
    with np.errstate(all="ignore"):
        steps = np.diff(samples)
        power = float(np.vdot(steps, steps).real) / len(samples)
    return power if np.isfinite(power) else 0.0


def _other_readings(
    samples: Samples, waveform: Waveform
) -> Iterator[tuple[str, Waveform, float, Samples]]:
    """Each is a cause, with the waveform, the largest CFO and the samples that would prove it."""
    usual = DEFAULT_MAX_OFFSET
    cause = "the signal is off centre; give --offset, or a larger --max-offset"
    yield cause, waveform, widest_search(waveform), samples
    if abs(ppm := offsets_of(samples, waveform).clock_ppm) > _LEAST_CLOCK_PPM:
        corrected = streams.joined(streams.resampled([samples], 1 / (1 + ppm / 1e6)))
        yield _clock_error(ppm), waveform, usual, corrected
    for m in range(4, 11):
        other = Waveform(f"II:m={m},q=4")
        if other.carriers != waveform.carriers or other.symbol_len != waveform.symbol_len:
            cause = f"it holds another waveform, of {1 << m} subcarriers; give --code with m={m}"
            yield cause, other, usual, samples
    for factor in (1 / 2, 2, 4):
        with suppress(ValueError):
            # The user did not ask for this FFT, so a warning that it is crowded would mislead.
            with warnings.catch_warnings():
                warnings.simplefilter("ignore")
                other = Waveform(waveform.code, int(factor * waveform.fft_len))
            cause = (
                f"it holds another waveform (--fft-len {other.fft_len}), or was recorded at "
                f"{factor:g} times the rate that it was sent at (--rate, --input-rate)"
            )
            yield cause, other, usual, samples
    for ratio in _RATE_RATIOS:
        cause = f"it was recorded at {ratio:g} times the rate that it was sent at"
        cause += "; give --rate and --input-rate"
        yield cause, waveform, usual, streams.joined(streams.resampled([samples], ratio))


def _has_header(waveform: Waveform, max_offset: float, samples: Samples) -> bool:
    receiver = Receiver(waveform, max_offset, retries=0)
    receiver.process(samples)
    receiver.flush()
    return has_read_a_header(receiver.counters())


def has_read_a_header(counters: dict[str, int]) -> bool:
    return any(counters[name] for name in ("packets", "bad_payloads", "abandoned", "unsupported"))
