"""A sound card, through gr-audio. _recordings/audio.py describes the sound."""

import importlib
import math
import re
from fractions import Fraction
from typing import Any

from gnuradio import blocks, gr

from .._recordings import audio
from .._zrm import Waveform
from .device import Device, Marks, Radio
from .driver_log import DriverLog
from .resampling import resampler

_MARKS = Marks(re.compile(r"(?:[aj][UO])+"), ["aU", "jU"], ["aO", "jO"])
# What gr-audio logs for ALSA and JACK, and for PortAudio, when it goes on at another rate.
_OTHER_RATE = re.compile(r"(?:Card requested|not achieved; using) (\d+)(?:\.\d*)? instead")
# ALSA drops what it holds when it is closed, and a sound server holds up to 2 s.
_QUEUED_SECONDS = 2.5
# The sink takes only whole periods, which last 10 ms unless the card has none so short.
_LONGEST_PERIOD_SECONDS = 0.25


def open_device(radio: Radio, name: str, waveform: Waveform, transmit: bool) -> Device:
    """`name` is the card's, such as "plughw:1,0"; "" is the default one."""
    rate = Fraction(audio.SOUND_RATE, max(round(audio.SOUND_RATE / radio.sample_rate), 1))
    audio.check_fits(waveform, float(rate))
    card, card_rate = _open_card(name, transmit)
    phase_step = 2 * math.pi * audio.CENTRE / card_rate
    if transmit:
        stages = [resampler(card_rate / rate), blocks.rotator_cc(phase_step)]
        stages.append(blocks.complex_to_real())
    else:
        # A real signal has half of its amplitude at the positive frequencies.
        stages = [blocks.float_to_complex(), blocks.rotator_cc(-phase_step)]
        stages.append(resampler(rate / card_rate, gain=2))
    return Device(
        card,
        audio.CENTRE,
        float(rate),
        None,
        _MARKS,
        stages,
        float(card_rate / rate),
        held_len=round(_LONGEST_PERIOD_SECONDS * rate),
        queued_len=round(_QUEUED_SECONDS * rate),
        underflows_when_idle=True,
    )


def _open_card(name: str, transmit: bool) -> tuple[Any, int]:
    """Gives the rate that it runs at too. Only the log tells that, so the log is turned on."""
    driver, logging = importlib.import_module("gnuradio.audio"), gr.logging()
    level = logging.default_level()
    logging.set_default_level(min(level, gr.log_levels.info, key=int))
    try:
        with DriverLog() as log:
            card = (driver.sink if transmit else driver.source)(audio.SOUND_RATE, name, True)
    finally:
        logging.set_default_level(level)
    other = _OTHER_RATE.search(" ".join(log.last_lines))
    rate = int(other[1]) if other else audio.SOUND_RATE
    if rate < audio.LOWEST_SOUND_RATE:
        raise ValueError(f"it runs at {rate} Hz, and the modem needs 8 kHz or more")
    return card, rate
