"""The modem on a radio. Each driver has a module, and `drivers` lists them."""

from .device import Radio
from .mirror import MirrorWatch
from .receiving import Faults, receive
from .transmitting import Burst, transmit

__all__ = ["Burst", "Faults", "MirrorWatch", "Radio", "receive", "transmit"]
