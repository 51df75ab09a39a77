"""zrm link: runs one end of a two-way link."""

import argparse
import os
import re
import sys
import time
from collections import deque
from collections.abc import Callable, Iterator
from contextlib import ExitStack, contextmanager
from dataclasses import replace
from functools import partial
from pathlib import Path
from typing import Any

from gnuradio import network
from rich.console import Console
from rich.live import Live
from rich.text import Text

from .._core.arrays import from_db
from .._core.mcs import mcs_table
from .._link.frames import MAX_ADDRESS
from .._link.link import DEFAULT_MAX_QUEUE, Link
from .._radio.device import Device
from .._radio.drivers import open_device
from .._radio.link_block import link
from .._radio.station import Modem, station
from .._radio.tcp_server import TcpServer
from .._recordings import audio
from .._simulation.shared_air import shared_air
from .._zrm import Waveform
from . import notations, options
from .console import COMPLETE, INCOMPLETE, counted, json_text, say, with_prefix
from .interruption import Interruption

Stats = dict[str, Any]

# The stock Socket PDU block's own default.
_DEFAULT_PORT = 52001
_LARGEST_UDP, _TUN_MTU = 65507, 1500
# TCP over a TUN device fills any queue, so a longer one would only add delay. This is a few turns.
_TUN_QUEUE = 1 << 15
# Any machine can run two stations at this rate.
_SIMULATED_RATE, _SIMULATED_SNR_DB = 1e5, 15.0
_REFRESH_SECONDS, _LOG_SECONDS = 0.25, 10
# Data arrives turn by turn, so the rates are averaged over several.
_RATE_SECONDS = 10
# A voice-operated radio (VOX) stays keyed for about this long after the sound has ended.
_VOX_SECONDS = 0.5
_SUMMARY = (
    "sent {sent} datagrams with {retries} retries, and received {delivered}; "
    "{queued} are unacknowledged, and {dropped} found the queue full"
)


@notations.explained
def _socket_address(text: str) -> tuple[str, int]:
    host, _, port = text.rpartition(":")
    return host or "127.0.0.1", notations.whole(1, 65535)(port)


@notations.explained
def _device_name(text: str) -> str:
    if not re.fullmatch(r"[\w.-]{1,15}", text, re.ASCII):
        raise ValueError(f"a device's name has up to 15 letters and digits, unlike {text!r}")
    return text


def add_arguments(parser: argparse.ArgumentParser) -> None:
    address = notations.whole(0, MAX_ADDRESS)
    parser.add_argument("--address", type=address, required=True, metavar="N", help="this station")
    parser.add_argument("--peer", type=address, required=True, metavar="N", help="the other one")
    parser.add_argument(
        "--queue",
        type=notations.whole(1, 1 << 30),
        metavar="BYTES",
        help=f"how much may wait (default {DEFAULT_MAX_QUEUE}; for a TUN device {_TUN_QUEUE})",
    )
    parser.add_argument(
        "--turnaround",
        type=notations.number,
        metavar="SECONDS",
        help="how long the peer's radio is deaf after it has transmitted "
        f"(default 0; a sound card's: {_VOX_SECONDS})",
    )
    options.add_peak(parser)
    options.add_max_offset(parser)
    options.add_swap_iq(parser)
    options.add_signal(parser)
    options.add_json(parser)

    data = parser.add_argument_group("datagrams").add_mutually_exclusive_group()
    data.add_argument(
        "--udp",
        type=_socket_address,
        default=_socket_address(str(_DEFAULT_PORT)),
        metavar="[HOST:]PORT",
        help=f"listen here, and answer the last sender (default 127.0.0.1:{_DEFAULT_PORT})",
    )
    data.add_argument(
        "--tcp", type=_socket_address, metavar="[HOST:]PORT", help="listen for a byte stream"
    )
    data.add_argument("--tun", type=_device_name, metavar="NAME", help="make a TUN device, for IP")

    simulation = parser.add_argument_group("simulated channel")
    simulation.add_argument(
        "--simulate",
        type=Path,
        metavar="FOLDER",
        help="in place of a radio, meet the other process here (default --rate 100k)",
    )
    simulation.add_argument(
        "--snr",
        type=notations.between(-100, 200),
        metavar="DB",
        help=f"at which this station hears MCS 0 (default {_SIMULATED_SNR_DB:g})",
    )
    options.add_seed(parser)
    options.add_waveform(parser)
    options.add_radio(parser)
    parser.add_argument("--rx-gain", type=notations.number, metavar="DB", help="(default --gain)")
    parser.add_argument("--rx-antenna", metavar="NAME", help="(default --antenna)")
    parser.epilog = "example: zrm link --address 1 --peer 2 --simulate air --snr 3 --tcp 5001"


def _open_endpoint(arguments: argparse.Namespace, block: link) -> Any:
    host, port = arguments.tcp or arguments.udp
    try:
        if arguments.tun:
            return network.tuntap_pdu(arguments.tun, _TUN_MTU, True)
        if arguments.tcp:
            return TcpServer(host, port, block.send)
        return network.socket_pdu("UDP_SERVER", host, str(port), _LARGEST_UDP)
    except (RuntimeError, OSError) as error:
        if arguments.tun:
            raise OSError(
                f"cannot make the TUN device {arguments.tun}: its name must be free, and it needs "
                "Linux, with /dev/net/tun and CAP_NET_ADMIN"
            ) from None
        raise OSError(f"cannot listen on {host}:{port}: {error}") from None


@contextmanager
def _channel(
    arguments: argparse.Namespace, waveform: Waveform
) -> Iterator[tuple[Callable[[bool], Device], float]]:
    """Gives what opens the transmitter (True) or the receiver (False), and their sample rate."""
    radio = options.radio_from(arguments)
    if bool(radio) == bool(arguments.simulate):
        raise ValueError("give either --radio or --simulate")
    if not radio:
        if (arguments.rx_gain, arguments.rx_antenna) != (None, None):
            raise ValueError("--rx-gain and --rx-antenna need --radio")
        snr_db = _SIMULATED_SNR_DB if arguments.snr is None else arguments.snr
        noise_power = arguments.peak**2 / from_db(mcs_table()[0].peak_db + snr_db)
        rate = arguments.rate or _SIMULATED_RATE
        addresses = (arguments.address, arguments.peer)
        with shared_air(arguments.simulate, *addresses, rate, noise_power, arguments.seed) as opens:
            yield opens, rate
        return
    if arguments.snr is not None:
        raise ValueError("--snr needs --simulate")
    options.check_peak(arguments, options.is_sound_card(arguments))
    listener = replace(
        radio,
        gain=radio.gain if arguments.rx_gain is None else arguments.rx_gain,
        antenna=arguments.rx_antenna or radio.antenna,
    )

    def open_radio(transmit: bool) -> Device:
        return open_device(radio if transmit else listener, waveform, transmit, say)

    yield open_radio, radio.sample_rate


class _Display:
    """One line of status: live on a terminal, and elsewhere now and then, if it has changed."""

    def __init__(self, stack: ExitStack) -> None:
        self._history: deque[tuple[float, Stats]] = deque(
            maxlen=round(_RATE_SECONDS / _REFRESH_SECONDS)
        )
        self._logged, self._log_due = "", time.monotonic() + _LOG_SECONDS
        self._live = None
        if sys.stderr.isatty():
            # While a radio is open, stderr is a pipe to the driver's log.
            terminal = stack.enter_context(os.fdopen(os.dup(sys.stderr.fileno()), "w"))
            self._live = Live(
                console=Console(file=terminal),
                auto_refresh=False,
                transient=True,
                redirect_stdout=False,
                redirect_stderr=False,
            )
            stack.enter_context(self._live)

    def show(self, stats: Stats) -> None:
        self._history.append((now := time.monotonic(), stats))
        then, before = self._history[0]
        rates = (
            8 * (stats[name] - before[name]) / max(now - then, _REFRESH_SECONDS)
            for name in ("bytes_acknowledged", "bytes_delivered")
        )
        out, back = (with_prefix(float(f"{rate:.3g}"), "bit/s") for rate in rates)
        snr = f" at {stats['snr_db']:.1f} dB" if "snr_db" in stats else ""
        line = f"{stats['state']}, MCS {stats['mcs']}{snr}, out {out}, in {back}, "
        line += f"queued {stats['queued']}, retries {stats['retries']}"
        if self._live:
            self._live.update(Text(line), refresh=True)
        elif now >= self._log_due and line != self._logged:
            self._logged, self._log_due = line, now + _LOG_SECONDS
            say(line)


def run(arguments: argparse.Namespace) -> int:
    if arguments.code or arguments.outer_rate or arguments.pilot_interval:
        raise ValueError("a link picks its own code; to fix one, give --mcs")
    is_audio = options.is_sound_card(arguments)
    waveform = options.waveform_from(arguments, audio=is_audio)
    queue = arguments.queue or (_TUN_QUEUE if arguments.tun else DEFAULT_MAX_QUEUE)
    turnaround = _VOX_SECONDS * is_audio if arguments.turnaround is None else arguments.turnaround
    if is_audio and turnaround >= 0:
        turnaround += audio.TAIL_SECONDS

    with Interruption() as interruption, ExitStack() as stack:
        opens, rate = stack.enter_context(_channel(arguments, waveform))
        settings = (
            arguments.address,
            arguments.peer,
            rate,
            waveform,
            arguments.mcs,
            queue,
            turnaround,
        )
        Link(*settings)  # A wrong setting is refused before a radio opens.
        max_offset = options.max_offset_from(arguments, waveform, is_audio)
        modem = Modem(waveform, arguments.peak, max_offset, realtime=bool(arguments.radio))
        modem = replace(modem, swap_iq=arguments.swap_iq)
        if is_audio:
            keying = audio.Keying.of(waveform, arguments.peak, audio.LEAD_IN_SECONDS, rate)
            modem = replace(modem, keying=keying)
        elif arguments.radio:
            modem = replace(modem, gap=options.RADIO_GAP)

        display = _Display(stack)
        stats_now = stack.enter_context(
            station(partial(_open_endpoint, arguments), partial(link, *settings), modem, opens, say)
        )
        protocol, address = ("TCP", arguments.tcp) if arguments.tcp else ("UDP", arguments.udp)
        where = arguments.tun or "{} {}:{}".format(protocol, *address)
        say(f"station {arguments.address} is ready on {where}; Ctrl-C ends it")
        while not interruption.wait(_REFRESH_SECONDS):
            display.show(stats_now())
        stats = stats_now()

    if arguments.json:
        print(json_text(stats))
    else:
        say(_SUMMARY.format(**stats))
    if unread := stats.get("unread_bytes"):
        say(f"no TCP client took the last {counted(unread, 'byte')} from the peer")
    return INCOMPLETE if stats["queued"] or stats["dropped"] else COMPLETE
