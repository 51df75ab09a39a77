"""How well the LLRs predict their own errors, and what an outer code gains from them."""

import os
from concurrent.futures import ThreadPoolExecutor
from functools import partial

import numpy as np
from gnuradio import fec, zrm
from gnuradio.zrm._core.arrays import complex_noise
from gnuradio.zrm._simulation import convolutional
from gnuradio.zrm._simulation.flowgraphs import run_blocks
from gnuradio.zrm._simulation.words import noise_variance_at, random_bits, random_trial
from measuring import ebn0_for, print_header, print_row, short_codes
from scipy.special import expit


def predicted_over_true(code: zrm.Code, rate: float) -> tuple[float, float]:
    """For bits, and for words."""
    trial = random_trial(code, ebn0_for(code, rate), int(300 / rate), np.random.default_rng(2))
    llrs, reliability = code.decode_soft(
        trial.weighted, trial.noise_variance, return_reliability=True
    )
    wrong_words = (code.decode(trial.weighted) != trial.bits).any(axis=1).sum()
    return expit(-np.abs(llrs)).sum() / ((llrs > 0) != trial.bits).sum(), (
        1 - reliability
    ).sum() / wrong_words


def calibration() -> None:
    print_header("codes", "word errors", "predicted over true bit errors", "and word errors")
    long_codes = [zrm.Code(text) for text in ("II:m=7,q=4", "III:m=7,q=4,k=1", "II:m=8,q=4")]
    for name, codes in (("up to 64 subcarriers", list(short_codes())), ("128 and 256", long_codes)):
        for rate in (0.1, 0.01):
            with ThreadPoolExecutor(os.cpu_count()) as pool:
                ratios = np.array(list(pool.map(partial(predicted_over_true, rate=rate), codes)))
            print_row(
                f"{len(codes)}, {name}",
                rate,
                *(f"{each.min():.2f} to {each.max():.2f}" for each in ratios.T),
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


if __name__ == "__main__":
    outer_code()
    calibration()
