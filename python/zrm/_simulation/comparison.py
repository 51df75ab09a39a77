"""Schemes at equal rate and peak power, through one amplifier, each at its best setting.

Peak Eb/N0 is the energy for each bit that the amplifier would spend if it were always saturated.
It is what a user with a given amplifier pays, so back-off counts against a scheme.

Our modem is the real one: it finds its timing, CFO and channel itself. The others are told theirs,
and are charged as much for cyclic prefix, preamble, header and pilots as ours spends.
"""

import math
from abc import ABC, abstractmethod
from collections.abc import Callable, Sequence
from concurrent.futures import Executor, as_completed
from dataclasses import dataclass
from fractions import Fraction
from typing import Any

import numpy as np
from scipy import fft

from .._core.amplifier_curve import AmplifierCurve
from .._core.arrays import Samples, complex_noise, from_db, mean_power, to_db
from .._zrm import DEFAULT_MAX_OFFSET, DEFAULT_RETRIES, Transmitter, Waveform
from . import turbo
from .channel import Channel
from .loss_curves import ModemExperiment, delivers
from .monte_carlo import packet_loss, threshold
from .schemes import PACKET_BITS, CosetCode, Scheme, TurboCoded
from .transmit_chain import OVERSAMPLING, TransmitChain
from .words import channel_gains, multipath_taps, random_bits

TARGET_LOSS = 0.01
CHANNELS = ("awgn", "echoes")
MODEM = Waveform(mcs=2)
PAYLOAD_SYMBOLS = math.ceil(turbo.FRAME_BITS / Fraction(str(MODEM.outer_rate)) / MODEM.code.bits)
OVERHEAD = MODEM.burst_len(PACKET_BITS // 8) / (PAYLOAD_SYMBOLS * MODEM.fft_len)
"""The modem's whole burst, over its payload symbols without their cyclic prefixes."""

BATCH = 250
# So many packets go through the amplifier, once. They are then sent again and again in new noise.
# Settings are ranked on fewer, for speed.
_DISTINCT_PACKETS, _PACKETS_FOR_RANKING, _FADES_FOR_RANKING = 50, 10, 80
# The input back-off is sought between hard limiting and a linear amplifier. Saleh's output peaks at
# -6 dB and falls beyond that, so its search starts there.
_LEAST_BACKOFF_DB, _LEAST_SALEH_BACKOFF_DB, _MOST_BACKOFF_DB = -12.0, -6.0, 30.0
# Both searches end well within the 0.1 dB that results are printed to.
_PRECISION_DB = 0.025
# Nine packets in ten get through within this much of the back-off, even in fading.
_OUTAGE_SPAN_DB = 12
# A point of a curve ends at so many losses, which give it to ±28%.
_ENOUGH_LOSSES = 50
# A curve starts this far over the scheme's back-off, where the best schemes lose about half.
_START_DB = {"awgn": 2.5, "echoes": 3.0}
# A curve that has not met the target by here has an error floor.
_HIGHEST_EBN0_DB = 50
# Loss falls much more steeply in AWGN than in fading, so its points lie closer. Far from the target
# they lie twice as far apart.
_CURVE_STEP_DB = {"awgn": 0.2, "echoes": 1.5}
_FAR_LOSS = 0.9
# From this limit down, distortion adds under 0.05 dB to the noise. A tighter limit then only moves
# a setting's curve by its further back-off, so the curve is measured once.
_HARMLESS_LIMIT_DB = -30


@dataclass(frozen=True)
class Bench:
    amplifier: str | AmplifierCurve
    packets: int
    seed: int
    predistort: bool = True


class _Driven(ABC):
    """One scheme at the least back-off that keeps its power out of the band within a limit."""

    family: str
    setting: str
    rate: float
    """Payload bits on each subcarrier of a payload symbol."""
    gain: float
    """The undistorted part of the output, as an amplitude over saturation."""

    def __init__(self, bench: Bench, ideal: Samples, limit_db: float) -> None:
        self._seed, self._chain = bench.seed, TransmitChain(bench.amplifier, bench.predistort)
        self.backoff_db = _bisect(
            lambda backoff_db: to_db(self._chain(ideal, backoff_db).out_of_band) <= limit_db,
            _LEAST_SALEH_BACKOFF_DB if bench.amplifier == "saleh" else _LEAST_BACKOFF_DB,
            _MOST_BACKOFF_DB,
        )
        output = self._chain(ideal, self.backoff_db)
        self.out_of_band_db, self.output_backoff_db = (
            to_db(output.out_of_band),
            -to_db(output.power),
        )
        self._sent = output.subcarriers
        self.gain = float(np.mean(self._sent * ideal.conj()).real)

    def _generator(self, batch: int) -> np.random.Generator:
        """Its first draw is the fades, so that all schemes meet the same ones."""
        return np.random.default_rng([self._seed, batch])

    @abstractmethod
    def lost(self, channel: str, ebn0_db: float, batch: int, count: int) -> int: ...


class _DrivenSymbols(_Driven):
    def __init__(self, bench: Bench, scheme: Scheme, limit_db: float, packets: int) -> None:
        self.scheme, self.family, self.setting = scheme, scheme.family, scheme.setting
        bits = random_bits(np.random.default_rng(bench.seed), packets, PACKET_BITS)
        ideal = scheme.modulate(bits)
        super().__init__(bench, ideal, limit_db)
        self.rate, self._bits = PACKET_BITS / ideal[0].size, bits

    def _heard(
        self, channel: str, ebn0_db: float, rng: np.random.Generator, count: int
    ) -> tuple[Samples, Samples, float]:
        sent = np.tile(self._sent, (count // len(self._sent), 1, 1))
        gains = channel_gains(channel, rng, count, sent.shape[-1])[:, np.newaxis]
        noise = OVERHEAD / (self.rate * from_db(ebn0_db))
        received = gains * sent + complex_noise(rng, sent.shape, noise)
        return received, gains * np.float32(self.gain), noise

    def lost(self, channel: str, ebn0_db: float, batch: int, count: int) -> int:
        heard = self._heard(channel, ebn0_db, self._generator(batch), count)
        decoded = self.scheme.demodulate(*heard).reshape(-1, *self._bits.shape)
        return int((decoded != self._bits).any(axis=-1).sum())

    def outage_db(self, channel: str) -> float:
        """The peak Eb/N0 at which the LLRs of nine packets in ten hold a frame's information.

        That ranks settings as decoding would, at a fraction of the work. It is measured on other
        noise and fades than the curves are.
        """
        scheme, count = self.scheme, _FADES_FOR_RANKING
        assert isinstance(scheme, TurboCoded)
        signs = np.tile(scheme.coded_signs(self._bits), (count // len(self._bits), 1))

        def suffices(ebn0_db: float) -> bool:
            rng = np.random.default_rng([self._seed, 0, 1])
            llrs = scheme.coded_llrs(*self._heard(channel, ebn0_db, rng, count))
            information = np.sum(1 - np.logaddexp(0, -signs * llrs) / math.log(2), axis=1)
            return bool(np.quantile(information, 0.1) >= turbo.FRAME_BITS)

        return _bisect(suffices, self.output_backoff_db, self.output_backoff_db + _OUTAGE_SPAN_DB)


class _DrivenModem(_Driven):
    """Its back-off is found on its codewords, like the others', and then real bursts are sent."""

    family, setting = f"MCS {MODEM.mcs}", "the whole modem"
    rate = PACKET_BITS / (PAYLOAD_SYMBOLS * MODEM.code.length)

    def __init__(self, bench: Bench, limit_db: float) -> None:
        bits = random_bits(np.random.default_rng(bench.seed), _DISTINCT_PACKETS, PACKET_BITS)
        super().__init__(bench, CosetCode(MODEM.code).modulate(bits), limit_db)
        self._payloads = [np.packbits(each).tobytes() for each in bits]
        # With this peak, a codeword has a mean power of 1.
        transmitter = Transmitter(MODEM, math.sqrt(MODEM.code.pmepr_bound))
        bursts = [transmitter.burst(each, index) for index, each in enumerate(self._payloads)]
        spectra = fft.fftshift(fft.fft(bursts, norm="ortho"), axes=-1)
        factor = OVERSAMPLING * MODEM.code.length // MODEM.fft_len
        output = self._chain(spectra, self.backoff_db, factor).subcarriers
        self._bursts: Samples = fft.ifft(fft.ifftshift(output, axes=-1), norm="ortho")

    def lost(self, channel: str, ebn0_db: float, batch: int, count: int) -> int:
        rng, lost = self._generator(batch), 0
        # The taps lie the inverse of the bandwidth apart, which is more than one sample.
        paths = np.ones((count, 1)) if channel == "awgn" else multipath_taps(rng, count)
        all_taps = np.kron(paths, np.eye(1, MODEM.fft_len // MODEM.code.length))
        noise = self._bursts.shape[1] / (PACKET_BITS * from_db(ebn0_db))
        settings = (PACKET_BITS // 8, DEFAULT_MAX_OFFSET, DEFAULT_RETRIES, self._seed)
        receiver = ModemExperiment(Channel(), *settings).receiver(MODEM)
        for index, taps in enumerate(all_taps):
            burst, payload = (each[index % len(each)] for each in (self._bursts, self._payloads))
            # A Channel scales its taps to a power of 1, so their own power goes into the SNR.
            snr_db = to_db(mean_power(np.asarray(burst)) * np.sum(np.abs(taps) ** 2) / noise)
            experiment = ModemExperiment(Channel(taps=taps), *settings)
            heard = experiment.heard(MODEM, np.asarray(burst), snr_db, rng)
            lost += not delivers(receiver, heard, bytes(payload))
        return lost


def _bisect(holds: Callable[[float], bool], low: float, high: float) -> float:
    """The least value for which `holds` is true."""
    while high - low > _PRECISION_DB:
        middle = (low + high) / 2
        low, high = (low, middle) if holds(middle) else (middle, high)
    return high


def _curve(driven: _Driven, channel: str, packets: int) -> list[dict[str, float]]:
    """Loss against peak Eb/N0, until it is surely under the target."""
    curve: list[dict[str, float]] = []
    ebn0_db = _START_DB[channel] - to_db(driven.gain**2)
    while ebn0_db < _HIGHEST_EBN0_DB:
        count = lost = 0
        while count < packets and lost < _ENOUGH_LOSSES:
            lost += driven.lost(channel, ebn0_db, count // BATCH, BATCH)
            count += BATCH
        loss, low, high = packet_loss(lost, count)
        figures = {"packets": count, "lost": lost, "loss": loss, "low": low, "high": high}
        curve.append({"peak_ebn0_db": ebn0_db, **figures})
        if high < TARGET_LOSS or not lost:
            break
        ebn0_db += _CURVE_STEP_DB[channel] * (2 if loss > _FAR_LOSS else 1)
    return curve


def _best(bench: Bench, settings: Sequence[Scheme], limit_db: float) -> dict[str, _Driven]:
    """For each channel. No settings stand for the modem."""
    if not settings:
        return dict.fromkeys(CHANNELS, _DrivenModem(bench, limit_db))
    chosen = dict.fromkeys(CHANNELS, settings[0])
    if len(settings) > 1:
        trials = [_DrivenSymbols(bench, each, limit_db, _PACKETS_FOR_RANKING) for each in settings]
        for channel in CHANNELS:
            chosen[channel] = trials[np.argmin([each.outage_db(channel) for each in trials])].scheme
    driven = {s: _DrivenSymbols(bench, s, limit_db, _DISTINCT_PACKETS) for s in {*chosen.values()}}
    return {channel: driven[scheme] for channel, scheme in chosen.items()}


def _family(
    bench: Bench, settings: Sequence[Scheme], limits_db: Sequence[float]
) -> list[dict[str, Any]]:
    results = []
    measured: dict[tuple[str, str, float], tuple[float, list[dict[str, float]]]] = {}
    for limit_db in sorted(limits_db, reverse=True):
        for channel, best in _best(bench, settings, limit_db).items():
            key = (best.setting, channel, max(limit_db, _HARMLESS_LIMIT_DB))
            if key not in measured:
                measured[key] = best.gain, _curve(best, channel, bench.packets)
            gain, curve = measured[key]
            shift_db = to_db((gain / best.gain) ** 2)
            curve = [point | {"peak_ebn0_db": point["peak_ebn0_db"] + shift_db} for point in curve]
            levels = [point["peak_ebn0_db"] for point in curve]
            lost, packets = ([int(point[name]) for point in curve] for name in ("lost", "packets"))
            needed = threshold(levels, lost, packets, TARGET_LOSS)
            results.append(
                {
                    "scheme": best.family,
                    "setting": best.setting,
                    "channel": channel,
                    "limit_db": limit_db,
                    "rate": best.rate,
                    "input_backoff_db": best.backoff_db,
                    "output_backoff_db": best.output_backoff_db,
                    "out_of_band_db": best.out_of_band_db,
                    "peak_ebn0_db": math.inf if math.isnan(needed.value) else needed.value,
                    "peak_ebn0_low_db": needed.low,
                    "peak_ebn0_high_db": needed.high,
                    "curve": curve,
                }
            )
    return results


def compare(
    bench: Bench,
    schemes: Sequence[Scheme],
    limits_db: Sequence[float],
    executor: Executor,
    advance: Callable[[float], None],
    with_modem: bool = False,
) -> list[dict[str, Any]]:
    """One result for each family, limit and channel. `advance` is told of shares of the whole."""
    families: dict[str, list[Scheme]] = {_DrivenModem.family: []} if with_modem else {}
    for scheme in schemes:
        families.setdefault(scheme.family, []).append(scheme)
    jobs = [executor.submit(_family, bench, each, limits_db) for each in families.values()]
    for _ in as_completed(jobs):
        advance(1 / len(jobs))
    return [result for job in jobs for result in job.result()]
