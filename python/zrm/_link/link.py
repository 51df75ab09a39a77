"""The two-way link: sessions, and what goes into each turn."""

import math
import secrets
from bisect import bisect_right
from dataclasses import replace
from typing import Protocol

from .._core.checks import require_range, require_whole
from .._zrm import Code, Waveform
from .frames import (
    MAX_ADDRESS,
    MAX_RANGES,
    MAX_REMAINING,
    OFFSET_MODULUS,
    TURN_MODULUS,
    Flags,
    Frame,
    frame_len,
    unwrapped,
)
from .rate_control import MCS_COUNT, RateControl, SnrMeter
from .selective_repeat import MAX_DATAGRAM, Resequencer, Sender
from .turns import PeerTurn, Turns

DEFAULT_MAX_QUEUE = 1 << 17
"""Two windows, so that the queue never holds a turn back."""
# More data would save under 4% of the air time at any MCS, and be lost more often.
_MOST_DATA = 1500
# A turn of one frame would too often be lost whole, which costs a timeout.
_FEWEST_FRAMES = 2
# At an audio rate, a longer frame would seldom fit between an HF channel's deep fades.
_LONGEST_FRAME_SECONDS = 4.0
# Where a third of all frames vanish, so many calls in a row fail in 3 cases of 1000.
_CALLS_TO_SILENCE = 10
_COUNTERS = (
    *("sent", "refused", "delivered", "bytes_acknowledged", "bytes_delivered"),
    *("frames_sent", "frames_heard", "ignored", "retries", "timeouts"),
    *("peer_restarts", "peer_silences"),
)


class Received(Protocol):
    """What a link needs of a `Packet`."""

    @property
    def payload(self) -> bytes: ...
    @property
    def snr_db(self) -> float: ...
    @property
    def mcs(self) -> int | None: ...


class Link:
    """One end of a reliable link between two half-duplex stations.

    Each datagram arrives once and in order, by selective-repeat ARQ, and the MCS follows the SNR
    that the peer reports. A link has no threads and no clock: each call is told the time `now`, in
    seconds. It is neither encrypted nor authenticated.

    `address` and `peer` are from 0 to 65535. The `sample_rate`, the `waveform` and the `gap` of
    zeros that the transmitter adds to each burst give a frame's air time. An `mcs` turns the
    adaptation off. `max_queue` is in bytes. `turnaround` is how many seconds the peer's radio needs
    after it has transmitted, before it can hear.

    >>> a, b = zrm.Link(1, 2, sample_rate=1e5), zrm.Link(2, 1, sample_rate=1e5)
    >>> a.send(b"hello")
    True
    >>> now, heard = 0.0, []
    >>> while a.queued:
    ...     for sender, listener in (a, b), (b, a):
    ...         for payload, mcs in sender.poll(now):
    ...             burst = zrm.Transmitter().burst(payload, mcs=mcs)
    ...             now += len(burst) / 1e5
    ...             for packet in zrm.Receiver().process(np.pad(burst, 400)):
    ...                 heard += listener.receive(packet, now)
    ...     now += 0.01
    >>> heard, a.state, a.mcs
    ([b'hello'], 'up', 8)
    """

    max_datagram = MAX_DATAGRAM
    """The most bytes that `send` takes at once."""

    def __init__(
        self,
        address: int,
        peer: int,
        sample_rate: float = 1e6,
        waveform: Waveform | Code | str | None = None,
        mcs: int | None = None,
        max_queue: int = DEFAULT_MAX_QUEUE,
        turnaround: float = 0,
        gap: int = 0,
    ) -> None:
        self.address = require_whole("address", address, 0, MAX_ADDRESS)
        self.peer = require_whole("peer", peer, 0, MAX_ADDRESS)
        if address == peer:
            raise ValueError(f"address and peer must differ, but both are {address}")
        require_range("sample_rate", sample_rate, 1, 1e10)
        require_range("turnaround", turnaround, 0, 60)
        self._waveform = _waveform_of(waveform)
        self._fixed_mcs = None if mcs is None else require_whole("mcs", mcs, 0, MCS_COUNT - 1)
        self._max_queue = require_whole("max_queue", max_queue, 1, 1 << 30)
        self._gap = require_whole("gap", gap, 0, 1 << 18)
        self._sample_rate = sample_rate
        self._symbol_seconds = self._waveform.symbol_len / sample_rate
        self._short_seconds = self._air_time(frame_len(MAX_RANGES, 0), 0)

        # Only the session is truly random, and it steers nothing, so simulations repeat.
        self._session, self._peer_session = 1 + secrets.randbelow(0xFFFFFFFF), 0
        self._turns = Turns(
            self._symbol_seconds, self._short_seconds, turnaround, self.address, self.peer
        )
        self._turn_at_meeting = self._heard_turn = 0
        self._sender, self._resequencer = Sender(), Resequencer()
        self._meter, self._rate_control = SnrMeter(), RateControl(self._waveform.fft_len)
        self._choices: dict[int, tuple[int, float]] = {}
        """For each turn with data in flight, its MCS and the margin that was expected."""
        self._mcs = self._fixed_mcs or 0
        self._heard_mcs = 0
        self._promised_more = False
        self._counters = dict.fromkeys(_COUNTERS, 0)

        longest = max(_LONGEST_FRAME_SECONDS, 2 * self._short_seconds)
        self._frame_seconds = min(self._turns.usual_seconds / _FEWEST_FRAMES, longest)
        fits = [self._data_len(self._frame_seconds, row, 0) for row in range(MCS_COUNT)]
        self._rates = [n / self._air_time(frame_len(0, n), row) for row, n in enumerate(fits)]

    def __repr__(self) -> str:
        route = f"{self.address} to {self.peer}"
        return f"<Link {route}: {self.state}, MCS {self.mcs}, {self.queued} datagrams queued>"

    @property
    def state(self) -> str:
        """ "new" until the peer is heard, then "up", and "silent" while it answers no call."""
        if self._turns.unanswered > _CALLS_TO_SILENCE:
            return "silent"
        return "up" if self._peer_session else "new"

    @property
    def mcs(self) -> int:
        """The MCS that data was last sent with."""
        return self._mcs

    @property
    def snr_db(self) -> float | None:
        """The SNR at which the peer hears this station's MCS 0, by its last report."""
        return self._rate_control.snr_db

    @property
    def queued(self) -> int:
        """How many datagrams the peer has not acknowledged yet."""
        return self._sender.datagrams

    def counters(self) -> dict[str, int]:
        """What has happened so far, such as "retries" and "peer_restarts". See docs/link.md."""
        return dict(self._counters)

    def send(self, data: bytes | bytearray | memoryview) -> bool:
        """Queues a datagram of up to 65535 bytes. False if the queue is full: try again later."""
        try:
            datagram = memoryview(data).tobytes()
        except TypeError:
            raise TypeError(f"a datagram must be bytes, not {type(data).__name__}") from None
        require_range("a datagram's length", len(datagram), 0, MAX_DATAGRAM)
        is_queued = self._sender.push(datagram, self._max_queue)
        self._counters["sent" if is_queued else "refused"] += 1
        return is_queued

    def poll(self, now: float) -> list[tuple[bytes, int]]:
        """The payloads to transmit back to back from `now`, each with its MCS. Call it often."""
        turns = self._turns
        if not turns.is_clear(_checked_time(now)):
            return []
        offer = turns.take_offer(now)
        if offer and offer.session != self._peer_session:
            frames = self._greeting(offer)
        elif offer and (self.queued or Flags.WANTS_ANSWER in offer.flags):
            frames = self._answer(offer)
        elif self.queued and turns.may_call(now):
            frames = self._call()
        else:
            frames = []
        return self._transmit(frames, offer, now) if frames else []

    def receive(self, packet: Received, now: float) -> list[bytes]:
        """Takes a packet whose burst has ended by `now`. Returns the datagrams that it completes.

        Packets that are not from the peer to this station are counted and ignored.
        """
        _checked_time(now)
        payload = bytes(packet.payload)
        try:
            frame = Frame.decode(payload)
        except ValueError:
            frame = None
        if not frame or (frame.source, frame.destination) != (self.peer, self.address):
            self._counters["ignored"] += 1
            return []
        self._counters["frames_heard"] += 1

        turns, knows_us = self._turns, frame.peer_session == self._session
        heard_turn = turns.own_turn(frame.heard_turn)
        # An older session than the present one cannot have heard a turn that came after we met.
        if knows_us and frame.session != self._peer_session and heard_turn > self._turn_at_meeting:
            self._meet(frame)
        is_peer = frame.session == self._peer_session
        if is_news := turns.is_news(frame):
            mcs = packet.mcs if packet.mcs in range(MCS_COUNT) else None
            self._heard_mcs = mcs or 0
            self._meter.measure(packet.snr_db, mcs, turns.continues(frame))
            began = now - self._air_time(min(len(payload), _MOST_DATA), self._heard_mcs)
            turns.hear(frame, began, now, knows_us and is_peer)
            if is_peer:
                self._heard_turn = frame.turn
        if not (is_peer and knows_us):
            return []
        if is_news:
            self._take_report(frame, heard_turn)
        offset = unwrapped(frame.offset, self._resequencer.acknowledged, OFFSET_MODULUS)
        datagrams = self._resequencer.add(offset, frame.data)
        self._counters["delivered"] += len(datagrams)
        self._counters["bytes_delivered"] += sum(map(len, datagrams))
        return datagrams

    def _meet(self, frame: Frame) -> None:
        """Both streams start anew, and what an earlier session left unacknowledged goes again."""
        self._counters["peer_restarts"] += bool(self._peer_session)
        self._peer_session, self._turn_at_meeting = frame.session, self._turns.number
        self._heard_turn = frame.turn
        self._sender.rewind()
        self._resequencer = Resequencer()
        self._choices.clear()

    def _take_report(self, frame: Frame, heard_turn: int) -> None:
        control, sender = self._rate_control, self._sender
        control.snr_db, control.is_peak_limited = frame.snr_db, Flags.PEAK_LIMITED in frame.flags
        before = sender.acknowledged
        offset = unwrapped(frame.acknowledged, before, OFFSET_MODULUS)
        fates = sender.acknowledge(offset, frame.ranges, heard_turn)
        control.update([(*self._choices[segment.turn], arrived) for segment, arrived in fates])
        self._choices = {each.turn: self._choices[each.turn] for each in sender.in_flight}
        self._counters["bytes_acknowledged"] += sender.acknowledged - before

    def _greeting(self, offer: PeerTurn) -> list[tuple[Frame, int]]:
        """Tells a session that we have not met our own. It is met when it sends that back."""
        if Flags.WANTS_ANSWER not in offer.flags:
            return []
        frame = replace(self._header(), peer_session=offer.session, heard_turn=offer.number)
        return [(replace(frame, acknowledged=0, ranges=()), 0)]

    def _call(self) -> list[tuple[Frame, int]]:
        """One short frame, since the peer may be transmitting too."""
        header = self._header()
        self._counters["timeouts"] += self._turns.unanswered > 0
        self._counters["peer_silences"] += self._turns.unanswered == _CALLS_TO_SILENCE
        if self._turns.unanswered or not self._peer_session:
            return [(replace(header, flags=header.flags | Flags.RETRY), 0)]
        return self._data_frames(header, self._short_seconds) or [(header, 0)]

    def _answer(self, offer: PeerTurn) -> list[tuple[Frame, int]]:
        header = self._header()
        # The peer's own MCS is the freshest sign of a channel that has worsened.
        control_mcs = min(self._rate_control.control_mcs(), self._heard_mcs)
        control = (header, 0 if Flags.RETRY in offer.flags else control_mcs)
        frames = self._data_frames(header, self._turns.seconds)
        if not frames:
            return [control]
        if self._seconds_of(*frames[0]) <= self._short_seconds and len(frames) == 1:
            return frames
        if self._fixed_mcs is None:
            middle = len(frames) // 2
            frames[middle:middle] = [(header, row) for row in self._rate_control.soundings()]
        # A peer that expects no long turn must hear of it before it times out.
        is_expected = self._promised_more and Flags.RETRY not in offer.flags
        return frames if is_expected else [control, *frames]

    def _header(self) -> Frame:
        return Frame(
            self.peer,
            self.address,
            self._session,
            self._peer_session,
            (self._turns.number + 1) % TURN_MODULUS,
            self._heard_turn,
            Flags.PEAK_LIMITED if self._meter.is_peak_limited else Flags(0),
            self._meter.snr_db,
            self._resequencer.acknowledged % OFFSET_MODULUS,
            self._resequencer.ranges(MAX_RANGES),
        )

    def _data_frames(self, header: Frame, seconds: float) -> list[tuple[Frame, int]]:
        if not self._sender.has_unsent:
            return []
        if self._fixed_mcs is None:
            self._mcs = self._rate_control.data_mcs(self._rates)
        mcs, turn = self._mcs, self._turns.number + 1
        self._choices[turn] = mcs, float(self._rate_control.margins_db()[mcs])
        frames: list[tuple[Frame, int]] = []
        # What is left at a turn's end would be mostly preamble and header.
        while not frames or seconds > 2 * self._short_seconds:
            most = self._data_len(min(seconds, self._frame_seconds), mcs, len(header.ranges))
            offset, data, is_repeat = self._sender.take(most, turn)
            if not data:
                break
            self._counters["retries"] += is_repeat
            frames.append((replace(header, offset=offset % OFFSET_MODULUS, data=data), mcs))
            seconds -= self._seconds_of(*frames[-1])
        return frames

    def _transmit(
        self, frames: list[tuple[Frame, int]], offer: PeerTurn | None, now: float
    ) -> list[tuple[bytes, int]]:
        """Adds what only the whole turn tells: its flags, and how much of it follows each frame."""
        is_greeting = frames[0][0].peer_session != self._peer_session
        wants_answer = bool(self.queued) and not is_greeting
        self._promised_more = wants_answer and self._sender.has_unsent
        flags = Flags(Flags.WANTS_ANSWER * wants_answer | Flags.MORE * self._promised_more)
        payloads, seconds = [], 0.0
        for index, (frame, mcs) in reversed(list(enumerate(frames))):
            opens = Flags.OPENS_ANSWER if offer and index == 0 else Flags(0)
            remaining = min(round(seconds / self._symbol_seconds), MAX_REMAINING)
            final = replace(frame, flags=frame.flags | flags | opens, remaining=remaining)
            payloads.append((final.encode(), mcs))
            seconds += self._seconds_of(frame, mcs)
        peer_has_more = offer is not None and Flags.MORE in offer.flags
        self._turns.begin(now, seconds, wants_answer, peer_has_more)
        self._counters["frames_sent"] += len(frames)
        return payloads[::-1]

    def _air_time(self, payload_len: int, mcs: int) -> float:
        return (self._waveform.burst_len(payload_len, mcs) + self._gap) / self._sample_rate

    def _seconds_of(self, frame: Frame, mcs: int) -> float:
        return self._air_time(frame_len(len(frame.ranges), len(frame.data)), mcs)

    def _data_len(self, seconds: float, mcs: int, range_count: int) -> int:
        """The most data that a frame can carry in so long."""
        return bisect_right(
            range(1, _MOST_DATA + 1),
            seconds,
            key=lambda count: self._air_time(frame_len(range_count, count), mcs),
        )


def _waveform_of(given: Waveform | Code | str | None) -> Waveform:
    waveform = given if isinstance(given, Waveform) else Waveform(given or Waveform().code)
    if waveform.code.length != Waveform(mcs=0).code.length:
        raise ValueError(
            "a link picks from mcs_table(), so its waveform must have "
            f"{Waveform(mcs=0).code.length} subcarriers, not {waveform.code.length}"
        )
    return waveform


def _checked_time(now: float) -> float:
    if not math.isfinite(now):
        raise ValueError(f"now must be a finite number of seconds, not {now}")
    return now
