"""The table of modulation and coding schemes that `zrm codes --mcs` shows."""

from typing import Any

from .._core.mcs import Mcs, mcs_table
from .._core.waveforms import span_of
from .._zrm import Waveform
from .console import print_table

# Each figure's heading and format.
_COLUMNS = {
    "mcs": ("MCS", ""),
    "code": ("code", ""),
    "outer_rate": ("outer rate", ""),
    "pilot_interval": ("a pilot in", ""),
    "pmepr_db": ("PMEPR dB", ".0f"),
    "snr_db": ("SNR dB", ".1f"),
    "bits_per_sample": ("bits/sample", ".3f"),
    "bit_rate": ("bit/s", ",.0f"),
    "bandwidth": ("Hz wide", ",.0f"),
}


def _figures_of(row: Mcs, sample_rate: float | None) -> dict[str, Any]:
    figures = {
        "mcs": row.mcs,
        "code": str(row.code),
        "outer_rate": row.outer_rate,
        "pilot_interval": row.pilot_interval,
        "pmepr_db": row.peak_db,
        "snr_db": row.snr_db,
        "bits_per_sample": row.bit_rate(),
    }
    if sample_rate:
        figures["bit_rate"] = row.bit_rate(sample_rate)
        figures["bandwidth"] = sample_rate * span_of(Waveform(mcs=row.mcs))
    return figures


def rows_at(sample_rate: float | None) -> list[dict[str, Any]]:
    return [_figures_of(row, sample_rate) for row in mcs_table(long_codes=True) + mcs_table()]


def print_rows(rows: list[dict[str, Any]]) -> None:
    print_table(
        [_COLUMNS[name][0] for name in rows[0]],
        ([format(value, _COLUMNS[name][1]) for name, value in row.items()] for row in rows),
    )
    print("\nAt that SNR, 1% of 100-byte packets are lost in white noise.")
    print("Rates are for packets of 1000 bytes.")
