"""The modem as sound, for the microphone and loudspeaker of an SSB radio.

The audio is the real part of the baseband signal, shifted to the middle of the voice band. Its
envelope is the baseband's own, so an SSB transmitter sends that, as far as its filter allows.
"""

from collections.abc import Iterator
from typing import NamedTuple

import numpy as np

from .._core import streams
from .._core.arrays import Samples
from .._core.waveforms import widest_search
from .._zrm import DEFAULT_MAX_OFFSET, Transmitter, Waveform

PASSBAND = (300, 2700)
"""In hertz: what the filter of an ordinary SSB radio passes."""
CENTRE = sum(PASSBAND) / 2
MODEM_RATE = 4000.0
"""The default subcarriers fill half of the sample rate, so they lie from 500 to 2500 Hz."""
SOUND_RATE = 48000
"""Every sound card has this rate."""
LOWEST_SOUND_RATE, HIGHEST_SOUND_RATE = 8000, 384000
ROLLOFF_SHARE = 3 / 8
"""Of the cyclic prefix. The usual quarter leaves -30 dB outside the passband, and this -32 dB."""
LEAD_IN_SECONDS = 0.3
"""Time for a voice-operated switch (VOX), the relays and the other end's AGC to settle."""
TAIL_SECONDS = 0.25
"""A radio may unkey, or a player stop, before the last sound has left the card."""
MOST_PEAK = 0.95
"""Between samples, the envelope passes --peak by up to 0.3 dB. Past 1, ALSA's samples wrap."""

# Two dials may be 100 Hz apart. The rest is a margin.
_MISTUNING = 125
# The resampler's limit.
_MOST_INTERPOLATION = 64
# The sound rises and falls over this time, which keeps its clicks inside the passband.
_RAMP_SECONDS = 0.01


def check_fits(waveform: Waveform, rate: float) -> None:
    """A subcarrier's main lobe reaches one bin to either side."""
    reach = (max(map(abs, waveform.carriers)) + 1) * rate / waveform.fft_len
    room = PASSBAND[1] - CENTRE
    if reach > room:
        raise ValueError(
            f"as audio, this waveform is {2 * reach:.0f} Hz wide, and does not fit {PASSBAND[0]} "
            f"to {PASSBAND[1]} Hz; give both ends a --rate of at most {rate * room // reach:.0f}"
        )


def max_offset(waveform: Waveform, rate: float) -> float:
    """The CFO to search for, in bins."""
    bins = _MISTUNING * waveform.fft_len / rate
    return min(max(bins, DEFAULT_MAX_OFFSET), widest_search(waveform))


class Keying(NamedTuple):
    """At baseband: symbols that carry nothing, with the spectrum and the peak of a burst's.

    A tone would key a radio as well, but the receiver would take it for interference.
    """

    lead_in: Samples
    tail: Samples

    @classmethod
    def of(cls, waveform: Waveform, peak: float, lead_in_seconds: float, rate: float) -> "Keying":
        def faded_in(symbols: Samples) -> Samples:
            rise = np.minimum(np.arange(len(symbols)) / (_RAMP_SECONDS * rate), 1)
            return np.asarray(symbols * np.sin(np.pi / 2 * rise) ** 2, np.complex64)

        lead_in, tail = (
            _end_of_a_burst(waveform, peak, round(seconds * rate))
            for seconds in (lead_in_seconds, TAIL_SECONDS)
        )
        return cls(faded_in(lead_in), faded_in(faded_in(tail)[::-1])[::-1].copy())


def _end_of_a_burst(waveform: Waveform, peak: float, count: int) -> Samples:
    size = 1
    while size < Waveform.max_payload and waveform.burst_len(size) - waveform.burst_len(0) < count:
        size = min(2 * size, Waveform.max_payload)
    burst = Transmitter(waveform, peak).burst(bytes(size))
    return burst[max(len(burst) - count, waveform.burst_len(0)) :]


def upconverted(stream: streams.Stream, rate: float, sound_rate: int) -> Iterator[Samples]:
    """The sound is the real part of these samples."""
    # A narrow signal takes two steps.
    middle = min(sound_rate, _MOST_INTERPOLATION * rate)
    stream = streams.resampled(stream, rate / middle)
    if middle < sound_rate:
        stream = streams.resampled(stream, middle / sound_rate)
    return streams.shifted(stream, CENTRE / sound_rate)
