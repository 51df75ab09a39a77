"""Radios that touch no hardware and no network.

Every call is checked against the signature of the installed binding, and the sinks keep the rules
of gr-uhd's usrp_sink_impl.cc and gr-soapy's sink_impl.cc.
"""

import builtins
import os
import re
from types import SimpleNamespace

import numpy as np
import pmt
from gnuradio import blocks, gr, soapy, uhd

REAL = {
    "usrp_sink": uhd.usrp_sink,
    "usrp_source": uhd.usrp_source,
    "sink": soapy.sink,
    "source": soapy.source,
}


def has_type(value, name):
    if name.startswith("List["):
        return isinstance(value, list) and all(has_type(item, name[5:-1]) for item in value)
    if name == "float":
        return isinstance(value, int | float)
    if hasattr(builtins, name):
        return isinstance(value, getattr(builtins, name))
    return any(kind.__name__ == name.split(".")[-1] for kind in type(value).__mro__)


def check_call(real, method, arguments):
    """pybind11 writes each overload into the docstring."""
    for overload in re.findall(rf"{method}\(self: [\w.]+(.*)\) -> ", getattr(real, method).__doc__):
        parameters = re.findall(r", \w+: ([\w.\[\]]+)( = )?", overload)
        fits = all(
            has_type(value, name) for value, (name, _) in zip(arguments, parameters, strict=False)
        )
        if fits and sum(not default for _, default in parameters) <= len(arguments) <= len(
            parameters
        ):
            return
    raise TypeError(f"{real.__name__}.{method} does not take {arguments}")


class Sink(gr.sync_block):
    """Given a length tag's name, it ignores tx_sob and tx_eob, and drops what no tag covers."""

    def __init__(self):
        super().__init__("stand-in sink", [np.complex64], None)
        self.length_tag = ""
        self.bursts, self.faults = [], []
        self._remaining = 0

    def work(self, inputs, _):
        samples = inputs[0]
        tags = [
            each
            for each in self.get_tags_in_window(0, 0, len(samples))
            if str(each.key) == self.length_tag
        ]
        starts = {each.offset - self.nitems_read(0): pmt.to_long(each.value) for each in tags}
        if 0 in starts:
            self.faults += ["a burst was cut off"] * (self._remaining > 0)
            self._remaining = starts.pop(0)
            self.bursts.append([])
        count = min([len(samples), *starts, self._remaining or len(samples)])
        if self._remaining:
            self.bursts[-1] += samples[:count].tolist()
            self._remaining -= count
        else:
            self.faults.append("samples outside a burst were dropped")
        self.faults += ["past full scale"] * bool(np.abs(samples).max() > 1)
        return count


class Device:
    def __init__(self, kind, arguments, heard, rate_step):
        check_call(REAL[kind], "__init__", arguments)
        os.write(1, b"drivers log to stdout\n")
        self.arguments, self.calls = arguments, {}
        self._real, self._rate_step = REAL[kind], rate_step
        self.block = Sink() if "sink" in kind else blocks.vector_source_c(heard.tolist())
        if kind == "usrp_sink":
            self.block.length_tag = arguments[2] if len(arguments) > 2 else ""

    def to_basic_block(self):
        return self.block.to_basic_block()

    def __getattr__(self, method):
        if not method.startswith(("set_", "get_", "has_")):
            raise AttributeError(method)

        def call(*arguments):
            check_call(self._real, method, arguments)
            self.calls[method] = arguments
            return self._answer(method, arguments)

        return call

    def _answer(self, method, arguments):
        if method == "set_length_tag_name":
            self.block.length_tag = arguments[0]
        if method == "set_antenna" and not {"TX/RX", "RX2", "TX", "RX"} & set(arguments):
            raise ValueError("Antenna is not supported")
        if method in ("get_samp_rate", "get_sample_rate"):
            return round(self.calls[f"s{method[1:]}"][-1] / self._rate_step) * self._rate_step
        if method == "get_gain_range":
            return SimpleNamespace(minimum=lambda: 0, maximum=lambda: 47)
        return None


def install(monkeypatch, heard=(), rate_step=1):
    """Replaces all four device classes, and returns the list that their instances go into."""
    devices = []
    for kind in REAL:

        def make(*arguments, kind=kind):
            devices.append(Device(kind, arguments, np.asarray(heard, "c8"), rate_step))
            return devices[-1]

        monkeypatch.setattr(uhd if "usrp" in kind else soapy, kind, make)
    return devices
