"""What a user asks of a radio, and what its driver makes of that."""

import re
from collections.abc import Callable, Sequence
from dataclasses import dataclass
from typing import Any, NamedTuple

LENGTH_TAG = "packet_len"
RATE_TOLERANCE = 50e-6
"""The receiver tracks an SFO of a few hundred ppm, and the two crystals need most of that."""
Say = Callable[[str], None]
"""Tells the user something that does not end the run."""


@dataclass(frozen=True)
class Radio:
    """The settings that a user asks for."""

    device: str
    """ "uhd" or "soapy", and after a colon the device's own arguments."""
    frequency: float
    sample_rate: float
    gain: float | None = None
    antenna: str | None = None
    lo_offset: float = 0


class Marks(NamedTuple):
    """The letters that a driver prints at a fault, with no newline after them."""

    run: re.Pattern[str]
    """Matches a run of them at the start of a line."""
    underflows: Sequence[str]
    overflows: Sequence[str]
    discards: Sequence[str] = ()
    """The sink has thrown its input away."""


@dataclass(frozen=True)
class Device:
    """An open radio. Its frequency, sample rate and gain are read back from the driver.

    Its rate and its lengths count the modem's samples, though the radio itself may run faster.
    """

    block: Any
    frequency: float
    """Where the centre of the modem's signal lies."""
    sample_rate: float
    gain: float | None
    """None if the user left it to the driver."""
    marks: Marks | None = None
    stages: Sequence[Any] = ()
    """The resampler and the mixer between the modem and `block`, in the order of the stream."""
    oversampling: float = 1
    """The radio's own rate over the modem's."""
    held_len: int = 0
    """So many samples may stay in the stages until more follow."""
    buffer_len: int = 1
    """The driver sends only whole buffers of so many samples."""
    queued_len: int = 0
    """How many samples the driver may hold unsent, which it drops when the flowgraph stops."""
    underflows_when_idle: bool = False
    """Whether it reports a pause between bursts as an underflow."""
    events_port: str | None = None
    """The block's message port for gr-uhd's asynchronous events."""
