"""A USRP, through gr-uhd."""

import importlib
import re
from typing import Any

import pmt

from .._zrm import Waveform
from . import resampling
from .device import LENGTH_TAG, RATE_TOLERANCE, Device, Marks, Radio

_EVENTS_PORT = "async_msgs"
# UHD prints bare letters, and a line of the log may follow at once. D is for packets that
# were dropped on their way from the radio. L and S also come as events.
_MARKS = Marks(re.compile(r"[UODLS]+(?=[a-z]\w* :|[\[\n]|zrm: |$)"), ["U"], ["O", "D"])


def open_device(radio: Radio, arguments: str, _: Waveform, transmit: bool) -> Device:
    uhd = importlib.import_module("gnuradio.uhd")
    stream = uhd.stream_args(cpu_format="fc32", channels=[0])
    usrp = (
        uhd.usrp_sink(arguments, stream, LENGTH_TAG)
        if transmit
        else uhd.usrp_source(arguments, stream)
    )
    factor = _oversampling(usrp.get_samp_rates(), radio.sample_rate)
    usrp.set_samp_rate(factor * radio.sample_rate)
    # Its digital filters do the rest, so the analogue one may be wider than the rate.
    if (widths := usrp.get_bandwidth_range(0)) is not None:
        width = factor * radio.sample_rate + 2 * abs(radio.lo_offset)
        usrp.set_bandwidth(min(max(width, widths.start()), widths.stop()), 0)
    # The USRP's own digital mixer takes the LO offset out again.
    tuning = (
        uhd.tune_request(radio.frequency, radio.lo_offset) if radio.lo_offset else radio.frequency
    )
    usrp.set_center_freq(tuning, 0)
    if radio.gain is not None:
        usrp.set_gain(radio.gain, 0)
    if radio.antenna:
        usrp.set_antenna(radio.antenna, 0)
    has_events = transmit and usrp.to_basic_block().has_msg_port(pmt.intern(_EVENTS_PORT))
    return Device(
        usrp,
        usrp.get_center_freq(0),
        usrp.get_samp_rate() / factor,
        None if radio.gain is None else usrp.get_gain(0),
        _MARKS,
        (resampling.interpolating_stages if transmit else resampling.decimating_stages)(factor),
        factor,
        held_len=resampling.FILTER_LEN * (factor > 1),
        events_port=_EVENTS_PORT if has_events else None,
    )


def _oversampling(rates: Any, rate: float) -> int:
    """Only for a signal too narrow for the radio. Some change their clock to give other rates."""
    if rates is None or rate >= rates.start():
        return 1

    def can_run_at(wanted: float) -> bool:
        return bool(abs(rates.clip(wanted, True) / wanted - 1) <= RATE_TOLERANCE)

    return resampling.oversampling_for(rate, rates.start(), can_run_at) or 1


def events_in(message: object) -> list[str]:
    """The names in a message from the sink, such as "underflow" and "seq_error"."""
    codes = pmt.dict_ref(pmt.cdr(message), pmt.intern("event_code"), pmt.PMT_NIL)
    return [str(pmt.nth(i, codes)) for i in range(pmt.length(codes))]
