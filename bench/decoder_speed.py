"""The decoder and the encoder against their peers, per CPU-second, in one run."""

import argparse
import ctypes
import subprocess
import sys
from functools import partial
from pathlib import Path
from typing import Any

import numpy as np
from gnuradio import blocks, fec, fft, gr, zrm
from gnuradio.zrm._arrays import complex_noise
from gnuradio.zrm._simulation import convolutional
from gnuradio.zrm._simulation.words import random_bits, random_trial
from measuring import (
    cpu_seconds,
    ebn0_for,
    flowgraph_seconds,
    print_header,
    print_machine,
    print_row,
    short_codes,
)

RNG = np.random.default_rng(0)
STANDARD = zrm.Code("II:m=5,q=4")


def endless(source: Any, count: int, *chain: Any) -> list[Any]:
    """`count` items from a repeating source through the chain, into a null sink."""
    before = source.output_signature().sizeof_stream_item(0)
    after = (chain[-1] if chain else source).output_signature().sizeof_stream_item(0)
    return [source, blocks.head(before, count), *chain, blocks.null_sink(after)]


def viterbi_rate() -> float:
    """At the best of several frame lengths."""
    rates = []
    for frame in (512, 2048, 8192):
        coded = convolutional.encode(random_bits(RNG, 16, frame)).ravel() * 2.0 - 1
        soft = (coded + 0.63 * RNG.standard_normal(len(coded))).tolist()
        repeats = 400_000 // frame

        def chain(
            frame: int = frame, soft: list[float] = soft, repeats: int = repeats
        ) -> list[Any]:
            decoder = fec.extended_decoder(convolutional.viterbi_decoder(frame), None, None, "11")
            return endless(blocks.vector_source_f(soft, True), repeats * len(soft), decoder)

        rates.append(repeats * 16 * frame / flowgraph_seconds(chain, 3))
    return max(rates)


def decoding_rate(code: zrm.Code, ebn0_db: float, carriers: int = 1 << 21) -> float:
    weighted = random_trial(code, ebn0_db, carriers // code.length, RNG).weighted
    return float(len(weighted) * code.bits / cpu_seconds(partial(code.decode, weighted)))


def block_rate(ebn0_db: float) -> float:
    carriers = random_trial(STANDARD, ebn0_db, 1 << 14, RNG).weighted.ravel().tolist()
    count = 1 << 20
    return float(
        count
        * STANDARD.bits
        / flowgraph_seconds(
            lambda: endless(
                blocks.vector_source_c(carriers, True, STANDARD.length),
                count,
                zrm.soft_decoder(STANDARD),
            )
        )
    )


def against_viterbi() -> None:
    viterbi = viterbi_rate()
    print(f"gr-fec's Viterbi decoder: {viterbi / 1e6:.1f} Mb/s")
    print_header(f"`{STANDARD}`", "4 dB", "8 dB")
    for target in zrm.simd_targets():
        zrm.set_simd_target(target)
        print_row(target, *(f"{decoding_rate(STANDARD, db) / viterbi:.2f}×" for db in (4, 8)))
    zrm.set_simd_target()
    print_row("the block, in a flowgraph", *(f"{block_rate(db) / viterbi:.2f}×" for db in (4, 8)))
    trials = [random_trial(STANDARD, db, 1 << 13, RNG) for db in (4, 8)]
    seconds = [
        cpu_seconds(partial(STANDARD.decode_soft, t.weighted, t.noise_variance)) for t in trials
    ]
    print_row("soft output", *(f"{trials[0].bits.size / s / viterbi:.2f}×" for s in seconds))


def every_short_code() -> None:
    viterbi = viterbi_rate()
    rates = {code: decoding_rate(code, ebn0_for(code, 1e-3), 1 << 17) for code in short_codes()}
    ranking = sorted(rates, key=rates.__getitem__)
    slow = sum(rate < 0.1 * viterbi for rate in rates.values())
    print(f"\n{len(rates)} codes at a word error rate of 1e-3; {slow} are under 0.1×")
    print_header("code", "bits", "against Viterbi")
    for code in [*ranking[: max(slow, 5)], ranking[len(ranking) // 2]]:
        print_row(f"`{code}`", code.bits, f"{rates[code] / viterbi:.3f}×")


def against_exhaustion() -> None:
    build = Path(sys.prefix).parent
    subprocess.run(
        ["cmake", "--build", build, "--target", "exhaustive"], check=True, stdout=subprocess.DEVNULL
    )
    rivals = ctypes.CDLL(str(build / "bench/libexhaustive.so"))
    code = zrm.Code("II:m=6,q=4")
    signs = code.modulate(list(zrm.coset_representatives(code))).real.copy()
    print_header(f"`{code}`", "ours", "against the textbook transform", "against a tuned one")
    for ebn0_db in (3.0, 3.5, 4.0, 8.0):
        ours = code.bits / decoding_rate(code, ebn0_db)
        words = random_trial(code, ebn0_db, 300, RNG).weighted
        found = (words * code.modulate(code.encode(code.decode(words))).conj()).real.sum(axis=1)
        ratios = []
        for rival in (rivals.textbook, rivals.tuned):
            best = np.zeros(len(words), np.float32)
            seconds = cpu_seconds(
                partial(rival, words.ctypes, len(words), signs.ctypes, len(signs), best.ctypes)
            )
            if np.isclose(found, best, rtol=1e-4).mean() < 0.99:
                raise SystemExit("the decoders disagree")
            ratios.append(f"{seconds / len(words) / ours:.0f}×")
        print_row(f"{ebn0_db} dB", f"{ours * 1e6:.2f} µs", *ratios)


def encoder_against_fft() -> None:
    print_header("encoder and mapper", "FFT", "against `fft_vcc`")
    for code in map(zrm.Code, ["II:m=5,q=4", "III:m=6,q=4,k=1", "II:m=8,q=4"]):
        size, count = 2 * code.length, (1 << 25) // code.length
        bits = random_bits(RNG, 1024 * code.bits).tolist()

        def ours(code: zrm.Code = code, bits: list[int] = bits, count: int = count) -> list[Any]:
            return endless(
                blocks.vector_source_b(bits, True),
                count * code.bits,
                zrm.coset_encoder(code),
                zrm.ofdm_mapper(code),
            )

        def theirs(size: int = size, count: int = count) -> list[Any]:
            return endless(
                blocks.null_source(size * gr.sizeof_gr_complex),
                count,
                fft.fft_vcc(size, False, [], True),
            )

        print_row(f"`{code}`", size, f"{flowgraph_seconds(theirs) / flowgraph_seconds(ours):.2f}×")


def growth() -> None:
    print_header("code", "at 4 dB", "on noise alone", "that over n·log2 n")
    for code in (zrm.Code("II", m=m, q=4) for m in range(5, 11)):
        noise = complex_noise(RNG, ((1 << 15) // code.length, code.length))
        worst = cpu_seconds(partial(code.decode, noise)) / len(noise)
        usual = code.bits / decoding_rate(code, 4, 1 << 17)
        print_row(
            f"`{code}`",
            f"{usual * 1e6:.1f} µs",
            f"{worst * 1e6:.0f} µs",
            f"{worst * 1e9 / code.length / code.m:.0f} ns",
        )


def main() -> None:
    parts = {
        "viterbi": against_viterbi,
        "short": every_short_code,
        "exhaustive": against_exhaustion,
        "encoder": encoder_against_fft,
        "growth": growth,
    }
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--only", choices=parts)
    only = parser.parse_args().only
    print_machine()
    for part in [parts[only]] if only else parts.values():
        part()


if __name__ == "__main__":
    main()
