"""Measuring an amplifier from Python."""

from numpy.typing import ArrayLike

from .._core import streams
from .._core.amplifier_curve import AmplifierCurve
from .._zrm import usable


def measure_amplifier(sent: ArrayLike, heard: ArrayLike) -> AmplifierCurve:
    """An amplifier's AM/AM and AM/PM, from the samples that were `sent` and those `heard` after it.

    It is `zrm amplifier`. Both have one nominal sample rate; the delay, gain, phase, CFO, clock
    offset, DC and receiving filter are unknown. The curve's highest gain is 1. A recording that
    does not match, clipped in the receiver, or never reached compression raises ValueError.

    >>> burst = zrm.Transmitter(zrm.Waveform(mcs=2), peak=1).burst(bytes(100))
    >>> sent = zrm.predistort(burst, None, peak=1, oversample=4)
    >>> amplifier = zrm.AmplifierCurve.of_model("saleh", saturation=0.4)
    >>> heard = zrm.Channel(amplifier=amplifier, frequency_offset=0.3, snr_db=40).apply(sent)
    >>> round(zrm.measure_amplifier(sent, heard).saturation, 1)
    0.4
    """
    # The fit needs scipy, which a flowgraph should not wait for.
    from .amplifier_fit import MOST_SENT, measure

    return measure(usable(sent)[:MOST_SENT], streams.chunks_of(usable(heard))).curve
