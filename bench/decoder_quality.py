"""How many more word errors the decoder makes than maximum likelihood would.

An error whose word fits the subcarriers at least as well as the one sent is an error of maximum
likelihood too. Counting only those makes each ratio an upper bound.
"""

import argparse
import os
import time
from concurrent.futures import ThreadPoolExecutor
from functools import partial

import numpy as np
from gnuradio import zrm
from gnuradio.zrm._simulation.words import random_trial
from measuring import ebn0_for, print_header, print_machine, print_row, short_codes
from scipy import optimize, stats

LONG_CODES = [
    *(f"II:m={m},q=4" for m in (7, 8, 9, 10)),
    *(f"III:m={m},q=4,k=1" for m in (7, 8, 9, 10)),
    *(f"I:m={m},q=4" for m in (7, 10)),
    "II:m=7,q=8,k=2,p=1",
    "ZRM:m=7,q=2,r=2",
]


def count_errors(
    code: zrm.Code, rate: float, channel: str, erased: float, wanted: int
) -> tuple[float, int, int, int]:
    """Returns Eb/N0, words, errors, and the errors that maximum likelihood shares."""
    ebn0_db = ebn0_for(code, rate, channel, erased)
    rng = np.random.default_rng(1)
    words = errors = shared = 0
    while errors < wanted and words < 3 * wanted / rate:
        trial = random_trial(code, ebn0_db, (1 << 17) // code.length, rng, channel)
        weighted = (
            trial.weighted * (rng.random(trial.weighted.shape) >= erased)
            if erased
            else trial.weighted
        )
        decoded = code.decode(weighted)
        wrong = (decoded != trial.bits).any(axis=1)
        chosen = code.modulate(code.encode(decoded[wrong]))
        lead = (weighted[wrong] * (chosen - trial.sent[wrong]).conj()).real.sum(axis=1)
        words, errors = words + len(wrong), errors + int(wrong.sum())
        shared += int((lead >= -1e-4).sum())
    return ebn0_db, words, errors, shared


def short(errors: int) -> None:
    print_header("channel", "word errors", "codes", "all together", "worst ratio", "of")
    everything = list(short_codes())
    longest = [code for code in everything if code.length == 64 and code.r - code.p > 0]
    for channel, erased, rate, codes in [
        ("awgn", 0.0, 1e-2, everything),
        ("awgn", 0.0, 1e-3, everything),
        ("awgn", 0.0, 1e-4, [code for code in longest if code.bits > 30]),
        ("independent", 0.0, 1e-2, everything),
        ("echoes", 0.0, 1e-2, everything),
        ("awgn", 0.1, 1e-2, [code for code in everything if code.hamming_distance >= 4]),
    ]:
        measure = partial(count_errors, rate=rate, channel=channel, erased=erased, wanted=errors)
        with ThreadPoolExecutor(os.cpu_count()) as pool:
            counts = np.array([result[2:] for result in pool.map(measure, codes)])
        ratios = counts[:, 0] / np.maximum(counts[:, 1], 1)
        label = channel + (f", {erased:.0%} erased" if erased else "")
        overall = counts[:, 0].sum() / counts[:, 1].sum()
        print_row(
            label,
            rate,
            len(codes),
            f"{overall:.3f}",
            f"{ratios.max():.2f}",
            f"`{codes[ratios.argmax()]}`",
        )


def orthogonal_limit(bits: int, word_error_rate: float) -> float:
    """The Eb/N0 that 2^bits orthogonal words need, which no code of that size betters."""
    noise = np.linspace(-8, 8, 2001)
    weights = stats.norm.pdf(noise) * (noise[1] - noise[0])

    def excess(ebn0_db: float) -> float:
        own = np.sqrt(2 * bits * 10 ** (ebn0_db / 10)) + noise
        return float(-weights @ np.expm1(2.0**bits * stats.norm.logcdf(own)) - word_error_rate)

    return float(optimize.brentq(excess, -2, 12))


def long(errors: int) -> None:
    def row(text: str) -> list[str]:
        code = zrm.Code(text)
        ebn0_db, _, wrong, shared = count_errors(code, 1e-2, "awgn", 0, errors)
        figures = (ebn0_db, orthogonal_limit(code.bits, 1e-2))
        return [f"`{code}`", *(f"{db:.1f} dB" for db in figures), f"{shared} of {wrong}"]

    print_header(
        "code",
        "Eb/N0 for 1% word errors",
        "orthogonal words",
        "errors that ML shares",
    )
    with ThreadPoolExecutor(os.cpu_count()) as pool:
        for cells in pool.map(row, LONG_CODES):
            print_row(*cells)


def long_lists(errors: int) -> None:
    """Class II's long default list against a list of 128, on the same words."""
    print_header("code", "Eb/N0", "words", "lost", "with a list of 128", "work over that list's")
    for m, ebn0_db in ((8, 1.2), (9, 1.5), (10, 2.0)):
        code, words = zrm.Code("II", m=m, q=4), 100 * errors
        trial = random_trial(code, ebn0_db, words, np.random.default_rng(4))
        losses, seconds = [], []
        for list_size in (None, 128):
            start = time.process_time()
            decoded = code.decode(trial.weighted, list_size)
            seconds.append(time.process_time() - start)
            losses.append(f"{(decoded != trial.bits).any(axis=1).mean():.2%}")
        print_row(f"`{code}`", f"{ebn0_db} dB", words, *losses, f"{seconds[0] / seconds[1]:.1f}×")


def main() -> None:
    parts = {"short": short, "long": long, "long-lists": long_lists}
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("lengths", choices=parts)
    parser.add_argument("--errors", type=int, default=100)
    arguments = parser.parse_args()
    print_machine()
    parts[arguments.lengths](arguments.errors)


if __name__ == "__main__":
    main()
