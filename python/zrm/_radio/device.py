"""What a user asks of a radio, and what its driver makes of that."""

import re
from collections.abc import Callable
from dataclasses import dataclass
from typing import Any

LENGTH_TAG = "packet_len"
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


@dataclass(frozen=True)
class Device:
    """An open radio. Its frequency, sample rate and gain are read back from the driver."""

    block: Any
    frequency: float
    """Where the centre of the modem's signal lies."""
    sample_rate: float
    gain: float | None
    """None if the user left it to the driver."""
    xrun_marks: re.Pattern[str]
    """What the driver prints at an underflow or overflow: runs with one U or O for each."""
    mixer: Any = None
    """A block that takes the LO offset out again, where the radio cannot."""
    buffer_len: int = 1
    """The driver sends only whole buffers of so many samples."""
    queued_len: int = 0
    """How many samples the driver may hold unsent, which it drops when the flowgraph stops."""
    events_port: str | None = None
    """The block's message port for gr-uhd's asynchronous events."""
