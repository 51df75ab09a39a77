"""Brings a recording to the signal's own sample rate and centre frequency."""

import itertools
from collections.abc import Iterable, Iterator
from operator import itemgetter

from .._core import streams
from .._core.arrays import Samples
from .._zrm import Resampler
from .recording import Capture, Signal


def check_rates(sample_rate: float | None, signal: Signal) -> None:
    """Refuses a ratio that the resampler cannot do, without waiting for the first sample."""
    if sample_rate and signal.sample_rate:
        Resampler(sample_rate / signal.sample_rate)


def tuned(
    chunks: Iterable[tuple[Capture, Samples]], signal: Signal, offset: float | None
) -> Iterator[Samples]:
    """`offset` is the signal's distance from the recording's centre in hertz, if that is given."""
    for rate, group in itertools.groupby(chunks, key=lambda chunk: chunk[0].sample_rate):
        stream = _centred(group, rate or signal.sample_rate, signal.frequency, offset)
        if rate and signal.sample_rate and rate != signal.sample_rate:
            stream = streams.resampled(stream, rate / signal.sample_rate)
        yield from stream


def _centred(
    chunks: Iterable[tuple[Capture, Samples]],
    sample_rate: float | None,
    frequency: float | None,
    offset: float | None,
) -> Iterator[Samples]:
    for centre, group in itertools.groupby(chunks, key=lambda chunk: chunk[0].frequency):
        stream: Iterator[Samples] = map(itemgetter(1), group)
        shift = offset
        if shift is None and frequency is not None and centre is not None:
            shift = frequency - centre
        if not shift:
            yield from stream
        elif not sample_rate:
            raise ValueError(
                "a shift in hertz needs the recording's sample rate; give --input-rate"
            )
        elif abs(shift) >= sample_rate / 2:
            raise ValueError(
                f"the signal is {shift:g} Hz from the recording's centre, outside its band of "
                f"±{sample_rate / 2:g} Hz; check --freq, or give --offset"
            )
        else:
            yield from streams.shifted(streams.finite(stream), -shift / sample_rate)
