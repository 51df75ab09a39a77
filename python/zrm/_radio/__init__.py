"""The modem on a radio. Each driver has a module, and `drivers` lists them."""

from .device import Radio
from .receiving import Faults, receive
from .transmitting import Burst, transmit

__all__ = ["Burst", "Faults", "Radio", "receive", "transmit"]
