"""The whole modem's packet loss against SNR: real bursts, through a Channel, into a Receiver."""

import dataclasses
import functools
from dataclasses import dataclass
from typing import Any, ClassVar

import numpy as np
from scipy import fft

from .._core.arrays import Samples, mean_power, to_db
from .._core.checks import require_range, require_whole
from .._core.waveforms import SETTINGS, settings_of
from .._zrm import DEFAULT_MAX_OFFSET, Receiver, Transmitter, Waveform, amplify
from .channel import Channel
from .monte_carlo import Counts, Point, batch_generator, packet_loss

# A batch takes a fraction of a second. Saved results count batches, so a run could not resume if
# this changed.
_SAMPLES_PER_BATCH = 1 << 18
# A burst follows from one to two times this many symbols of noise, in which a false detection can
# keep the receiver busy. With interference, the front end is given longer to find it.
_LEAD_SYMBOLS, _LEAD_SYMBOLS_WITH_INTERFERENCE = 12, 64
# Noise goes on after the burst, so that its last symbol does not end the stream.
_TAIL_SYMBOLS = 2
# A peak is read at 8 points a sample, which is true to 0.01 dB. The highest of 16 bursts is within
# 0.05 dB of the highest of thousands, since so many words reach their bound.
_PEAK_OVERSAMPLING, _PEAK_BURSTS = 8, 16


def _delayed(burst: Samples, delay: float) -> Samples:
    """By a fraction of a sample. It keeps its length, so that a Channel measures its true power."""
    size = fft.next_fast_len(len(burst) + 1)
    ramp = np.exp(-2j * np.pi * delay * fft.fftfreq(size)).astype(np.complex64)
    return np.asarray(fft.ifft(fft.fft(burst, size) * ramp)[: len(burst)])


def interpolated(burst: Samples, factor: int) -> Samples:
    """The burst at `factor` times its rate, by padding its spectrum with zeros."""
    # The zeros after it keep its end from wrapping round to its start.
    size = 2 * fft.next_fast_len(len(burst) // 2 + 16)
    spectrum = fft.fft(burst, size, norm="forward")
    padded = np.insert(spectrum, size // 2, np.zeros((factor - 1) * size))
    return np.asarray(fft.ifft(padded, norm="forward")[: factor * len(burst)])


@dataclass(frozen=True)
class ModemExperiment:
    FORMAT: ClassVar[str] = "gr-zrm loss curves"
    COMMAND: ClassVar[str] = "zrm loss"

    channel: Channel
    packet_size: int
    max_cfo: float
    retries: int
    seed: int

    def point(self, waveform: Waveform, snr_db: float) -> Point:
        """A point with no counts yet. Bad settings fail here, not in a worker."""
        if self.channel.snr_db is not None:
            raise ValueError("a curve sets the SNR itself, so its channel must have no snr_db")
        require_whole("seed", self.seed, 0, 2**63 - 1)
        require_range("max_cfo", self.max_cfo, 0, waveform.fft_len / 2)
        require_range("an SNR", snr_db, -100, 200)
        self.peak_ebn0_over_snr_db(waveform)
        self.receiver(waveform)
        return Point(waveform, float(snr_db))

    def peak_ebn0_over_snr_db(self, waveform: Waveform) -> float:
        size = require_whole("packet_size", self.packet_size, 1, Waveform.max_payload)
        amplifier: Any = self.channel.amplifier
        peak = _peak_over_mean(waveform, size, amplifier, self.channel.backoff_db)
        return to_db(peak * waveform.burst_len(size) / (8 * size))

    def receiver(self, waveform: Waveform) -> Receiver:
        steady = abs(self.channel.frequency_offset) * waveform.fft_len / self.channel.fft_len
        return Receiver(waveform, max(DEFAULT_MAX_OFFSET, steady + self.max_cfo), self.retries)

    def heard(
        self, waveform: Waveform, burst: Samples, snr_db: float, rng: np.random.Generator
    ) -> Samples:
        """Each burst has its own timing, CFO, fading and noise, so that losses are independent."""
        cfo = rng.uniform(-self.max_cfo, self.max_cfo) * self.channel.fft_len / waveform.fft_len
        channel = dataclasses.replace(
            self.channel,
            snr_db=snr_db,
            frequency_offset=self.channel.frequency_offset + cfo,
            seed=int(rng.integers(1 << 63)) ^ self.channel.seed,
        )
        symbols = _LEAD_SYMBOLS_WITH_INTERFERENCE if channel.impairments else _LEAD_SYMBOLS
        lead, fraction = divmod(rng.uniform(1, 2) * symbols * waveform.symbol_len, 1)
        gaps = (int(lead), _TAIL_SYMBOLS * waveform.symbol_len)
        return channel.apply(np.pad(_delayed(burst, fraction), gaps))

    def run_batch(self, waveform: Waveform, snr_db: float, index: int) -> Counts:
        rng = batch_generator(self.seed, settings_of(waveform), snr_db, index)
        transmitter, receiver = Transmitter(waveform), self.receiver(waveform)
        packets = max(_SAMPLES_PER_BATCH // waveform.burst_len(self.packet_size), 1)
        lost = 0
        for sequence in range(packets):
            payload = rng.bytes(self.packet_size)
            heard = self.heard(waveform, transmitter.burst(payload, sequence), snr_db, rng)
            lost += not delivers(receiver, heard, payload)
        return Counts(1, packets, lost)

    def settings(self) -> dict[str, Any]:
        channel = {f"channel.{name}": value for name, value in self.channel._settings().items()}
        return {name: value for name, value in vars(self).items() if name != "channel"} | channel

    def entry_of(self, point: Point) -> dict[str, Any]:
        counts = point.counts
        loss = packet_loss(counts.packet_errors, counts.packets)
        return {
            "waveform": settings_of(point.subject),
            "mcs": point.subject.mcs,
            "snr_db": point.level_db,
            "peak_ebn0_db": point.level_db + self.peak_ebn0_over_snr_db(point.subject),
            "batches": counts.batches,
            "packets": counts.packets,
            "packet_errors": counts.packet_errors,
            "packet_error_rate": dict(zip(("rate", "low", "high"), loss, strict=True)),
        }

    def point_of(self, entry: dict[str, Any]) -> Point:
        stored = entry["waveform"]
        settings = {key: stored[key] for key in ("code", *SETTINGS) if key in stored}
        point = self.point(Waveform(**settings), entry["snr_db"])
        point.counts = Counts.stored_in(entry, ("batches", "packets", "packet_errors"))
        return point


def delivers(receiver: Receiver, heard: Samples, payload: bytes) -> bool:
    return any(each.payload == payload for each in receiver.process(heard) + receiver.flush())


@functools.lru_cache
def _peak_over_mean(
    waveform: Waveform, size: int, amplifier: Any, backoff_db: float | None
) -> float:
    """Of bursts as they leave the amplifier, if there is one."""
    rng, transmitter = np.random.default_rng(0), Transmitter(waveform)
    count = min(max(_SAMPLES_PER_BATCH // waveform.burst_len(size), 1), _PEAK_BURSTS)
    peaks = []
    for _ in range(count):
        burst = interpolated(transmitter.burst(rng.bytes(size)), _PEAK_OVERSAMPLING)
        if amplifier:
            burst = amplify(burst, amplifier, backoff_db, mean_power(burst))
        peaks.append(float(np.abs(burst).max()) ** 2 / mean_power(burst))
    return max(peaks)
