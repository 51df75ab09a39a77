"""The modem as sound, for the microphone and loudspeaker of an SSB radio.

The audio is the real part of the baseband signal, shifted to the middle of the voice band. Its
envelope is the baseband's own, so an SSB transmitter sends the same bounded peak.
"""

from collections.abc import Iterator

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
MOST_PEAK = 0.95
"""Between samples, the envelope passes --peak by up to 0.3 dB. Past 1, ALSA's samples wrap."""

# Two dials may be 100 Hz apart. The rest is a margin.
_MISTUNING = 125
# The resampler's limit.
_MOST_INTERPOLATION = 64
# The lead-in rises over this time, which keeps its click inside the passband.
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


def lead_in(waveform: Waveform, peak: float, seconds: float, rate: float) -> Samples:
    """At baseband: the end of a burst, whose spectrum and peak are those of what follows.

    A tone would key a radio as well, but the receiver would take it for interference.
    """
    count, size = round(seconds * rate), 1
    while size < Waveform.max_payload and waveform.burst_len(size) - waveform.burst_len(0) < count:
        size = min(2 * size, Waveform.max_payload)
    burst = Transmitter(waveform, peak).burst(bytes(size))
    symbols = burst[max(len(burst) - count, waveform.burst_len(0)) :]
    rise = np.minimum(np.arange(len(symbols)) / (_RAMP_SECONDS * rate), 1)
    return np.asarray(symbols * np.sin(np.pi / 2 * rise) ** 2, np.complex64)


def upconverted(stream: streams.Stream, rate: float, sound_rate: int) -> Iterator[Samples]:
    """The sound is the real part of these samples."""
    # A narrow signal takes two steps.
    middle = min(sound_rate, _MOST_INTERPOLATION * rate)
    stream = streams.resampled(stream, rate / middle)
    if middle < sound_rate:
        stream = streams.resampled(stream, middle / sound_rate)
    return streams.shifted(stream, CENTRE / sound_rate)
