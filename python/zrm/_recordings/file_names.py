"""The sample rate, centre frequency and datatype that SDR programs put in a recording's name.

GQRX         gqrx_20260101_120000_433900000_2000000_fc.raw
rtl_433      g001_433.9M_2000k.cu8
SatDump      2026-01-01_12-00-00_2000000SPS_433900000Hz.cs16
SDR++        baseband_433900000Hz_12-00-00_01-01-2026.wav
SDR#         SDRSharp_20260101_120000Z_433900000Hz_IQ.wav
SDR Console  01-Jan-2026 120000.000 433.900MHz.wav
"""

import re
from decimal import Decimal
from pathlib import PurePath

from .datatypes import SHORT_NAMES, Datatype

_GQRX = re.compile(r"\d{8}_\d{6}_(?P<frequency>\d+)_(?P<rate>\d+)_fc(?![a-z])")
# A number counts only as a whole: not the tail of "433,920", nor the "100k" of "run100k".
_NUMBER = r"(?<!\d)(?<!\d[.,])(\d+(?:\.\d+)?)"
_WITH_UNIT = re.compile(rf"{_NUMBER} ?([kmg]?)(hz|sps)(?![a-z])")
_WITH_PREFIX_ONLY = re.compile(rf"(?<![a-z]){_NUMBER}([km])(?![a-z\d])")
_PREFIXES = {"": 1, "k": 10**3, "m": 10**6, "g": 10**9}
# An RTL-SDR tunes from 24 MHz up, and samples at 225 kS/s or more.
_LOWEST_ON_RTL_SDR = {"m": 24e6, "k": 225e3}
# Elsewhere these suffixes stand for real samples.
_OLD_SATDUMP = re.compile(r"\dsps_\d+hz.*\.(f32|s32|s16|s8|u8)$")


def datatype_in(name: str) -> Datatype | None:
    plain = PurePath(name).name.lower()
    if old := _OLD_SATDUMP.search(plain):
        return Datatype.named(f"c{old[1]}")
    suffix = PurePath(plain).suffix[1:]
    return Datatype.named(suffix) if suffix in SHORT_NAMES else None


def rates_and_centres_in(name: str) -> tuple[set[float], set[float]]:
    """All that the name states, in hertz. More than one of a kind leaves that kind in doubt."""
    plain = PurePath(name).name.lower()
    if gqrx := _GQRX.search(plain):
        return {float(gqrx["rate"])} - {0}, {float(gqrx["frequency"])} - {0}
    stated: dict[str, set[float]] = {"sps": set(), "hz": set()}
    for digits, prefix, unit in _WITH_UNIT.findall(plain):
        stated[unit].add(_value(digits, prefix))

    # To rtl_433, a bare M marks the centre and a bare k the rate. People write "2M" and "100k" for
    # much else, so one of them alone counts only where an RTL-SDR could have recorded the file.
    bare = [(prefix, _value(digits, prefix)) for digits, prefix in _WITH_PREFIX_ONLY.findall(plain)]
    is_pair = {prefix for prefix, _ in bare} == {"k", "m"}
    implied: dict[str, set[float]] = {"k": set(), "m": set()}
    for prefix, value in bare:
        if is_pair or (plain.endswith(".cu8") and value >= _LOWEST_ON_RTL_SDR[prefix]):
            implied[prefix].add(value)
    return (stated["sps"] or implied["k"]) - {0}, (stated["hz"] or implied["m"]) - {0}


def _value(digits: str, prefix: str) -> float:
    """In decimal, so that 433.92M is exactly 433920000."""
    return float(Decimal(digits) * _PREFIXES[prefix])
