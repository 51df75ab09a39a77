"""A SoapySDR device, through gr-soapy."""

import importlib
import math
import re
from typing import Any, NamedTuple

from gnuradio import blocks

from .._zrm import Waveform
from .device import LENGTH_TAG, Device, Radio

# gr-soapy prints "sU" or "sO". A driver may print its own letter first, for the same event.
_XRUN_MARKS = re.compile(r"(?<=s)[UO](?=[UO]?s[UO]|sink|source|\W|$)")


class _Model(NamedTuple):
    """What a driver does not report about its transmitter."""

    buffer_len: int
    queued_len: int
    lowest_frequency: float = 0


# SoapyHackRF queues 15 buffers, libhackrf has 4 more in flight, and the radio holds part of one.
# The driver accepts any frequency and reads it back as given, though the radio starts at 1 MHz.
_HACKRF = _Model(131072, (15 + 4 + 1) * 131072, 1e6)
_HACKRF_RANGES = [(0, 7.25e9)]
# SoapyPlutoSDR fills one buffer, and libiio queues 4. Twice that allows for the way over USB.
_PLUTO = _Model(4096, 2 * (1 + 4) * 4096)
# Other drivers get as many zeros as the HackRF, unless that takes longer than it does at 1 MS/s.
_LONGEST_FLUSH_SECONDS = _HACKRF.queued_len / 1e6


def open_device(radio: Radio, arguments: str, waveform: Waveform, transmit: bool) -> Device:
    _check_room_for_offset(radio, waveform)
    soapy = importlib.import_module("gnuradio.soapy")
    block = (soapy.sink if transmit else soapy.source)(arguments, "fc32", 1, "", "", [""], [""])
    ranges = [(each.minimum(), each.maximum()) for each in block.get_frequency_range(0) or []]
    model = _model_of(arguments, ranges, radio.sample_rate)
    lo_frequency = radio.frequency + radio.lo_offset
    if transmit:
        block.set_length_tag_name(LENGTH_TAG)
        _check_frequency(lo_frequency, ranges, model)
    block.set_sample_rate(0, radio.sample_rate)
    block.set_frequency(0, lo_frequency)
    if radio.gain is not None:
        _set_gain(block, radio.gain)
    if radio.antenna:
        block.set_antenna(0, radio.antenna)

    # Most Soapy devices have no second mixer to take the LO offset out again.
    phase_step = 2 * math.pi * radio.lo_offset / radio.sample_rate
    return Device(
        block,
        block.get_frequency(0) - radio.lo_offset,
        block.get_sample_rate(0),
        None if radio.gain is None else block.get_gain(0),
        _XRUN_MARKS,
        blocks.rotator_cc(-phase_step if transmit else phase_step) if phase_step else None,
        model.buffer_len,
        model.queued_len,
    )


def _model_of(arguments: str, ranges: list[tuple[float, float]], sample_rate: float) -> _Model:
    """gr-soapy does not tell Python which driver it found, but a HackRF's range gives it away."""
    if "hackrf" in arguments.lower() or ranges == _HACKRF_RANGES:
        return _HACKRF
    if "plutosdr" in arguments.lower():
        return _PLUTO
    return _Model(1, min(_HACKRF.queued_len, round(_LONGEST_FLUSH_SECONDS * sample_rate)))


def _check_frequency(frequency: float, ranges: list[tuple[float, float]], model: _Model) -> None:
    """Some drivers read back what they were given, so that alone would prove nothing."""
    usable = [(max(low, model.lowest_frequency), high) for low, high in ranges]
    if usable and not any(low <= frequency <= high for low, high in usable):
        listed = ", ".join(f"{low / 1e6:g} to {high / 1e6:g}" for low, high in usable)
        raise ValueError(f"its frequency is from {listed} MHz, not {frequency:.10g} Hz")


def _set_gain(block: Any, gain: float) -> None:
    # gr-soapy would only log this, and go on at the old gain.
    span = block.get_gain_range(0)
    if not span.minimum() <= gain <= span.maximum():
        raise ValueError(
            f"its gain is from {span.minimum():g} to {span.maximum():g} dB, not {gain:g}"
        )
    if block.has_gain_mode(0):
        block.set_gain_mode(0, False)  # An AGC would override the gain.
    block.set_gain(0, gain)


def _check_room_for_offset(radio: Radio, waveform: Waveform) -> None:
    room = (0.5 - max(map(abs, waveform.carriers)) / waveform.fft_len) * radio.sample_rate
    if abs(radio.lo_offset) > room:
        raise ValueError(
            f"on a Soapy device, this rate and FFT leave room for an LO offset of {room:g} Hz, "
            f"not {radio.lo_offset:g}"
        )
