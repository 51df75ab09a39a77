"""Radios that touch no hardware and no network.

Every call is checked against the signature of the installed binding. The buffering, clipping and
failures follow the sources of gr-uhd, gr-soapy, SoapyHackRF, SoapyPlutoSDR and SoapyBladeRF.
"""

import builtins
import os
import re
import threading
import time
from collections import deque
from dataclasses import dataclass, replace
from types import SimpleNamespace

import numpy as np
import pmt
from gnuradio import gr, soapy, uhd

REAL = {
    "usrp_sink": uhd.usrp_sink,
    "usrp_source": uhd.usrp_source,
    "sink": soapy.sink,
    "source": soapy.source,
}


def has_type(value, name):
    if name.lower().startswith("list["):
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


@dataclass(frozen=True)
class Model:
    """A driver and its radio."""

    frequencies: tuple[float, float]
    gains: tuple[float, float]
    gain_step: float
    out_of_range: str
    """Of a frequency: "clip" it, "keep" the old one, or "echo" it though the radio cannot tune."""
    rate_step: float = 1
    buffer_len: int = 1
    buffers: int = 0
    """How many wait to be sent. Stopping the flowgraph drops them."""
    pads_bursts: bool = False
    full_scale: int = 32767
    rates: tuple = ((0.1e6, 61.44e6),)
    filters: tuple = ()
    """Ranges of the analogue bandwidth. Setting the rate does not set it."""
    overflow_mark: bytes = b"sO"


def megahertz(*values):
    return tuple((1e6 * value, 1e6 * value) for value in values)


HACKRF_FILTERS = megahertz(1.75, 2.5, 3.5, 5, 5.5, 6, 7, 8, 9, 10, 12, 14, 15, 20, 24, 28)
# What gr-soapy lets a write take.
WRITE_TIMEOUT = 0.1
MODELS = {
    "uhd": Model(
        *((70e6, 6e9), (0, 89.75), 0.25, "clip"),
        rates=((62.5e3, 56e6),),
        filters=((0.2e6, 56e6),),
        overflow_mark=b"O",
    ),
    # SoapyHackRF queues 15 buffers and libhackrf 4 more. It ignores the end of a burst.
    "hackrf": Model(
        *((0, 7.25e9), (0, 61), 1, "echo", 1, 131072, 15 + 4, False, 127),
        rates=megahertz(*range(1, 21)),
        filters=HACKRF_FILTERS,
        overflow_mark=b"OsO",
    ),
    # SoapyPlutoSDR does not look whether a setting took. libiio queues 4 buffers.
    "plutosdr": Model(
        *((70e6, 6e9), (0, 89), 1, "keep", 1, 4096, 4, True),
        rates=((25e6 / 96, 61.44e6),),
        filters=megahertz(0.2, *range(1, 11)),
    ),
    # The first bladeRF. Its driver prints a zero at an overrun.
    "bladerf": Model(
        *((237.5e6, 3.8e9), (0, 60), 1, "clip", 1, 4096, 32, True, 2047),
        rates=((80e3, 40e6),),
        filters=((1.5e6, 28e6),),
        overflow_mark=b"0sO",
    ),
    "other": Model((24e6, 1.766e9), (0, 47), 0.5, "clip", 1, 8192, 32),
}


@dataclass(frozen=True)
class Trouble:
    """What befalls a radio once `after` samples have passed.

    "xruns" is three underflows or overflows. With "errors", the driver returns one from each call,
    and with "throws" it throws. With "hangs" it never returns, and with "ends" its block finishes.
    With "cannot start" it throws as the flowgraph starts. With "drops", UHD loses three packets.
    With "times out", the first write of the next burst times out.
    """

    kind: str | None = None
    after: int = 0


class Block(gr.sync_block):
    def __init__(self, name, inputs, outputs, trouble):
        super().__init__(name, inputs, outputs)
        self.is_usrp = "usrp" in name
        self.released = threading.Event()
        self._trouble, self._passed = trouble, 0

    def start(self):
        if self._trouble.kind == "cannot start":
            raise RuntimeError("Unable to create buffer!")
        return True

    def work(self, inputs, outputs):
        samples = (inputs or outputs)[0]
        kind = self._trouble.kind if self._passed >= self._trouble.after else None
        if kind == "xruns":
            self._trouble = Trouble()
            for _ in range(3):
                self.xrun()
        elif kind == "drops":
            self._trouble = Trouble()
            os.write(2, b"DDD")
        elif kind == "errors":
            os.write(1, f"{self.name()} :warning: Soapy {self.name()} error: TIMEOUT\n".encode())
            time.sleep(0.01)
            return 0
        elif kind == "throws":
            raise RuntimeError("usb transfer status: LIBUSB_TRANSFER_NO_DEVICE")
        elif kind == "hangs":
            self.released.wait(20)
            return -1
        elif kind == "ends":
            return -1
        count = self.move(samples[: max(self._trouble.after - self._passed, 0) or None])
        self._passed += max(count, 0)
        return count


class Source(Block):
    """It ends with its samples, so that tests do. A real radio goes on."""

    def __init__(self, name, heard, mark, trouble):
        super().__init__(name, None, [np.complex64], trouble)
        self._heard, self._mark = heard, mark

    def xrun(self):
        os.write(2, self._mark)

    def move(self, room):
        part, self._heard = np.split(self._heard, [len(room)])
        room[: len(part)] = part
        return len(part) or -1


class Sink(Block):
    """Given a length tag's name, it ignores tx_sob and tx_eob, and drops what no tag covers.

    `bursts` is what it was given, and on_air() what has left the radio.
    """

    def __init__(self, name, model, trouble):
        super().__init__(name, [np.complex64], None, trouble)
        self.length_tag, self.sample_rate = "", 1e6
        self.faults, self.times = [], []
        self._model, self._parts, self._remaining = model, [], 0
        self._filling, self._queued, self._air = np.zeros(0, "c8"), deque(), [np.zeros(0, "c8")]
        self._lock, self._is_open = threading.Lock(), True
        if self.is_usrp:
            self.message_port_register_out(pmt.intern("async_msgs"))

    @property
    def bursts(self):
        return [np.concatenate(parts) for parts in self._parts if parts]

    def on_air(self):
        self._send_what_is_due()
        return np.concatenate(self._air)

    def stop(self):
        self._send_what_is_due()
        self._is_open = False
        return True

    def xrun(self):
        os.write(2, b"U" if self.is_usrp else b"sU")
        if self.is_usrp:
            codes = pmt.list1(pmt.intern("underflow"))
            event = pmt.dict_add(pmt.make_dict(), pmt.intern("event_code"), codes)
            message = pmt.cons(pmt.intern("uhd_async_msg"), event)
            self.message_port_pub(pmt.intern("async_msgs"), message)

    def move(self, samples):
        return self._move_as_gr_uhd(samples) if self.is_usrp else self._move_as_gr_soapy(samples)

    def _move_as_gr_soapy(self, samples):
        if not self.length_tag:
            self._parts = self._parts or [[]]
            return self._write(samples)
        tags = self.get_tags_in_window(0, 0, len(samples), pmt.intern(self.length_tag))
        offset = tags[0].offset - self.nitems_read(0) if tags else np.inf
        if offset == self._remaining == 0:
            self._remaining = pmt.to_long(tags[0].value)
            self._parts.append([])
            if self._trouble.kind == "times out" and self._passed >= self._trouble.after:
                self._trouble = Trouble()
                return self._time_out()
        elif offset < self._remaining:
            os.write(2, b"tP")
            self.faults.append("a burst was cut off")
            self._remaining = offset
        if not self._remaining:
            os.write(2, b"tG")
            self.faults.append("samples outside a burst were dropped")
            return len(samples)
        return self._write(samples[: self._remaining])

    def _time_out(self):
        os.write(1, b"sink :warning: Soapy sink error: TIMEOUT\n")
        return 0

    def _write(self, samples):
        """Waits for a free buffer, as a driver's writeStream does."""
        deadline = time.monotonic() + WRITE_TIMEOUT
        self._send_what_is_due()
        while len(self._queued) == self._model.buffers:
            if (due := self._queued[0][0]) > deadline:
                time.sleep(WRITE_TIMEOUT)
                return self._time_out()
            time.sleep(max(due - time.monotonic(), 0))
            self._send_what_is_due()
        return self._take(samples[: self._model.buffer_len - len(self._filling)])

    def _take(self, samples):
        self.faults += ["past full scale"] * bool(np.abs(samples).max() > 1)
        self._remaining = max(self._remaining - len(samples), 0)
        self._parts[-1].append(samples.copy())
        self._buffer(samples)
        return len(samples)

    def _move_as_gr_uhd(self, samples):
        samples = samples[: self._remaining or 1]
        tags = self.get_tags_in_window(0, 0, len(samples))
        starts = {
            each.offset - self.nitems_read(0): pmt.to_long(each.value)
            for each in tags
            if str(each.key) == self.length_tag
        }
        if 0 in starts:
            self.faults += ["a burst was cut off"] * (self._remaining > 0)
            self._remaining = starts.pop(0)
            self._parts.append([])
            # A time is passed on, late or not.
            self.times += [
                pmt.to_python(each.value)
                for each in tags
                if (str(each.key), each.offset) == ("tx_time", self.nitems_read(0))
            ]
        count = min([len(samples), *starts, self._remaining or len(samples)])
        if self._remaining:
            return self._take(samples[:count])
        self.faults.append("samples outside a burst were dropped")
        return count

    def _buffer(self, samples):
        model = self._model
        steps = np.trunc(samples.view(np.float32) * np.float32(model.full_scale))
        samples = (steps / np.float32(model.full_scale)).view(np.complex64)
        if not model.buffers:
            self._air.append(samples)
            return
        self._filling = np.concatenate([self._filling, samples])
        if model.pads_bursts and self.length_tag and not self._remaining:
            self._filling = np.pad(self._filling, (0, model.buffer_len - len(self._filling)))
        if len(self._filling) == model.buffer_len:
            with self._lock:
                begins = self._queued[-1][0] if self._queued else time.monotonic()
                self._queued.append((begins + model.buffer_len / self.sample_rate, self._filling))
            self._filling = np.zeros(0, "c8")

    def _send_what_is_due(self):
        with self._lock:
            while self._is_open and self._queued and self._queued[0][0] <= time.monotonic():
                self._air.append(self._queued.popleft()[1])


def span(low, high):
    return SimpleNamespace(minimum=lambda: low, maximum=lambda: high)


class Device:
    def __init__(self, kind, arguments, heard, trouble, changes):
        check_call(REAL[kind], "__init__", arguments)
        os.write(1, b"drivers log to stdout\n")
        self.arguments, self.calls, self._real = arguments, {}, REAL[kind]
        named = [name for name in ("hackrf", "plutosdr", "bladerf") if name in arguments[0]]
        driver = "uhd" if "usrp" in kind else changes.pop("finds", [*named, "other"][0])
        self.model = replace(MODELS[driver], **changes)
        self.frequency, self.gain, self.sample_rate = 2.4e9, 0, 1e6
        self.bandwidth = None
        self.block = (
            Sink(kind, self.model, trouble)
            if "sink" in kind
            else Source(kind, heard, self.model.overflow_mark, trouble)
        )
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
            self._set(method, arguments)
            return {
                "get_samp_rate": self.sample_rate,
                "get_sample_rate": self.sample_rate,
                "get_center_freq": self.frequency,
                "get_frequency": self.frequency,
                "get_frequency_range": [span(*self.model.frequencies)],
                "get_gain": self.gain,
                "get_gain_range": span(*self.model.gains),
                "get_sample_rate_range": [span(*each) for each in self.model.rates],
                "get_samp_rates": uhd.meta_range_t(*self.model.rates[0]),
                "get_bandwidth_range": uhd.meta_range_t(*self.model.filters[0])
                if self.block.is_usrp
                else [span(*each) for each in self.model.filters],
                "get_setting_info": [],
                "has_gain_mode": isinstance(self.block, Source),
            }.get(method)

        return call

    def _set(self, method, arguments):
        model = self.model
        # gr-uhd takes the channel last, and gr-soapy first.
        value = arguments[0 if self.block.is_usrp else -1] if arguments else None
        if method == "set_length_tag_name":
            self.block.length_tag = value
        elif method == "set_antenna" and value not in {"TX/RX", "RX2", "TX", "RX"}:
            raise ValueError("Antenna is not supported")
        elif method in ("set_samp_rate", "set_sample_rate"):
            if self.block.is_usrp:
                value = float(np.clip(value, *model.rates[0]))
            elif not any(low <= value <= high for low, high in model.rates):
                raise ValueError("Unsupported sample rate")
            self.sample_rate = round(value / model.rate_step) * model.rate_step
            self.block.sample_rate = self.sample_rate
        elif method in ("set_center_freq", "set_frequency"):
            asked = getattr(value, "target_freq", value)
            clipped = float(np.clip(asked, *model.frequencies))
            outside = {"clip": clipped, "keep": self.frequency, "echo": asked}[model.out_of_range]
            self.frequency = asked if asked == clipped else outside
        elif method == "set_bandwidth":
            self.bandwidth = value
        elif method == "set_gain":
            clipped = float(np.clip(value, *model.gains))
            # UHD clips a gain. gr-soapy logs one that is out of range, and keeps the old one.
            if self.block.is_usrp or clipped == value:
                self.gain = clipped // model.gain_step * model.gain_step


def install(monkeypatch, heard=(), trouble=None, **changes):
    """Replaces all four device classes, and returns the list that their instances go into.

    `changes` are to the Model. With `finds`, Soapy finds that driver, whatever it is asked for.
    """
    devices = []
    for kind in REAL:

        def make(*arguments, kind=kind):
            samples = np.asarray(heard, "c8")
            devices.append(Device(kind, arguments, samples, trouble or Trouble(), dict(changes)))
            return devices[-1]

        monkeypatch.setattr(uhd if "usrp" in kind else soapy, kind, make)
    return devices
