"""Notices bursts whose spectrum is mirrored, as on the other sideband."""

from typing import Any

import numpy as np
from gnuradio import blocks, gr

from .._core.arrays import Samples
from .._zrm import Receiver, Waveform, ofdm_rx
from .device import Say


class _QuietReceiver(gr.sync_block):
    """Unlike ofdm_rx, it does not warn of the bursts that it cannot read."""

    def __init__(self, waveform: Waveform, max_offset: float) -> None:
        super().__init__("mirror_receiver", [np.complex64], None)
        self._receiver = Receiver(waveform, max_offset, retries=0)
        self.has_packet = False

    def work(self, inputs: list[Samples], _: Any) -> int:
        self.has_packet |= bool(self._receiver.process(inputs[0]))
        return len(inputs[0])


class MirrorWatch:
    """Connects a receiver, and beside it a second one that listens to the band's mirror image.

    The second one rests once the first has a packet.
    """

    def __init__(self, receiver: ofdm_rx, waveform: Waveform, max_offset: float, swap: bool):
        """With `swap`, the first receiver gets the mirror image, and the second the band itself."""
        self._receiver, self._swap = receiver, swap
        self._other = _QuietReceiver(waveform, max_offset)
        self._gate = blocks.copy(gr.sizeof_gr_complex)
        self.finding: str | None = None
        """What to tell the user, once a mirrored packet has come."""

    def connect(self, graph: Any, source: Any) -> None:
        own, other = ([blocks.conjugate_cc()], []) if self._swap else ([], [blocks.conjugate_cc()])
        graph.connect(source, *own, self._receiver)
        graph.connect(source, self._gate, *other, self._other)

    def report(self, say: Say) -> None:
        """Says its finding once. Call this now and then."""
        if self.finding or self._receiver.counters()["packets"]:
            self._gate.set_enabled(False)
        elif self._other.has_packet:
            cure = "leave out" if self._swap else "give"
            self.finding = f"bursts are heard mirrored, as on the other sideband; {cure} --swap-iq"
            say(self.finding)
