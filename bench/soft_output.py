"""How well the LLRs predict their own errors, and what an outer code gains from them."""

import argparse
import os
from concurrent.futures import ThreadPoolExecutor
from functools import partial

import convolutional
import numpy as np
from gnuradio import fec, zrm
from gnuradio.zrm._core.arrays import complex_noise
from gnuradio.zrm._simulation.flowgraphs import run_blocks
from gnuradio.zrm._simulation.words import noise_variance_at, random_bits, random_trial
from measuring import ebn0_for, print_header, print_row, short_codes
from scipy.special import expit

# The beam search's rule for unlisted words was fitted to the short codes and to these, in AWGN.
FITTED_LONG_CODES = ["II:m=7,q=4", "III:m=7,q=4,k=1", "II:m=8,q=4"]
FITTED_SEED = 2
# It has seen none of these: a larger q or k, or another class at that length.
HELD_OUT_CODES = [
    "II:m=5,q=16",
    "III:m=5,q=16,k=1,p=3",
    "II:m=6,q=2,k=3,r=2",
    "II:m=7,q=2",
    "II:m=7,q=8,p=1",
    "II:m=7,q=4,k=1,p=1",
    "I:m=8,q=4",
    "ZRM:m=7,q=2,r=2",
]
# These have exact lists, and a rule with no fitted constant.
EXACT_CODES = ["II:m=4,q=4", "II:m=5,q=4", "II:m=4,q=8", "II:m=5,q=8"]
HELD_OUT_SEED = 11


def predicted_over_true(
    code: zrm.Code, rate: float, channel: str, seed: int, errors: int
) -> tuple[float, float]:
    """For bits, and for words."""
    ebn0_db = ebn0_for(code, rate, channel)
    trial = random_trial(code, ebn0_db, int(errors / rate), np.random.default_rng(seed), channel)
    llrs, reliability = code.decode_soft(
        trial.weighted, trial.noise_variance, return_reliability=True
    )
    wrong_bits = ((llrs > 0) != trial.bits).sum()
    wrong_words = (code.decode(trial.weighted) != trial.bits).any(axis=1).sum()
    return expit(-np.abs(llrs)).sum() / wrong_bits, (1 - reliability).sum() / wrong_words


def calibration(groups: list[tuple[str, list[zrm.Code], str, int]], errors: int) -> None:
    print_header(
        "codes", "channel", "word errors", "predicted over true bit errors", "and word errors"
    )
    for name, codes, channel, seed in groups:
        for rate in (0.1, 0.01):
            measure = partial(
                predicted_over_true, rate=rate, channel=channel, seed=seed, errors=errors
            )
            with ThreadPoolExecutor(os.cpu_count()) as pool:
                ratios = np.array(list(pool.map(measure, codes)))
            ranges = (f"{each.min():.2f} to {each.max():.2f}" for each in ratios.T)
            print_row(f"{len(codes)}, {name}", channel, rate, *ranges)


def fitted(errors: int) -> None:
    groups = {
        "up to 64 subcarriers": list(short_codes()),
        "128 and 256": list(map(zrm.Code, FITTED_LONG_CODES)),
    }
    calibration([(name, codes, "awgn", FITTED_SEED) for name, codes in groups.items()], errors)


def held_out(errors: int) -> None:
    groups = {"exact lists": EXACT_CODES, "held out": HELD_OUT_CODES}
    calibration(
        [
            (name, list(map(zrm.Code, texts)), channel, HELD_OUT_SEED)
            for name, texts in groups.items()
            for channel in ("awgn", "independent")
        ],
        errors,
    )


def outer_code() -> None:
    """The LLRs go into gr-fec's decoder as they are, through a random interleaver."""
    code, frame, frames, rng = zrm.Code("standard"), 2034, 400, np.random.default_rng(3)
    bits = random_bits(rng, frames, frame)
    coded = convolutional.encode(bits).ravel()
    order = rng.permutation(len(coded))
    sent = code.modulate(code.encode(coded[order].reshape(-1, code.bits)))
    print_header(
        f"Eb/N0 of `{code}`", "its own bit errors", "after Viterbi on its bits", "on its LLRs"
    )
    for ebn0_db in (0.0, 0.5, 1.0):
        variance = noise_variance_at(ebn0_db, code.rate)
        llrs = np.empty(len(coded), np.float32)
        llrs[order] = code.decode_soft(
            sent + complex_noise(rng, sent.shape, variance), variance
        ).ravel()
        rates = [((llrs > 0) != coded).mean()]
        for soft in (np.sign(llrs), llrs):
            decoder = fec.extended_decoder(convolutional.viterbi_decoder(frame), None, None, "11")
            decoded = run_blocks(soft, decoder, dtype=np.uint8)
            rates.append((decoded != bits.ravel()[: len(decoded)]).mean())
        print_row(f"{ebn0_db} dB", *(f"{rate:.1e}" for rate in rates))


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--only", choices=["outer", "fitted", "held-out"])
    parser.add_argument("--errors", type=int, default=300, help="word errors for each figure")
    arguments = parser.parse_args()
    if arguments.only in (None, "outer"):
        outer_code()
    if arguments.only in (None, "fitted"):
        fitted(arguments.errors)
    if arguments.only in (None, "held-out"):
        held_out(arguments.errors)


if __name__ == "__main__":
    main()
