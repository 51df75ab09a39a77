"""Learns an amplifier's AM/AM and AM/PM from what went into it and a recording of what came out.

The model is Hammerstein's: a memoryless complex gain, then the receiver's linear filter. The gain
is a cubic spline in the input's amplitude, with a penalty on its roughness (Eilers and Marx, 1996).
Gain and filter are fitted in turn by least squares, in the frequency domain, so that the receiver
need not have passed all of the distortion.
"""

import warnings
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np
from scipy import fft, signal

from .._core import streams
from .._core.amplifier_curve import AmplifierCurve
from .._core.arrays import Complexes, Floats, Samples, from_db, mean_power, to_db
from .alignment import Alignment, require_enough, strongest_stretch

MOST_SENT = 1 << 22
"""Only so many of the sent samples are searched, which take 32 MB."""
# With 32 pieces, the spline follows even a hard limiter's corner to 0.5%. The table is four times
# as fine, so that its straight lines add nothing to that.
_PIECES, _TABLE_STEPS = 32, 128
# The third differences of a smooth amplifier's coefficients are under this share of its gain. The
# data outweigh this prior wherever there are any: it only steadies the rarely used ends.
_ROUGHNESS = 3e-3
# The receiver's filter has one gain in each of so many bands. Where nothing was heard to say
# otherwise, it stays within this of 1. Resamplers roll off beyond this share of the sample rate.
_BANDS, _FILTER_SPREAD, _USABLE_BAND = 256, 0.3, 0.45
# Alignment and fit improve each other. Four rounds bring half a sample's error under 0.001.
_ROUNDS, _FILTER_ROUNDS = 4, 12
# The stretch fades in and out over this share of its length, so that its ends do not leak.
_TAPER = 0.05
# A real amplifier sees the signal between its samples too. Samples whose 99% bandwidth passes this
# share of their rate are therefore also tried interpolated, by this factor.
_WIDE_SIGNAL, _INTERPOLATION = 0.2, 4
# The table ends where the rarest samples begin. Its gain is judged from a tenth of that upward,
# since the smallest samples drown in noise.
_TOP_QUANTILE, LOWEST_TRUSTED = 0.999, 0.1
# Engineers say that an amplifier compresses from its 1 dB point on.
_LEAST_COMPRESSION_DB = 1.0
# A fit that leaves the first share of the recording unexplained is no measurement. At the second,
# it may be memory in the amplifier, which would spoil the predistortion.
_MOST_RESIDUAL_DB, _GOOD_RESIDUAL_DB = -10.0, -30.0
# Clipping shows as this share of the residual or more, while noise gives under 0.01. Under this
# level it would not move the curve by as much as noise does.
_CLIPPING_SHARE, _HARMLESS_CLIPPING_DB = 0.03, -55.0
# A plot gets this many of the samples.
_SAMPLES_SHOWN = 3000


@dataclass(frozen=True)
class Measurement:
    curve: AmplifierCurve
    compression_db: float
    """How far the gain has fallen at the end of the curve."""
    residual_db: float
    """What the fit leaves unexplained, over the signal: noise, and memory in the amplifier."""
    clock_ppm: float
    cfo: float
    """In cycles per sample."""
    inputs: Floats
    """Some of the samples' amplitudes, with the complex `outputs` that were heard for them."""
    outputs: Complexes


class _Fit(NamedTuple):
    coefficients: Complexes
    expected: Complexes
    """The tapered recording that they predict."""
    residual: Complexes


def _splines(positions: Floats) -> Floats:
    """Each uniform cubic B-spline, at positions from 0 to 1."""
    distances = np.abs(_PIECES * positions - np.arange(-1, _PIECES + 2, dtype=np.float32)[:, None])
    outer, inner = np.maximum(2 - distances, 0), np.maximum(1 - distances, 0)
    return np.asarray((outer * outer * outer - 4 * inner * inner * inner) / 6)


class _Model:
    """The amplifier acts on the sent samples interpolated by `factor`."""

    def __init__(self, sent: Complexes, factor: int) -> None:
        self._size = _BANDS * fft.next_fast_len(len(sent) // _BANDS)
        self.taper = signal.windows.tukey(len(sent), _TAPER)
        drive = streams.joined(streams.resampled([sent.astype(np.complex64)], 1 / factor))
        amplitudes = np.abs(drive)
        self.reach = float(amplitudes.max())
        drive *= signal.windows.tukey(len(drive), _TAPER)
        bins = np.rint(fft.fftfreq(self._size) * self._size).astype(int)
        self._usable = np.abs(bins) < _USABLE_BAND * self._size
        terms = [
            fft.fft(spline * drive, factor * self._size)[bins] * self._usable / np.float32(factor)
            for spline in _splines(amplitudes / np.float32(self.reach))
        ]
        self._terms = np.array(terms, complex).T.reshape(_BANDS, -1, len(terms))
        self._grams = self._terms.conj().transpose(0, 2, 1) @ self._terms

    def fit(self, heard: Complexes) -> _Fit:
        spectrum = (fft.fft(heard * self.taper, self._size) * self._usable).reshape(_BANDS, 1, -1)
        crosses = (spectrum.conj() @ self._terms)[:, 0].conj()
        total = float(np.sum(np.abs(spectrum) ** 2))
        differences = np.diff(np.eye(crosses.shape[1]), 3, axis=0)
        roughness = differences.T @ differences * self._grams.sum().real / total / _ROUGHNESS**2
        response, noise = np.ones(_BANDS, complex), total / self._size
        for _ in range(_FILTER_ROUNDS):
            gram = np.tensordot(np.abs(response) ** 2, self._grams, 1)
            coefficients = np.linalg.solve(gram + noise * roughness, response.conj() @ crosses)
            energies = (self._grams @ coefficients @ coefficients.conj()).real
            matches = crosses @ coefficients.conj()
            prior = noise / _FILTER_SPREAD**2
            response = (matches + prior) / (energies + prior)
            explained = 2 * (response.conj() * matches).real - np.abs(response) ** 2 * energies
            # Single precision leaves this much even of a perfect recording.
            noise = max(total - explained.sum(), 1e-12 * total) / self._size
        expected = response[:, None] * (self._terms @ coefficients)
        both = fft.ifft([expected.ravel(), spectrum.ravel() - expected.ravel()])[:, : len(heard)]
        return _Fit(coefficients, *both)


def _fills_its_rate(samples: Complexes) -> bool:
    power = np.abs(fft.fft(samples)) ** 2
    outside = np.abs(fft.fftfreq(len(samples))) > _WIDE_SIGNAL / 2
    return bool(power[outside].sum() > 0.01 * power.sum())


def _refuse_clipping(fit: _Fit, receiver_phase: Floats) -> None:
    """An amplifier limits to a circle, and a receiver to a square, since it clips I and Q apart.

    The square puts a fourth harmonic of the signal's phase into the residual, at the peaks. That
    is still there after filtering, resampling and tuning, as a line in this product's spectrum.
    """
    peaks = fit.expected * np.exp(1j * receiver_phase) / np.abs(fit.expected).max()
    shape = peaks**3 * np.abs(peaks) ** 3
    product = fit.residual * np.exp(1j * receiver_phase) * shape
    line = np.abs(fft.fft(product, 2 * len(shape))).max() ** 2 / len(shape) ** 2 / mean_power(shape)
    if line > max(
        _CLIPPING_SHARE * mean_power(fit.residual),
        from_db(_HARMLESS_CLIPPING_DB) * mean_power(fit.expected),
    ):
        raise ValueError(
            "the recording clipped in the receiver; lower its gain or add attenuation, and record "
            "again"
        )


def measure(sent: Samples, recording: streams.Stream) -> Measurement:
    """Both have one sample rate."""
    require_enough("what was sent", sent)
    stretch = strongest_stretch(recording)
    require_enough("the recording", stretch)
    alignment = Alignment(sent, stretch)
    factors = (1, _INTERPOLATION) if _fills_its_rate(alignment.sent) else (1,)
    models = [_Model(alignment.sent, factor) for factor in factors]
    for _ in range(_ROUNDS):
        heard = alignment.heard()
        fits = [(model, model.fit(heard)) for model in models]
        model, fit = min(fits, key=lambda pair: mean_power(pair[1].residual))
        phase = alignment.receiver_phase
        alignment.refine(fit.expected, fit.expected + fit.residual)

    _refuse_clipping(fit, phase)
    residual_db = to_db(mean_power(fit.residual) / mean_power(fit.expected))
    if residual_db > _MOST_RESIDUAL_DB:
        raise ValueError(
            f"the recording does not match what was sent: the best fit leaves {residual_db:.0f} dB "
            "of it unexplained; look for noise, interference or a gain that changes"
        )

    amplitudes = np.abs(alignment.sent)
    top = np.quantile(amplitudes[amplitudes > 0], _TOP_QUANTILE)
    inputs = np.linspace(0, top, _TABLE_STEPS + 1)
    gains = fit.coefficients @ _splines(inputs / model.reach)
    trusted = gains[inputs >= LOWEST_TRUSTED * top]
    reference = trusted[np.argmax(np.abs(trusted))]
    gains /= reference
    compression_db = -to_db(abs(gains[-1]) ** 2)
    if compression_db < _LEAST_COMPRESSION_DB:
        raise ValueError(
            f"the amplifier never reached compression: its gain falls by {compression_db:.2f} dB, "
            f"and {_LEAST_COMPRESSION_DB:g} dB is needed; raise --peak or the transmitter's gain"
        )

    columns = (inputs, inputs * np.abs(gains), np.degrees(np.unwrap(np.angle(gains))))
    rows = [[float(f"{value:.6g}") for value in row] for row in zip(*columns, strict=True)]
    curve = AmplifierCurve(rows)
    if residual_db > _GOOD_RESIDUAL_DB:
        warnings.warn(
            f"the fit leaves {residual_db:.0f} dB unexplained; unless that is noise, the amplifier "
            "has memory, which predistortion will not undo",
            stacklevel=3,
        )
    if curve.best_peak == curve.points[-1][0]:
        warnings.warn(
            "the amplifier's output was still rising at the highest peak; measured with more "
            "drive, it would give more",
            stacklevel=3,
        )
    shown = np.flatnonzero(amplitudes)[:: len(amplitudes) // _SAMPLES_SHOWN + 1]
    outputs = heard[shown] * np.exp(-1j * np.angle(alignment.sent[shown])) / reference
    ppm = -1e6 * alignment.sfo
    return Measurement(
        curve, compression_db, residual_db, ppm, alignment.cfo, amplitudes[shown], outputs
    )
