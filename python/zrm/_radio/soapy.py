"""A SoapySDR device, through gr-soapy."""

import importlib
import math
import re
from typing import Any, NamedTuple

from gnuradio import blocks

from .._zrm import Waveform
from . import resampling
from .device import LENGTH_TAG, Device, Marks, Radio

# gr-soapy prints these. A driver may print a letter of its own first, for the same event, and a
# bladeRF's is a zero.
_MARKS = Marks(re.compile(r"(?:[UO0]*(?:s[UO]|t[PG]))+"), ["sU"], ["sO"], ["tG"])

_Ranges = list[tuple[float, float]]


class _Model(NamedTuple):
    """What a driver does not report. Lengths are in the radio's own samples."""

    buffer_len: int
    queued_len: int
    lowest_frequency: float = 0
    lowest_rate: float = 0
    ends_bursts: bool = True


# SoapyHackRF queues 15 buffers, libhackrf has 4 more in flight, and the radio holds part of one.
# The driver accepts any frequency and reads it back as given, though the radio starts at 1 MHz.
# Under 8 MS/s its converters are out of their specification, and its filter lets aliases in.
_HACKRF = _Model(131072, (15 + 4 + 1) * 131072, 1e6, 8e6, ends_bursts=False)
_HACKRF_RANGES = [(0, 7.25e9)]
# SoapyPlutoSDR fills one buffer, and libiio queues 4. Twice that allows for the way over USB.
_PLUTO = _Model(4096, 2 * (1 + 4) * 4096)
# SoapyBladeRF has libbladeRF queue 32 buffers, and the radio holds a few more.
_BLADERF = _Model(4096, 2 * 32 * 4096)
# Other drivers get as many zeros as the HackRF, unless that takes longer than it would at 1 MS/s.
_LONGEST_FLUSH_SECONDS = _HACKRF.queued_len / 1e6


def open_device(radio: Radio, arguments: str, waveform: Waveform, transmit: bool) -> Device:
    soapy = importlib.import_module("gnuradio.soapy")
    block = (soapy.sink if transmit else soapy.source)(arguments, "fc32", 1, "", "", [""], [""])
    ranges = _ranges(block.get_frequency_range(0))
    model = _model_of(arguments, ranges)
    lo_frequency = radio.frequency + radio.lo_offset
    if transmit:
        _check_frequency(lo_frequency, ranges, model)
    # Given a length tag, gr-soapy discards a burst whose first write times out.
    if transmit and model.ends_bursts:
        block.set_length_tag_name(LENGTH_TAG)
    factor = _set_rate_and_filter(block, radio, waveform, model)
    block.set_frequency(0, lo_frequency)
    if radio.gain is not None:
        _set_gain(block, radio.gain)
    if radio.antenna:
        block.set_antenna(0, radio.antenna)

    # Most Soapy devices have no second mixer to take the LO offset out again.
    rate = factor * radio.sample_rate
    phase_step = 2 * math.pi * radio.lo_offset / rate
    mixer = [blocks.rotator_cc(-phase_step if transmit else phase_step)] if phase_step else []
    return Device(
        block,
        block.get_frequency(0) - radio.lo_offset,
        block.get_sample_rate(0) / factor,
        None if radio.gain is None else block.get_gain(0),
        _MARKS,
        resampling.interpolating_stages(factor) + mixer
        if transmit
        else mixer + resampling.decimating_stages(factor),
        factor,
        held_len=resampling.FILTER_LEN * (factor > 1),
        buffer_len=math.ceil(model.buffer_len / factor),
        queued_len=math.ceil(min(model.queued_len, _LONGEST_FLUSH_SECONDS * rate) / factor),
    )


def _ranges(listed: list[Any] | None) -> _Ranges:
    return [(each.minimum(), each.maximum()) for each in listed or []]


def _model_of(arguments: str, ranges: _Ranges) -> _Model:
    """gr-soapy does not tell Python which driver it found, but a HackRF's range gives it away."""
    if "hackrf" in arguments.lower() or ranges == _HACKRF_RANGES:
        return _HACKRF
    if "bladerf" in arguments.lower():
        return _BLADERF
    return _PLUTO if "plutosdr" in arguments.lower() else _Model(1, _HACKRF.queued_len)


def _set_rate_and_filter(block: Any, radio: Radio, waveform: Waveform, model: _Model) -> int:
    """Runs the radio at least as fast as its filter is wide. Returns its rate over the modem's."""
    rates, widths = _ranges(block.get_sample_rate_range(0)), _ranges(block.get_bandwidth_range(0))
    wanted = radio.sample_rate + 2 * abs(radio.lo_offset)
    width = min((max(low, wanted) for low, high in widths if wanted <= high), default=wanted)
    narrowest = min((low for low, _ in widths), default=0)

    def can_run_at(rate: float) -> bool:
        return not rates or any(low <= rate <= high for low, high in rates)

    # A rate that the radio has no faster multiple of is still better than none.
    factor = resampling.oversampling_for(
        radio.sample_rate, max(narrowest, model.lowest_rate), can_run_at
    ) or resampling.oversampling_for(radio.sample_rate, 0, can_run_at)
    if not factor:
        raise ValueError(
            f"its sample rates are {_in_millions(rates)} MS/s, and none is a whole multiple of "
            f"{radio.sample_rate:.9g} S/s; use another --rate"
        )
    _check_room_for_offset(radio, waveform, factor)
    block.set_sample_rate(0, factor * radio.sample_rate)
    if widths:
        block.set_bandwidth(0, width)
    return factor


def _in_millions(ranges: _Ranges) -> str:
    return ", ".join(
        f"{low / 1e6:g}" + f" to {high / 1e6:g}" * (high > low) for low, high in ranges
    )


def _check_frequency(frequency: float, ranges: _Ranges, model: _Model) -> None:
    """Some drivers read back what they were given, so that alone would prove nothing."""
    usable = [(max(low, model.lowest_frequency), high) for low, high in ranges]
    if usable and not any(low <= frequency <= high for low, high in usable):
        raise ValueError(
            f"its frequency is from {_in_millions(usable)} MHz, not {frequency:.10g} Hz"
        )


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


def _check_room_for_offset(radio: Radio, waveform: Waveform, factor: int) -> None:
    room = (factor / 2 - max(map(abs, waveform.carriers)) / waveform.fft_len) * radio.sample_rate
    if abs(radio.lo_offset) > room:
        raise ValueError(
            f"on a Soapy device, this rate and FFT leave room for an LO offset of {room:g} Hz, "
            f"not {radio.lo_offset:g}"
        )
