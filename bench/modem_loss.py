"""Packet loss of the default waveform, and its bursts' peaks.

Each burst has its own timing, fading, noise and CFO of up to 4 bins, and a clock offset of 100 ppm.
"""

from typing import Any

import numpy as np
from gnuradio import zrm
from gnuradio.zrm._core.arrays import mean_power, to_db
from measuring import print_header, print_row
from scipy import signal

THREE_TAPS = (0.7, 0, 0, 1j, 0, 0, 0, -0.5)
PACKETS = 2000
CASES: list[tuple[str, dict[str, Any], int, list[float]]] = [
    ("AWGN", {}, 1024, [-3, -2.5, -2, -1]),
    ("AWGN, no retries", {}, 0, [-2, -1]),
    ("taps (0.7, j, −0.5) at (0, 3, 7)", {"taps": THREE_TAPS}, 1024, [2, 3, 4.5]),
    ("DC 10 dB over the signal", {"dc_db": 10}, 1024, [-2, -1]),
    ("phase noise of 0.001 bins", {"phase_noise": 1e-3}, 1024, [0, 3]),
    ("those taps, fading at 0.002 bins", {"taps": THREE_TAPS, "doppler": 2e-3}, 1024, [10, 15]),
]


def print_losses() -> None:
    print_header("channel", "packets of 100 bytes lost, by SNR")
    for name, settings, retries, snrs in CASES:
        channel = zrm.Channel(clock_ppm=100, **settings)
        curve = zrm.loss_curve(
            "standard", snrs, channel=channel, retries=retries, errors=PACKETS, max_packets=PACKETS
        )
        cells = (
            f"{snr:g} dB: {loss:.2%}" for snr, loss in zip(snrs, curve.loss[:, 0], strict=True)
        )
        print_row(name, "; ".join(cells).replace("-", "−"))


def highest_peak_db(size: int, count: int) -> float:
    rng, transmitter = np.random.default_rng(0), zrm.Transmitter()
    peaks = []
    for sequence in range(count):
        burst = transmitter.burst(rng.bytes(size), sequence)
        fine = signal.resample(np.pad(burst, 80), 8 * (len(burst) + 160))
        peaks.append(np.abs(fine).max() ** 2 / mean_power(burst))
    return float(to_db(max(peaks)))


def main() -> None:
    print_losses()
    print_header("payload", "bursts", "highest peak over a burst's mean, interpolated 8×")
    for size, count in ((1, 20_000), (10, 20_000), (100, 5000), (4096, 100)):
        print_row(f"{size} bytes", count, f"{highest_peak_db(size, count):.2f} dB")


if __name__ == "__main__":
    main()
