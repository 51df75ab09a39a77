"""Packet loss of the default waveform, and its bursts' peaks."""

import os
from concurrent.futures import ThreadPoolExecutor
from typing import Any

import numpy as np
from gnuradio import zrm
from gnuradio.zrm._core.arrays import mean_power, to_db
from measuring import print_header, print_row
from scipy import signal

THREE_TAPS = (0.7, 0, 0, 1j, 0, 0, 0, -0.5)
RUNS, PACKETS = 20, 250
CASES: list[tuple[str, dict[str, Any], int, list[float]]] = [
    ("AWGN", {}, 1024, [-3, -2.5, -2, -1]),
    ("AWGN, no retries", {}, 0, [-2, -1]),
    ("taps (0.7, j, −0.5) at (0, 3, 7)", {"taps": THREE_TAPS}, 1024, [2, 3, 4.5]),
    ("DC 10 dB over the signal", {"dc_db": 10}, 1024, [-2, -1]),
    ("phase noise of 0.001 bins", {"phase_noise": 1e-3}, 1024, [0, 3]),
    ("those taps, fading at 0.002 bins", {"taps": THREE_TAPS, "doppler": 2e-3}, 1024, [10, 15]),
]


def lost_in_run(seed: int, snr_db: float, retries: int, settings: dict[str, Any]) -> int:
    """Each run has its own offsets, within 4 bins and 100 ppm."""
    rng, transmitter = np.random.default_rng(seed), zrm.Transmitter()
    payloads = [rng.bytes(100) for _ in range(PACKETS)]
    stream = np.concatenate(
        [np.pad(transmitter.burst(each), (rng.integers(800), 0)) for each in payloads]
    )
    offsets = {"frequency_offset": rng.uniform(-4, 4), "clock_ppm": rng.uniform(-100, 100)}
    receiver = zrm.Receiver(retries=retries)
    heard = zrm.Channel(snr_db=snr_db, seed=seed, **offsets, **settings).apply(stream)
    return len(
        set(payloads) - {each.payload for each in receiver.process(heard) + receiver.flush()}
    )


def highest_peak_db(size: int, count: int) -> float:
    rng, transmitter = np.random.default_rng(0), zrm.Transmitter()
    peaks = []
    for sequence in range(count):
        burst = transmitter.burst(rng.bytes(size), sequence)
        fine = signal.resample(np.pad(burst, 80), 8 * (len(burst) + 160))
        peaks.append(np.abs(fine).max() ** 2 / mean_power(burst))
    return float(to_db(max(peaks)))


def main() -> None:
    print_header("channel", f"lost of {RUNS * PACKETS} packets of 100 bytes, by SNR")
    with ThreadPoolExecutor(os.cpu_count()) as pool:
        for name, settings, retries, snrs in CASES:
            cells = []
            for snr_db in snrs:
                runs = [
                    pool.submit(lost_in_run, seed, snr_db, retries, settings)
                    for seed in range(RUNS)
                ]
                cells.append(
                    f"{snr_db:g} dB: {sum(run.result() for run in runs)}".replace("-", "−")
                )
            print_row(name, "; ".join(cells))
    print_header("payload", "bursts", "highest peak over a burst's mean, interpolated 8×")
    for size, count in ((1, 20_000), (10, 20_000), (100, 5000), (4096, 100)):
        print_row(f"{size} bytes", count, f"{highest_peak_db(size, count):.2f} dB")


if __name__ == "__main__":
    main()
