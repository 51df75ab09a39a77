"""How far the carrier, the clock and the channel may move within a burst.

Each figure is the most at which 90% of packets arrive, to within a factor of 1.2. Hertz are for
audio, at 4000 samples a second, where a bin is 62.5 Hz and a symbol lasts 20 ms.
"""

from collections.abc import Callable
from typing import Any

import numpy as np
from gnuradio import zrm
from gnuradio.zrm._core.arrays import Floats
from measuring import print_header, print_row

RATE, PACKETS, STEP = 4000, 20, 1.2
Hertz = Callable[[Floats], Floats]


def arrives(mcs: int | None, size: int, hertz: Hertz | None = None, **channel: Any) -> bool:
    rng, receiver, lost = np.random.default_rng(1), zrm.Receiver(), 0
    for seed in range(PACKETS):
        burst = zrm.Transmitter().burst(rng.bytes(size), mcs=mcs)
        if hertz:
            moved = hertz(np.arange(len(burst)) / RATE + rng.uniform(0, 4))
            burst = burst * np.exp(2j * np.pi * np.cumsum(moved - moved[0]) / RATE)
        heard = zrm.Channel(seed=seed, **channel).apply(np.pad(burst, 500))
        lost += not receiver.process(heard) + receiver.flush()
        if lost > PACKETS // 10:
            return False
    return True


def most(holds: Callable[[float], bool], low: float, high: float) -> str:
    while high / low > STEP:
        middle = np.sqrt(low * high)
        low, high = (middle, high) if holds(middle) else (low, middle)
    return f"{float(f'{low:.2g}'):g}"


def print_limits(mcs: int | None, threshold_db: float) -> None:
    def drift(snr_db: float) -> str:
        return most(lambda rate: arrives(mcs, 1000, lambda t: rate * t, snr_db=snr_db), 0.01, 200)

    def bears_steps(step: float) -> bool:
        return arrives(mcs, 200, lambda t: step * (t // 2 % 2), snr_db=20)

    print_row(
        "format 1" if mcs is None else mcs,
        drift(threshold_db + 2),
        drift(20),
        most(bears_steps, 0.2, 60),
        most(lambda ppm: arrives(mcs, 1000, snr_db=20, clock_ppm=ppm), 100, 10_000),
        most(lambda bins: arrives(mcs, 126, snr_db=30, doppler=bins), 1e-3, 0.3),
    )


def main() -> None:
    drifts = ("drift in Hz/s, 2 dB over the threshold", "at 20 dB")
    print_header("MCS", *drifts, "steps in Hz", "clock in ppm", "Doppler shift in bins")
    for row in zrm.mcs_table():
        print_limits(int(row.mcs), row.snr_db)
    print_limits(None, -2.5)


if __name__ == "__main__":
    main()
