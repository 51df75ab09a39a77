"""The modulation and coding schemes of burst format 2."""

import math
from dataclasses import dataclass

from .._zrm import Code, Waveform, mcs_rows


@dataclass(frozen=True)
class Mcs:
    """A modulation and coding scheme (MCS): one row of `mcs_table()`.

    `mcs` is what `Waveform` takes for it. `snr_db` is the measured SNR at which 1% of 100-byte
    packets are lost in white noise, with the default FFT and an unknown timing and CFO.

    >>> row = zrm.mcs_table()[2]
    >>> row.mcs, str(row.code), row.outer_rate, row.pilot_interval
    (2, 'II:m=5,q=4', '3/4', 12)
    >>> round(row.bit_rate(sample_rate=1e6))
    141443
    """

    mcs: int | str
    code: Code
    outer_rate: str
    pilot_interval: int
    snr_db: float

    @property
    def peak_db(self) -> float:
        """The code's proven bound on the peak-to-mean envelope power ratio (PMEPR)."""
        return 10 * math.log10(self.code.pmepr_bound)

    def bit_rate(self, sample_rate: float = 1, payload_bytes: int = 1000) -> float:
        """Payload bits per second in back-to-back bursts, or per sample if no rate is given."""
        return 8 * payload_bytes * sample_rate / Waveform(mcs=self.mcs).burst_len(payload_bytes)


def mcs_table(long_codes: bool = False) -> list[Mcs]:
    """The ladder of schemes, from the most robust to the fastest.

    All have 32 subcarriers, so a transmitter can pick one for each packet. With `long_codes`, the
    table has the named schemes for slow, steady channels instead. They have more subcarriers, so
    both ends must be set to them.

    >>> [row.mcs for row in zrm.mcs_table() if row.snr_db < -5]
    [0, 1, 2]
    >>> [row.mcs for row in zrm.mcs_table(long_codes=True)]
    ['long1024', 'long256']
    """
    return [Mcs(row[0] if long_codes else int(row[0]), *row[1:]) for row in mcs_rows(long_codes)]
