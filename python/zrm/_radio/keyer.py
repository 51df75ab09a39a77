"""Feeds a sound card with a link's bursts."""

import time

import numpy as np
from gnuradio import gr

from .._core.arrays import Samples

# The card is kept this far ahead of the clock. ALSA plays nothing until it holds 0.16 s.
_AHEAD_SECONDS = 0.25
# Were the card slower than this clock, zeros would pile up before it and delay every turn. The
# clock is therefore set slower than any card, at the price of an underflow every few minutes.
_CLOCK_ERROR = 500e-6
_SLEEP_SECONDS = 0.01


class Keyer(gr.basic_block):
    """Puts zeros between turns, and before each a lead-in that keys a voice-operated radio (VOX).

    The clock paces the zeros. If the card did, they would fill every buffer on the way to it.
    """

    def __init__(self, lead_in: Samples, sample_rate: float) -> None:
        super().__init__("keyer", [np.complex64], [np.complex64])
        self.set_tag_propagation_policy(gr.TPP_DONT)
        self._lead_in, self._sample_rate = lead_in, sample_rate * (1 - _CLOCK_ERROR)
        self._lead_in_left = lead_in
        self._played_by = 0.0

    def forecast(self, _: int, inputs: int) -> list[int]:
        return [0] * inputs

    def general_work(self, inputs: list[Samples], outputs: list[Samples]) -> int:
        [bursts], [room] = inputs, outputs
        now = time.monotonic()
        self._played_by = max(self._played_by, now)
        if not len(bursts):
            count = min(
                int((now + _AHEAD_SECONDS - self._played_by) * self._sample_rate), len(room)
            )
            if count < min(_SLEEP_SECONDS * self._sample_rate, len(room)):
                time.sleep(_SLEEP_SECONDS)
                return 0
            room[:count], self._lead_in_left = 0, self._lead_in
        elif len(self._lead_in_left):
            count = min(len(self._lead_in_left), len(room))
            room[:count], self._lead_in_left = np.split(self._lead_in_left, [count])
        else:
            count = min(len(bursts), len(room))
            room[:count] = bursts[:count]
            self.consume_each(count)
        self._played_by += count / self._sample_rate
        return count
