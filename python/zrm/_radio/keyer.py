"""Feeds a sound card with a link's bursts."""

import time

import numpy as np
from gnuradio import gr

from .._core.arrays import Samples
from .._recordings.audio import Keying

# The card is kept this far ahead of the clock. ALSA plays nothing until it holds 0.16 s.
_AHEAD_SECONDS = 0.25
# Were the card slower than this clock, zeros would pile up before it and delay every turn. The
# clock is therefore set slower than any card, at the price of an underflow every few minutes.
_CLOCK_ERROR = 500e-6
_SLEEP_SECONDS = 0.01


class Keyer(gr.basic_block):
    """Puts zeros between turns, and around each the sound that keeps a radio keyed.

    The clock paces the zeros. If the card did, they would fill every buffer on the way to it.
    """

    def __init__(self, keying: Keying, sample_rate: float) -> None:
        super().__init__("keyer", [np.complex64], [np.complex64])
        self.set_tag_propagation_policy(gr.TPP_DONT)
        self._keying, self._sample_rate = keying, sample_rate * (1 - _CLOCK_ERROR)
        self._is_in_turn = False
        self._own: Samples = np.zeros(0, np.complex64)
        """What is left of a lead-in or a tail."""
        self._played_by = 0.0

    def forecast(self, _: int, inputs: int) -> list[int]:
        return [0] * inputs

    def general_work(self, inputs: list[Samples], outputs: list[Samples]) -> int:
        [bursts], [room] = inputs, outputs
        now = time.monotonic()
        self._played_by = max(self._played_by, now)
        if len(self._own):
            count = min(len(self._own), len(room))
            room[:count], self._own = np.split(self._own, [count])
        elif len(bursts) and self._is_in_turn:
            count = min(len(bursts), len(room))
            room[:count] = bursts[:count]
            self.consume_each(count)
        elif len(bursts):
            self._is_in_turn, self._own, count = True, self._keying.lead_in, 0
        else:
            due = int((now + _AHEAD_SECONDS - self._played_by) * self._sample_rate)
            count = min(due, len(room))
            if count < min(_SLEEP_SECONDS * self._sample_rate, len(room)):
                time.sleep(_SLEEP_SECONDS)
                return 0
            if self._is_in_turn:
                self._is_in_turn, self._own, count = False, self._keying.tail, 0
            room[:count] = 0
        self._played_by += count / self._sample_rate
        return count
