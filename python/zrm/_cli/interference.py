"""Puts what a receiver's front end found into words."""

from collections.abc import Iterator, Mapping, Sequence
from typing import Any

from .console import counted, rounded, with_prefix

_NAMES = {"tone": "a tone", "narrowband": "a narrow signal", "neighbour": "a neighbour"}
# Weaker ones are mostly the images and products of these.
_MOST_NAMED = 5


def with_hertz(
    signals: Sequence[Mapping[str, Any]], fft_len: int, sample_rate: float | None
) -> list[dict[str, Any]]:
    """`Receiver.interference()` for a report: rounded, and in hertz too where the rate is known."""
    reports = []
    for signal in signals:
        report = dict(signal, inr_db=rounded(signal["inr_db"], 1))
        for name in ("frequency", "bandwidth"):
            report[name] = rounded(signal[name], 3)
            if sample_rate:
                report[f"{name}_hz"] = float(f"{signal[name] * sample_rate / fft_len:.4g}")
        reports.append(report)
    return reports


def described(signals: Sequence[Mapping[str, Any]], counters: Mapping[str, int]) -> str:
    """Such as "a tone at +84 kHz, 12 dB over the noise; 31 impulses". Empty for a clean band.

    `signals` comes from `with_hertz`. Without any, the counters say how many there were.
    """
    return "; ".join(_phrases(signals, counters))


def _phrases(signals: Sequence[Mapping[str, Any]], counters: Mapping[str, int]) -> Iterator[str]:
    for signal in signals[:_MOST_NAMED]:
        sign = "-" if signal["frequency"] < 0 else "+"
        place = f"at {sign}{_frequency(signal, 'frequency')}"
        width = f", {_frequency(signal, 'bandwidth')} wide" if signal["bandwidth"] else ""
        level = round(signal["inr_db"])
        side = "under" if level < 0 else "over"
        yield f"{_NAMES[signal['kind']]} {place}{width}, {abs(level)} dB {side} the noise"
    counts = {"weaker signal": len(signals) - _MOST_NAMED}
    unnamed = () if signals else ("tones", "narrowband_signals", "neighbours")
    for name in (*unnamed, "impulses", "gain_steps"):
        counts[name.replace("_", " ").removesuffix("s")] = counters.get(name, 0)
    for noun, count in counts.items():
        if count > 0:
            yield counted(count, noun)


def _frequency(signal: Mapping[str, Any], name: str) -> str:
    if (hertz := signal.get(f"{name}_hz")) is None:
        return f"{abs(signal[name]):.1f} bins"
    return with_prefix(float(f"{abs(hertz):.{2 if name == 'bandwidth' else 3}g}"), "Hz")
