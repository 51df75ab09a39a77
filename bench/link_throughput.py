"""What zrm.Link carries through the real modem, as a share of what the best MCS could.

Every burst is modulated, put through noise and decoded, in simulated time. The best MCS sends
1000-byte packets back to back, knows the SNR beforehand, needs no acknowledgement, and is spared
the packets that vanish. Its loss at each SNR is measured through the same modem.
"""

import argparse
import functools
import math
import random
from collections.abc import Callable, Sequence

import numpy as np
from gnuradio import zrm
from gnuradio.zrm._core.arrays import complex_noise
from measuring import print_header, print_row

RATE, POLL_SECONDS, VANISHING = 1e5, 0.01, 0.05
TABLE, TRANSMITTER = zrm.mcs_table(), zrm.Transmitter(peak=1)
# This many packets give the best MCS's throughput to a few percent.
TRIALS = 20
PATTERNS: dict[str, Sequence[float]] = {
    "−4 and 12 dB in turn": [-4, 12],
    "−4 to 12 dB and back, by 4 dB": [-4, 0, 4, 8, 12, 8, 4, 0],
    "at random from −4 to 12 dB": random.Random(15).sample(range(-4, 13), 8),
}


class Modem:
    """With `fixed_peak`, an SNR is that of MCS 0, and rows with a higher peak get less."""

    def __init__(self, fixed_peak: bool, seed: int) -> None:
        self.fixed_peak, self.rng = fixed_peak, np.random.default_rng(seed)
        self.receiver = zrm.Receiver()

    def hear(
        self, payload: bytes, mcs: int, snr_db_at: Callable[[float], float]
    ) -> list[zrm.Packet]:
        """`snr_db_at` takes the seconds since the burst began."""
        signal = np.pad(TRANSMITTER.burst(payload, mcs=mcs), 1000)
        peak_db = TABLE[0 if self.fixed_peak else mcs].peak_db
        # The SNR is looked up once in each millisecond.
        step = round(RATE / 1000)
        snr_db = [snr_db_at(max(first - 1000, 0) / RATE) for first in range(0, len(signal), step)]
        gain = np.repeat(10 ** ((np.array(snr_db) + peak_db) / 20), step)[: len(signal)]
        return list(self.receiver.process(signal * gain + complex_noise(self.rng, signal.shape)))


@functools.cache
def best_bit_rate(snr_db: float, fixed_peak: bool) -> float:
    modem, best = Modem(fixed_peak, 0), 0.0
    for mcs, row in reversed(list(enumerate(TABLE))):
        margin_db = snr_db - fixed_peak * (row.peak_db - TABLE[0].peak_db) - row.snr_db
        # Two decibels under its threshold, a row delivers nothing.
        if row.bit_rate(RATE) > best and margin_db > -2:
            payloads = (modem.rng.bytes(1000) for _ in range(TRIALS))
            arrived = sum(len(modem.hear(each, mcs, lambda _: snr_db)) for each in payloads)
            best = max(best, row.bit_rate(RATE) * arrived / TRIALS)
    return best


def share(levels: Sequence[float], dwell: float, fixed_peak: bool, steps: int, seed: int) -> float:
    def snr_db_at(start: float, offset: float = 0) -> float:
        return levels[int((start + offset) / dwell) % len(levels)]

    modem, a, b = Modem(fixed_peak, seed), zrm.Link(1, 2, RATE), zrm.Link(2, 1, RATE)
    arrivals: list[tuple[float, float, zrm.Link, zrm.Packet]] = []
    on_air: dict[zrm.Link, list[tuple[float, float]]] = {a: [], b: []}
    delivered = 0
    for tick in range(math.ceil(steps * dwell / POLL_SECONDS)):
        now = tick * POLL_SECONDS
        while arrivals and arrivals[0][1] <= now:
            start, end, listener, packet = arrivals.pop(0)
            if not any(first < end and start < last for first, last in on_air[listener][-8:]):
                delivered += len(listener.receive(packet, end))
        while a.send(bytes(1000)):
            pass
        for sender, listener in (a, b), (b, a):
            end = now
            for payload, mcs in sender.poll(now):
                start, end = end, end + zrm.Waveform().burst_len(len(payload), mcs) / RATE
                on_air[sender].append((start, end))
                if modem.rng.random() >= VANISHING:
                    packets = modem.hear(payload, mcs, functools.partial(snr_db_at, start))
                    arrivals += [(start, end, listener, packet) for packet in packets]
        arrivals.sort(key=lambda arrival: arrival[1])
    best = sum(best_bit_rate(levels[step % len(levels)], fixed_peak) for step in range(steps))
    return 8000 * delivered / (best * dwell)


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--dwell", type=float, nargs="+", default=[2, 10], metavar="SECONDS")
    parser.add_argument("--seconds", type=float, default=80, help="of air time for each figure")
    parser.add_argument("--seed", type=int, default=1)
    arguments = parser.parse_args()
    print_header("the SNR steps", "held fixed", *(f"every {each:g} s" for each in arguments.dwell))
    for name, levels in PATTERNS.items():
        for fixed_peak in (True, False):
            shares = (
                share(levels, dwell, fixed_peak, round(arguments.seconds / dwell), arguments.seed)
                for dwell in arguments.dwell
            )
            print_row(name, "peak" if fixed_peak else "mean", *(f"{each:.0%}" for each in shares))


if __name__ == "__main__":
    main()
