"""Lines a recording up with the samples that were sent: delay, clock offset, CFO, phase and DC."""

from typing import NamedTuple

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view
from scipy import fft, signal

from .._core import streams
from .._core.arrays import Complexes, Floats, Samples

# So many samples are compared. They average noise down by 35 dB on each stretch of a curve.
SPAN = 1 << 17
# The search takes a stretch over which a clock offset of 100 ppm slips under two samples.
_SEARCH_LEN = 1 << 14
# A sample times the conjugate of an earlier one keeps the modulation and loses the CFO. This lag
# is long enough that the product is not just the envelope, which an amplifier flattens.
_SEARCH_LAG = 100
# Timing and phase are followed in blocks, whose delays may lie this far from that of the search.
# That is a clock offset of 250 ppm, or more.
_BLOCK, _MOST_SLIP = 1024, 32
# A block matches if the sent one explains this share of its power. Even a hard limiter leaves 0.78
# of a Gaussian signal's, while an unrelated block reaches 0.1.
_LEAST_COHERENCE = 0.5
# A sent block this far under the strongest is a gap, which cannot fail to match.
_GAP_SHARE = 0.1
# Any two recordings of ours share a preamble and a header. A true match is longer than those, or
# covers most of what the two have in common.
_ENOUGH_BLOCKS, _ENOUGH_SHARE = 16, 0.8
# A later stretch replaces an earlier one only if it is 1 dB stronger.
_STRONGER = 1.26


def strongest_stretch(stream: streams.Stream) -> Samples:
    """Up to 2·SPAN samples, in bounded memory, however long the receiver ran before and after."""
    best: Samples = np.zeros(0, np.complex64)
    best_energy = -1.0
    held, fresh = best, 0

    def consider() -> None:
        nonlocal best, best_energy
        energy = len(held) * float(np.var(held, dtype=complex).real)
        if energy > _STRONGER * best_energy:
            best, best_energy = held, energy

    for chunk in streams.finite(stream):
        held, fresh = np.concatenate([held, chunk])[-2 * SPAN :], fresh + len(chunk)
        if fresh >= SPAN // 2 and len(held) == 2 * SPAN:
            consider()
            fresh = 0
    if fresh:
        consider()
    return best


class _Match(NamedTuple):
    first: int
    """The first matching sample of those sent."""
    delays: Floats
    """In each block from there, how many samples later the recording has it."""
    weights: Floats
    cfo: float


class Alignment:
    """The stretch that two recordings share. `heard()` gives it on the time axis of `sent`."""

    def __init__(self, sent: Samples, heard: Samples) -> None:
        self._dc = complex(np.mean(heard, dtype=complex))
        self._heard = heard.astype(complex)
        match = _match(sent, self._heard - self._dc)
        if not match:
            is_mirrored = _match(sent, (self._heard - self._dc).conj())
            raise ValueError(
                "the recording matches only with its spectrum mirrored; give --swap-iq"
                if is_mirrored
                else "the recording does not match what was sent: it holds other bursts, has "
                "another sample rate, or is mostly noise"
            )
        self._first, self.cfo = match.first, match.cfo
        """The CFO is in cycles per sample."""
        self.sent: Complexes = sent[self._first :][: len(match.delays) * _BLOCK].astype(complex)
        self._times = np.arange(len(self.sent), dtype=float)
        self._centres = self._times[_BLOCK // 2 :: _BLOCK]
        self.sfo, self._delay = _line(self._centres, match.delays, match.weights)
        self._phase = np.zeros(len(self.sent))
        self.refine(self.sent, self.heard())

    @property
    def receiver_phase(self) -> Floats:
        """By how much each sample of `heard()` lay rotated in the recording."""
        positions = self._first + self._delay + (1 + self.sfo) * self._times
        return np.asarray(2 * np.pi * self.cfo * positions + self._phase)

    def heard(self) -> Complexes:
        derotation = np.exp(-2j * np.pi * self.cfo * np.arange(len(self._heard)))
        # The margin keeps the filters' edges away from the stretch, even at the recording's ends.
        margin = 4 * _MOST_SLIP
        padded = np.pad((self._heard - self._dc) * derotation, _BLOCK)
        whole, fraction = divmod(self._first + self._delay - margin * (1 + self.sfo), 1)
        piece = padded[int(whole) + _BLOCK :][: len(self.sent) + 3 * margin]
        size = fft.next_fast_len(len(self.sent) + 4 * margin)
        piece = fft.ifft(fft.fft(piece, size) * np.exp(2j * np.pi * fraction * fft.fftfreq(size)))
        steady = streams.joined(streams.resampled([piece.astype(np.complex64)], 1 + self.sfo))
        return np.asarray(steady[margin:][: len(self.sent)] * np.exp(-1j * self._phase))

    def refine(self, expected: Complexes, heard: Complexes) -> None:
        """One Gauss-Newton step on each block's phase and delay, and on the DC."""

        def sums(a: Complexes, b: Complexes) -> Complexes:
            return np.asarray((a * b.conj()).reshape(-1, _BLOCK).sum(axis=1))

        energies = sums(expected, expected).real
        busy = energies > _GAP_SHARE * energies.max()
        gains = sums(heard, expected) / np.where(busy, energies, np.inf)
        fitted = np.repeat(gains, _BLOCK) * expected
        slope = fft.ifft(fft.fft(fitted) * 2j * np.pi * fft.fftfreq(len(fitted)))
        delays = -sums(heard - fitted, slope).real[busy] / sums(slope, slope).real[busy]
        self._dc += np.mean((heard - fitted) * np.exp(1j * self.receiver_phase))

        centres = self._centres[busy]
        drift, delay = _line(centres, delays, energies[busy])
        self.sfo, self._delay = self.sfo + drift, self._delay + delay
        # A straight line takes what is left of the CFO, and the rest is the oscillators' wander.
        angles = np.unwrap(np.angle(gains[busy]))
        rate, _ = _line(centres, angles, energies[busy])
        self._phase += rate * self._times + np.interp(self._times, centres, angles - rate * centres)


def _line(x: Floats, y: Floats, weights: Floats) -> tuple[float, float]:
    """The slope and the intercept, by weighted least squares."""
    if np.count_nonzero(weights) < 2:
        return 0.0, float(np.average(y, weights=weights))
    slope, intercept = np.polyfit(x, y, 1, w=np.sqrt(weights))
    return float(slope), float(intercept)


def _search(sent: Samples, heard: Complexes) -> tuple[int, int, float]:
    """The middle of the recording's strongest stretch, its delay, and its CFO."""
    length = min(_SEARCH_LEN, len(heard))
    energy = np.cumsum(np.append(0, np.abs(heard) ** 2))
    start = int(np.argmax(energy[length:] - energy[:-length]))
    stretch = heard[start : start + length] / np.sqrt(energy[-1] + 1e-300)

    def products(samples: Samples | Complexes) -> Samples:
        result = samples[_SEARCH_LAG:] * samples[:-_SEARCH_LAG].conj()
        return np.asarray(result - result.mean(), np.complex64)

    scores = signal.oaconvolve(products(sent / np.abs(sent).max()), products(stretch)[::-1].conj())
    place = int(np.argmax(np.abs(scores))) - (length - _SEARCH_LAG - 1)
    # Without its modulation, the stretch is a tone at the CFO.
    tone = stretch * np.pad(sent, length)[place + length :][:length].conj()
    size = 8 * _SEARCH_LEN
    middle = start + int(np.average(np.arange(length), weights=np.abs(tone) + 1e-300))
    return middle, start - place, float(fft.fftfreq(size)[np.argmax(np.abs(fft.fft(tone, size)))])


def _match(sent: Samples, heard: Complexes) -> _Match | None:
    """The unbroken run of matching blocks around the recording's strongest stretch."""
    middle, delay, cfo = _search(sent, heard)
    start, end = max(0, -delay), min(len(sent), len(heard) - delay)
    first = max(start, min(middle - delay - SPAN // 2, end - SPAN))
    count = min(end - first, SPAN) // _BLOCK
    if count < 1:
        return None
    blocks = sent[first:][: count * _BLOCK].reshape(count, _BLOCK).astype(complex)
    steady = np.pad(heard * np.exp(-2j * np.pi * cfo * np.arange(len(heard))), _MOST_SLIP)
    around = sliding_window_view(steady[first + delay :], _BLOCK + 2 * _MOST_SLIP)[::_BLOCK][:count]
    scores = np.abs(signal.fftconvolve(around, blocks[:, ::-1].conj(), "valid", axes=1)) ** 2
    energies = np.sum(np.abs(blocks) ** 2, axis=1)
    busy = energies > _GAP_SHARE * energies.max()
    fails = scores.max(axis=1) <= _LEAST_COHERENCE * energies * np.sum(np.abs(around) ** 2, axis=1)

    # Blocks between the same two failures have the same number, and the longest run wins.
    runs = np.where(busy & fails, -1, np.cumsum(busy & fails))
    lengths = np.bincount(runs[busy & ~fails], minlength=1)
    if lengths.max() < max(min(_ENOUGH_BLOCKS, _ENOUGH_SHARE * busy.sum()), 1):
        return None
    run = np.flatnonzero(runs == lengths.argmax())
    # A break seldom falls between two blocks, so the block beside one may be spoilt too.
    run = run[int(run[0] > 0) : len(run) - int(run[-1] < count - 1)]
    if not busy[run].any():
        return None
    delays = delay + scores[run].argmax(axis=1) - _MOST_SLIP
    return _Match(first + run[0] * _BLOCK, delays, (busy * energies)[run], cfo)


def require_enough(name: str, samples: Samples) -> None:
    if len(samples) < _BLOCK or not np.ptp(samples.real):
        raise ValueError(f"{name} is silent, or has fewer than {_BLOCK} samples")
