"""How strong the rivals' turbo code is: its loss on BPSK in AWGN, beside the best possible code."""

import numpy as np
from gnuradio.zrm._core.arrays import from_db, to_db
from gnuradio.zrm._simulation import turbo
from gnuradio.zrm._simulation.comparison import MODEM, PAYLOAD_SYMBOLS
from gnuradio.zrm._simulation.monte_carlo import threshold
from gnuradio.zrm._simulation.schemes import is_intact, with_check
from gnuradio.zrm._simulation.words import random_bits
from measuring import print_header, print_row
from scipy import optimize, stats

BATCH, MOST_FRAMES, ENOUGH_LOSSES, TARGET = 500, 3000, 50, 0.01


def limit_db(length: int) -> float:
    """The normal approximation for BPSK (Polyanskiy, Poor and Verdú, 2010)."""
    noise, weights = np.polynomial.hermite_e.hermegauss(61)
    weights /= weights.sum()

    def spare_bits(snr: float) -> float:
        density = 1 - np.logaddexp(0, -2 * snr - 2 * np.sqrt(snr) * noise) / np.log(2)
        capacity = weights @ density
        spread = np.sqrt(length * weights @ (density - capacity) ** 2)
        most = length * capacity - spread * stats.norm.isf(TARGET) + np.log2(length) / 2
        return float(most - turbo.FRAME_BITS)

    snr = optimize.brentq(spare_bits, 0.1, 10)
    return float(to_db(snr * length / turbo.FRAME_BITS / 2))


def lost_of(length: int, ebn0_db: float) -> tuple[int, int]:
    rng, places = np.random.default_rng(0), turbo.rate_matching(length)
    snr, lost, count = 2 * from_db(ebn0_db) * turbo.FRAME_BITS / length, 0, 0
    while count < MOST_FRAMES and lost < ENOUGH_LOSSES:
        frames = with_check(random_bits(rng, BATCH, turbo.FRAME_BITS))
        llrs = np.zeros((BATCH, turbo.CODED_BITS))
        signs = 1 - 2.0 * turbo.encode(frames)[:, places]
        llrs[:, places] = signs + rng.standard_normal(signs.shape) / np.sqrt(snr)
        lost += int((turbo.decode(llrs, is_intact) != frames).any(axis=1).sum())
        count += BATCH
    return lost, count


def main() -> None:
    print_header("rate", "Eb/N0 for 1% loss (95%)", "the best possible code")
    for length, levels in (
        (turbo.CODED_BITS, [0.7, 0.9, 1.1]),
        (PAYLOAD_SYMBOLS * MODEM.code.length, [1.0, 1.2, 1.4]),
    ):
        lost, counts = zip(*(lost_of(length, level) for level in levels), strict=True)
        needed = "{:.2f} dB ({:.2f} to {:.2f})".format(*threshold(levels, lost, counts, TARGET))
        print_row(f"{turbo.FRAME_BITS}/{length}", needed, f"{limit_db(length):.2f} dB")


if __name__ == "__main__":
    main()
