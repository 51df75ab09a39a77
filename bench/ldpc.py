"""The LDPC encoder against py3gpp's, and the decoder against published curves.

The encoder's check needs `./run python -m pip install py3gpp`.
"""

import argparse
import importlib
import importlib.util

import numpy as np
from gnuradio.zrm._zrm import _LdpcCode
from measuring import print_header, print_row

# The word error rates that AFF3CT publishes for rate 1/2, by information bits and Eb/N0 in dB.
# They are for BPSK and 10 layered iterations of the sum-product algorithm, in floating point.
PUBLISHED = {
    512: {1.0: 0.505, 1.5: 0.0738, 2.0: 0.00365},
    6144: {1.1: 0.327, 1.2: 0.0664, 1.3: 0.0101},
}
# Information bits, a rate, and an Eb/N0 at which only an error floor would lose words.
FLOORS = [
    (8032, 1 / 3, 0.8),
    (8032, 3 / 4, 3),
    (4000, 1 / 2, 2),
    (832, 1 / 5, 1.6),
    (832, 5 / 6, 5),
]
BATCH, FLOOR_BATCHES = 200, 100


def check_encoder(rng: np.random.Generator) -> None:
    """The longest block of each lifting size in each graph. py3gpp takes none of 640 or less."""
    peer = importlib.import_module("py3gpp")
    longest = {(bits > 3840, _LdpcCode(bits).lifting_size): bits for bits in range(641, 8449)}
    for (is_graph_1, size), count in longest.items():
        bits = rng.integers(0, 2, count)
        block = np.full(((22 if is_graph_1 else 10) * size, 1), -1)
        block[:count, 0] = bits
        theirs = peer.nrLDPCEncode(block, 1 if is_graph_1 else 2)[:, 0]
        if not np.array_equal(_LdpcCode(count).encode(bits), theirs[theirs >= 0]):
            raise SystemExit(f"the encoders differ for {count} bits")
    print(f"The encoder agrees with py3gpp for {len(longest)} pairs of graphs and lifting sizes.")


def wrong_in_a_batch(
    count: int, rate: float, ebn0_db: float, iterations: int, rng: np.random.Generator
) -> int:
    code, variance = _LdpcCode(count), 10 ** (-ebn0_db / 10) / (2 * rate)
    bits = rng.integers(0, 2, (BATCH, count), np.uint8)
    sent = code.encode(bits)[:, : round(count / rate)]
    noise = variance**0.5 * rng.standard_normal(sent.shape, np.float32)
    llrs = np.zeros((BATCH, code.length), np.float32)
    llrs[:, : sent.shape[1]] = 2 / variance * (noise + sent + sent - 1)
    return int((code.decode(llrs, iterations)[0] != bits).any(axis=1).sum())


def word_error_rate(count: int, ebn0_db: float, errors: int, rng: np.random.Generator) -> float:
    words = wrong = 0
    while wrong < errors:
        wrong += wrong_in_a_batch(count, 1 / 2, ebn0_db, 10, rng)
        words += BATCH
    return wrong / words


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--errors", type=int, default=100, help="wrong words that end a point")
    errors, rng = parser.parse_args().errors, np.random.default_rng(0)
    if importlib.util.find_spec("py3gpp"):
        check_encoder(rng)
    else:
        print("py3gpp is not installed, so the encoder is not checked.")
    print_header("information bits", "Eb/N0 in dB", "word error rate", "published")
    for count, curve in PUBLISHED.items():
        for ebn0_db, published in curve.items():
            print_row(
                count, ebn0_db, f"{word_error_rate(count, ebn0_db, errors, rng):.3g}", published
            )
    print_header("information bits", "rate", "Eb/N0 in dB", f"lost of {BATCH * FLOOR_BATCHES}")
    for count, rate, ebn0_db in FLOORS:
        lost = sum(wrong_in_a_batch(count, rate, ebn0_db, 30, rng) for _ in range(FLOOR_BATCHES))
        print_row(count, f"{rate:.2f}", ebn0_db, lost)


if __name__ == "__main__":
    main()
