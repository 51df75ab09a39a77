"""A USRP, through gr-uhd."""

import importlib
import re

import pmt

from .._zrm import Waveform
from .device import LENGTH_TAG, Device, Radio

_EVENTS_PORT = "async_msgs"
# UHD prints bare letters with no newline, so one of gr-uhd's log lines may follow at once.
_XRUN_MARKS = re.compile(r"(?<![\w/])[UO]+(?=usrp_|\W|$)")


def open_device(radio: Radio, arguments: str, _: Waveform, transmit: bool) -> Device:
    uhd = importlib.import_module("gnuradio.uhd")
    stream = uhd.stream_args(cpu_format="fc32", channels=[0])
    usrp = (
        uhd.usrp_sink(arguments, stream, LENGTH_TAG)
        if transmit
        else uhd.usrp_source(arguments, stream)
    )
    usrp.set_samp_rate(radio.sample_rate)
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
        usrp.get_samp_rate(),
        None if radio.gain is None else usrp.get_gain(0),
        _XRUN_MARKS,
        events_port=_EVENTS_PORT if has_events else None,
    )


def events_in(message: object) -> list[str]:
    """The names in a message from the sink, such as "underflow" and "seq_error"."""
    codes = pmt.dict_ref(pmt.cdr(message), pmt.intern("event_code"), pmt.PMT_NIL)
    return [str(pmt.nth(i, codes)) for i in range(pmt.length(codes))]
