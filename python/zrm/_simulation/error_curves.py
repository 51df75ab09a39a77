"""A code's error rates against Eb/N0, with ideal synchronisation and a known channel."""

import math
from dataclasses import asdict, dataclass
from typing import Any, ClassVar

import numpy as np

from .._core.amplifier_curve import AmplifierCurve
from .._core.arrays import complex_noise
from .._core.checks import require_range, require_whole
from .._zrm import Code, Waveform, amplify
from .channel import DEFAULT_BACKOFF_DB, amplifier_setting
from .drive import amplified, oversampled
from .monte_carlo import Counts, Estimate, Point, batch_generator, packet_loss, rate_and_interval
from .words import channel_gains, noise_variance_at, random_bits

# A batch takes a fraction of a second, and 2 MB for each array. Saved results count batches, so a
# run could not resume if this changed.
_SUBCARRIERS_PER_BATCH = 1 << 18


@dataclass(frozen=True)
class WordExperiment:
    FORMAT: ClassVar[str] = "gr-zrm error curves"
    COMMAND: ClassVar[str] = "zrm ber"

    channel: str = "awgn"
    amplifier: str | AmplifierCurve | None = None
    backoff_db: float = DEFAULT_BACKOFF_DB
    packet_size: int = 100
    list_size: int | None = None
    seed: int = 0

    def words_per_packet(self, code: Code) -> int:
        return math.ceil(8 * self.packet_size / code.bits)

    def _packets_per_batch(self, code: Code) -> int:
        return max(_SUBCARRIERS_PER_BATCH // (self.words_per_packet(code) * code.length), 1)

    def point(self, code: Code, ebn0_db: float) -> Point:
        """A point with no counts yet. Bad settings fail here, not in a worker."""
        require_whole("packet_size", self.packet_size, 1, Waveform.max_payload)
        require_whole("seed", self.seed, 0, 2**63 - 1)
        require_range("Eb/N0", ebn0_db, -100, 100)
        channel_gains(self.channel, np.random.default_rng(0), 1, 1)
        amplify([0], self.amplifier or "rapp", self.backoff_db)
        code.decode(np.zeros(code.length), self.list_size)
        return Point(code, float(ebn0_db))

    def run_batch(self, code: Code, ebn0_db: float, index: int) -> Counts:
        rng = batch_generator(self.seed, code, ebn0_db, index)
        words, packets = self.words_per_packet(code), self._packets_per_batch(code)
        bits = random_bits(rng, packets, words, code.bits)
        gains = channel_gains(self.channel, rng, packets, code.length)[:, np.newaxis]
        wrong = []
        # A long packet of a low-rate code is larger than a batch.
        for piece in np.array_split(
            bits, math.ceil(words * code.length / _SUBCARRIERS_PER_BATCH), axis=1
        ):
            sent = code.modulate(code.encode(piece))
            if self.amplifier:
                output = amplified(oversampled(sent), sent, self.amplifier, self.backoff_db)
                sent = output.subcarriers / np.float32(math.sqrt(output.power))
            noise = complex_noise(rng, sent.shape, noise_variance_at(ebn0_db, code.rate))
            weighted = (gains * sent + noise) * gains.conj()
            wrong.append(code.decode(weighted, self.list_size) != piece)
        bit_errors = np.concatenate(wrong, axis=1).sum(axis=2)
        by_word, by_bit = (bit_errors > 0).sum(axis=1), bit_errors.sum(axis=1)
        sums = (by_word > 0, by_word, by_bit, by_word**2, by_bit**2)
        return Counts(1, len(by_word), *(int(values.sum()) for values in sums))

    def rates(self, point: Point) -> dict[str, Estimate]:
        counts, words = point.counts, self.words_per_packet(point.subject)
        bits = words * point.subject.bits
        return {
            "bit": rate_and_interval(counts.bit_errors, counts.bit_squares, counts.packets, bits),
            "word": rate_and_interval(
                counts.word_errors, counts.word_squares, counts.packets, words
            ),
            "packet": packet_loss(counts.packet_errors, counts.packets),
        }

    def settings(self) -> dict[str, Any]:
        return vars(self) | {"amplifier": amplifier_setting(self.amplifier)}

    def entry_of(self, point: Point) -> dict[str, Any]:
        return {
            "code": str(point.subject),
            "ebn0_db": point.level_db,
            **asdict(point.counts),
            **{
                f"{unit}_error_rate": dict(zip(("rate", "low", "high"), figures, strict=True))
                for unit, figures in self.rates(point).items()
            },
        }

    def point_of(self, entry: dict[str, Any]) -> Point:
        point = self.point(Code(entry["code"]), entry["ebn0_db"])
        point.counts = counts = Counts.stored_in(entry, asdict(Counts()))
        words = counts.packets * self.words_per_packet(point.subject)
        require_whole("word_errors", counts.word_errors, 0, words)
        require_whole("bit_errors", counts.bit_errors, 0, words * point.subject.bits)
        return point
