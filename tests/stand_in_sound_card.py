"""Takes the place of gr-audio, and follows its ALSA blocks. No test opens a real sound device."""

import os
import sys
import types

import numpy as np
from gnuradio import gr

# The sink takes whole periods of 10 ms, and drops the 32 that the card holds when it is closed.
PERIOD, PERIODS = 480, 32


class Sink(gr.sync_block):
    def __init__(self, rate, name, fails_after):
        super().__init__("audio_alsa_sink", [np.float32], None)
        self.set_output_multiple(PERIOD)
        self.rate, self.card, self._fails_after, self._taken = rate, name, fails_after, []

    def work(self, inputs, _):
        # A write that fails, as to a card that was unplugged, ends the block.
        if self.nitems_read(0) >= self._fails_after:
            return -1
        self._taken.append(inputs[0].copy())
        return len(inputs[0])

    @property
    def taken(self):
        return sum(map(len, self._taken))

    @property
    def played(self):
        return np.concatenate(self._taken)[: -PERIOD * PERIODS]


class Source(gr.sync_block):
    """Gives what it hears, and then faint noise for ever."""

    def __init__(self, heard):
        super().__init__("audio_alsa_source", None, [np.float32])
        self.set_output_multiple(PERIOD)
        self._heard, self._rng = heard, np.random.default_rng(0)

    def work(self, _, outputs):
        out, first = outputs[0], self.nitems_written(0)
        piece = self._heard[first : first + len(out)]
        out[:] = self._rng.normal(0, 1e-4, len(out))
        out[: len(piece)] += piece
        return len(out)


def install(monkeypatch, heard=None, fails_after=np.inf, only_rate=None):
    """Gives the list of the sinks and sources that get opened. The card "missing" is not there.

    A card with an `only_rate` runs at that, and says so only in the log.
    """
    opened = []

    def opener(make, kind):
        def open_card(rate, name="", ok_to_block=True):
            assert isinstance(rate, int)
            if name == "missing":
                raise RuntimeError(f"audio_alsa_{kind}")
            if only_rate and int(gr.logging().default_level()) <= int(gr.log_levels.info):
                line = f"audio_alsa_{kind} :info: [{name}]: unable to support sampling rate {rate}"
                os.write(1, f"{line}\n\tCard requested {only_rate} instead.\n".encode())
            opened.append(make(only_rate or rate, name))
            return opened[-1]

        return open_card

    module = types.ModuleType("gnuradio.audio")
    module.sink = opener(lambda rate, name: Sink(rate, name, fails_after), "sink")
    module.source = opener(lambda *_: Source(np.zeros(0) if heard is None else heard), "source")
    monkeypatch.setitem(sys.modules, "gnuradio.audio", module)
    return opened
