"""A sound card, through gr-audio. _recordings/audio.py describes the sound."""

import importlib
import math
import re
from typing import Any

from gnuradio import blocks, gr
from gnuradio import filter as filters
from gnuradio.fft import window

from .._recordings import audio
from .._zrm import Waveform
from .device import Device, Radio

# gr-audio prints "aU" and "aO", with no newline.
_XRUN_MARKS = re.compile(r"(?<![b-zA-NP-TV-Z])a([UO])(?=a[UO]|\W|$)")
# ALSA drops what it holds when it is closed. GNU Radio's three buffers before the card hold 0.7 s,
# and a sound server holds up to 2 s.
_QUEUED_SECONDS = 3
# Images this far down are under the waveform's own skirts.
_STOPBAND_DB = 70
# As shares of the modem's rate: the filter is flat over 0.3, where any waveform that fits the
# passband at the default rate lies, and stops from 0.7, where its first image starts.
_CUTOFF, _TRANSITION = 0.5, 0.3


def _low_pass(gain: float, rate: float) -> Any:
    return filters.firdes.low_pass_2(
        gain,
        audio.SOUND_RATE,
        _CUTOFF * rate,
        _TRANSITION * rate,
        _STOPBAND_DB,
        window.WIN_BLACKMAN,
    )


class _Player(gr.hier_block2):
    """A sink of baseband samples."""

    def __init__(self, card: Any, ratio: int) -> None:
        super().__init__(
            "sound card", gr.io_signature(1, 1, gr.sizeof_gr_complex), gr.io_signature(0, 0, 0)
        )
        self._card = card
        self._interpolator = filters.interp_fir_filter_ccf(
            ratio, _low_pass(ratio, audio.SOUND_RATE / ratio)
        )
        mixer = blocks.rotator_cc(2 * math.pi * audio.CENTRE / audio.SOUND_RATE)
        self.connect(self, self._interpolator, mixer, blocks.complex_to_real(), card)

    def nitems_read(self, port: int) -> int:
        return int(self._interpolator.nitems_read(port))


def open_device(radio: Radio, name: str, waveform: Waveform, transmit: bool) -> Device:
    """`name` is the card's, such as "plughw:1,0"; "" is the default one."""
    ratio = max(round(audio.SOUND_RATE / radio.sample_rate), 1)
    rate = audio.SOUND_RATE / ratio
    audio.check_fits(waveform, rate)
    driver = importlib.import_module("gnuradio.audio")
    if transmit:
        player = _Player(driver.sink(audio.SOUND_RATE, name, True), ratio)
        queued_len = round(_QUEUED_SECONDS * rate)
        return Device(player, audio.CENTRE, rate, None, _XRUN_MARKS, queued_len=queued_len)
    # A real signal has half of its amplitude at the positive frequencies.
    mixer = filters.freq_xlating_fir_filter_fcf(
        ratio, _low_pass(2, rate), audio.CENTRE, audio.SOUND_RATE
    )
    card = driver.source(audio.SOUND_RATE, name, True)
    return Device(card, audio.CENTRE, rate, None, _XRUN_MARKS, mixer)
