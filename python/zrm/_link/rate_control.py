"""Link adaptation: the SNR that a station reports, and the MCS that its peer picks from that."""

import math
from collections.abc import Sequence

import numpy as np

from .._core.arrays import Floats
from .._core.mcs import mcs_table

_TABLE = mcs_table()
MCS_COUNT = len(_TABLE)
# How far each row's mean power lies under row 0's, from a transmitter that holds its peak.
_BACKOFF_DB = np.array([row.peak_db - _TABLE[0].peak_db for row in _TABLE])
_ROWS_AT_FULL_POWER = int(np.count_nonzero(_BACKOFF_DB == 0))
# The table's SNRs are per sample of this FFT. A larger one spreads the same noise more thinly.
_TABLE_FFT_LEN = 64

# A short frame's SNR is good to about 0.4 dB, so a larger change than this is the channel's own.
_STEP_DB = 1.5
# Fading disturbs each comparison of two frames, so about this many are averaged.
_COMPARISONS = 8
# The first soundings follow each other. Later ones cost under 1% of the air time.
_FIRST_SOUNDINGS, _SOUNDING_INTERVAL = 3, 8
# A lost acknowledgement costs a timeout, and a slower MCS costs so short a frame little.
_CONTROL_MARGIN_DB = 2

# The loss model: at a margin over the table's SNR, a frame arrives with the probability
#     (1 - floor) / (1 + exp((shift - margin) / width)).
# White noise gives a shift near 0 and the narrowest width. Multipath adds to the shift, fading to
# the width, and collisions and interference to the floor.
_SHIFT_DB, _WIDTH_DB, _FLOOR = (
    axis.ravel()
    for axis in np.meshgrid(np.arange(-1.5, 16, 0.5), [0.2, 1, 3], [0.01, 0.05, 0.15, 0.3, 0.5])
)
# In white noise, half of the longest frames are lost about this far from the table's SNR.
_AWGN_SHIFT_DB = -0.5
# The prior favours white noise, and lets a few lost frames outweigh that.
_LOG_PRIOR = -np.abs(_SHIFT_DB - _AWGN_SHIFT_DB) * 1.5 - 2 * _WIDTH_DB - 5 * _FLOOR
# Evidence fades over this many frames, after which a faster MCS gets another try.
_MEMORY_FRAMES = 100
# Any frame may meet a sudden change of the channel, so no single one rules a model out.
_LEAST_LIKELIHOOD = 0.02
# One collision or fade can take a whole turn, so a turn weighs no more than this many frames.
_INDEPENDENT_FRAMES = 3


class SnrMeter:
    """Follows the peer's SNR, as it would be at MCS 0.

    A real transmitter holds its peak, so the SNR falls by 3 or 6 dB at the rows with a higher one.
    A simulated channel may hold the SNR instead. Neighbouring frames of one turn tell which.
    """

    def __init__(self) -> None:
        self.snr_db: float | None = None
        # The belief in a real transmitter starts with the weight of two comparisons.
        self._fall_per_db, self._comparisons = 1.0, 2
        self._last = (0.0, 0.0)

    @property
    def is_peak_limited(self) -> bool:
        return self._fall_per_db > 0.5

    def measure(self, snr_db: float | None, mcs: int | None, is_same_turn: bool) -> None:
        if snr_db is None or math.isnan(snr_db):
            return
        snr_db = min(max(snr_db, -100), 100)  # A channel without noise gives infinity.
        backoff_db = float(_BACKOFF_DB[mcs]) if mcs is not None else 0.0
        (last_snr_db, last_backoff_db), self._last = self._last, (snr_db, backoff_db)
        if is_same_turn and backoff_db != last_backoff_db:
            fall = min(max((last_snr_db - snr_db) / (backoff_db - last_backoff_db), 0), 1)
            self._comparisons = min(self._comparisons + 1, _COMPARISONS)
            self._fall_per_db += (fall - self._fall_per_db) / self._comparisons
        snr_db += self.is_peak_limited * backoff_db
        if self.snr_db is not None and abs(snr_db - self.snr_db) < _STEP_DB:
            snr_db = (snr_db + self.snr_db) / 2
        self.snr_db = snr_db


class RateControl:
    """Picks the MCS with the most expected throughput at the SNR that the peer reports.

    Acknowledgements correct the table's SNRs, as in outer-loop link adaptation. The usual loop
    would answer any loss with a slower MCS. This one keeps a posterior over a grid of loss models,
    and so tells the loss that a slower MCS would cure from the loss that it would not.
    """

    def __init__(self, fft_len: int) -> None:
        self.snr_db: float | None = None
        self.is_peak_limited = True
        table_db = np.array([row.snr_db for row in _TABLE])
        self._needed_db = table_db - 10 * math.log10(fft_len / _TABLE_FFT_LEN)
        self._log_likelihood = np.zeros(len(_LOG_PRIOR))
        self._chances_to_sound = 0

    def margins_db(self) -> Floats:
        """By how much each row's SNR is expected to pass the table's."""
        snr_db = self._needed_db[0] if self.snr_db is None else self.snr_db
        margins: Floats = snr_db - self.is_peak_limited * _BACKOFF_DB - self._needed_db
        return margins

    def data_mcs(self, rates: Sequence[float]) -> int:
        """`rates` is what each row carries if nothing is lost."""
        log_posterior = _LOG_PRIOR + self._log_likelihood
        weights = np.exp(log_posterior - log_posterior.max())
        return int(np.argmax(_arrival(self.margins_db()[:, None]) @ weights * rates))

    def control_mcs(self) -> int:
        """For a frame without data."""
        safe = self.margins_db()[:_ROWS_AT_FULL_POWER] >= _CONTROL_MARGIN_DB
        return max(int(np.count_nonzero(safe)) - 1, 0)

    def soundings(self) -> list[int]:
        """Now and then, two rows with different peaks, for the peer's `SnrMeter` to compare.

        They are robust ones, which arrive even while a wrong comparison makes all data fail.
        """
        if self.snr_db is None or self.snr_db < self._needed_db[_ROWS_AT_FULL_POWER]:
            return []
        self._chances_to_sound += 1
        count = self._chances_to_sound
        is_due = count <= _FIRST_SOUNDINGS or count % _SOUNDING_INTERVAL == 0
        return [self.control_mcs(), _ROWS_AT_FULL_POWER] if is_due else []

    def update(self, fates: Sequence[tuple[int, float, bool]]) -> None:
        """Takes each frame's MCS, its expected margin, and whether it arrived.

        The report that came with this news must have been set before.
        """
        for mcs, margin_db, has_arrived in fates:
            # If the SNR has fallen since, that explains a loss.
            lowest_db = min(margin_db, self.margins_db()[mcs])
            chance = _arrival(np.array(margin_db if has_arrived else lowest_db))
            likelihood = (chance if has_arrived else 1 - chance) + _LEAST_LIKELIHOOD
            self._log_likelihood *= 1 - 1 / _MEMORY_FRAMES
            self._log_likelihood += min(_INDEPENDENT_FRAMES / len(fates), 1) * np.log(likelihood)


def _arrival(margin_db: Floats) -> Floats:
    # This is the logistic function, in a form that cannot overflow.
    chance: Floats = (1 - _FLOOR) * (1 + np.tanh((margin_db - _SHIFT_DB) / (2 * _WIDTH_DB))) / 2
    return chance
