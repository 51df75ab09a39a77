"""Two links on a half-duplex channel, in simulated time."""

import heapq
import itertools
import random
from dataclasses import dataclass, field
from types import SimpleNamespace

from gnuradio import zrm

TABLE, WAVEFORM = zrm.mcs_table(), zrm.Waveform()


def backoff_db(mcs):
    return TABLE[mcs].peak_db - TABLE[0].peak_db


@dataclass
class Station:
    link: zrm.Link
    outbox: list = field(default_factory=list)
    """What it has yet to hand to the link, first at the front."""
    inbox: list = field(default_factory=list)
    transmissions: list = field(default_factory=list)
    is_on: bool = True


class Air:
    """A frame arrives if its SNR reaches the table's and its listener was not transmitting."""

    def __init__(
        self,
        snr_db=20,
        loss=0,
        duplicates=0,
        delay=0,
        poll=0.01,
        peak_limited=True,
        seed=0,
        sample_rate=1e5,
        **settings,
    ):
        self.snr_db, self.loss, self.duplicates, self.delay = snr_db, loss, duplicates, delay
        self.poll, self.peak_limited, self.sample_rate = poll, peak_limited, sample_rate
        self.random, self.settings = random.Random(seed), settings
        self.stations = self.a, self.b = [Station(self.new_link(index)) for index in (0, 1)]
        self.now, self.collisions, self.frames = 0.0, 0, []
        self._arrivals, self._order = [], itertools.count()

    def new_link(self, index):
        return zrm.Link(1 + index, 2 - index, self.sample_rate, **self.settings)

    def snr_at(self, time):
        return self.snr_db(time) if callable(self.snr_db) else self.snr_db

    def packet(self, payload, mcs, start, end):
        snr_db = min(self.snr_at(start), self.snr_at(end)) - self.peak_limited * backoff_db(mcs)
        if snr_db >= TABLE[mcs].snr_db:
            measured = snr_db + self.random.gauss(0, 0.3)
            return SimpleNamespace(payload=payload, snr_db=measured, mcs=mcs)
        return None

    def run(self, seconds, until=lambda: False):
        deadline = self.now + seconds
        while self.now < deadline and not until():
            while self._arrivals and self._arrivals[0][0] <= self.now:
                self._arrive(*heapq.heappop(self._arrivals))
            for station, listener in (self.stations, self.stations[::-1]):
                while station.outbox and station.link.send(station.outbox[0]):
                    del station.outbox[0]
                if station.is_on:
                    self._transmit(station, listener)
            self.now += self.poll

    def finish(self, seconds=3000):
        def is_done():
            return not any(each.outbox or each.link.queued for each in self.stations)

        self.run(seconds, is_done)
        assert is_done(), [each.link for each in self.stations]

    def _transmit(self, station, listener):
        start = self.now
        for payload, mcs in station.link.poll(self.now):
            end = start + WAVEFORM.burst_len(len(payload), mcs) / self.sample_rate
            station.transmissions.append((start, end))
            self.frames.append((payload, mcs))
            if self.random.random() >= self.loss and (
                packet := self.packet(payload, mcs, start, end)
            ):
                span = (start + self.delay, end + self.delay)
                heapq.heappush(self._arrivals, (span[1], next(self._order), listener, packet, span))
                # Most duplicates come at once, and some many turns later.
                while self.random.random() < self.duplicates:
                    late = span[1] + 30 * self.random.random() ** 6
                    heapq.heappush(self._arrivals, (late, next(self._order), listener, packet, ()))
            start = end

    def _arrive(self, time, _, listener, packet, span):
        margin = 1e-9
        recent = listener.transmissions[-100:] if span else []
        if any(start < span[1] - margin and span[0] + margin < end for start, end in recent):
            self.collisions += 1
        elif listener.is_on:
            listener.inbox += listener.link.receive(packet, time)


def best_bit_rate(snr_db, peak_limited, sample_rate=1e5):
    """Of 1000-byte packets back to back, with no acknowledgement and no loss."""
    usable = (row for row in TABLE if row.snr_db <= snr_db - peak_limited * backoff_db(row.mcs))
    return max((row.bit_rate(sample_rate) for row in usable), default=0)
