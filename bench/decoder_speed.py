"""The decoder and the encoder against their peers, per CPU-second, in one run."""

import argparse
import ctypes
import subprocess
import sys
import tempfile
from functools import partial
from pathlib import Path
from typing import Any

import convolutional
import numpy as np
from gnuradio import blocks, fec, fft, gr, zrm
from gnuradio.zrm._core.arrays import complex_noise
from gnuradio.zrm._simulation.words import random_bits, random_trial
from measuring import (
    Timer,
    best_rates,
    call_timer,
    ebn0_for,
    flowgraph_timer,
    print_header,
    print_machine,
    print_row,
    short_codes,
)
from numpy.typing import NDArray

RNG = np.random.default_rng(0)
STANDARD = zrm.Code("II:m=5,q=4")


def endless(source: Any, count: int, *chain: Any) -> list[Any]:
    """`count` items from a repeating source through the chain, into a null sink."""
    before = source.output_signature().sizeof_stream_item(0)
    after = (chain[-1] if chain else source).output_signature().sizeof_stream_item(0)
    return [source, blocks.head(before, count), *chain, blocks.null_sink(after)]


def from_file(folder: Path, items: NDArray[Any], repeats: int, block: Any) -> list[Any]:
    """The items, one to a row and repeated, from a File Source through the block to a null sink."""
    path = folder / "items"
    np.concatenate([items] * repeats).tofile(path)
    return [blocks.file_source(items[0].nbytes, str(path), False), block, blocks.null_sink(1)]


def viterbi_timer(frame: int, folder: Path | None = None) -> Timer:
    """Reads from memory, or from a file in `folder`."""
    coded = convolutional.encode(random_bits(RNG, 16, frame)).ravel() * 2.0 - 1
    soft = (coded + 0.63 * RNG.standard_normal(len(coded))).astype(np.float32)
    repeats = 100_000 // frame

    def chain() -> list[Any]:
        decoder = fec.extended_decoder(convolutional.viterbi_decoder(frame), None, None, "11")
        if folder:
            return from_file(folder, soft, repeats, decoder)
        return endless(blocks.vector_source_f(soft.tolist(), True), repeats * len(soft), decoder)

    return flowgraph_timer(repeats * 16 * frame, chain)


def against_viterbi(timers: list[Timer], folder: Path | None = None) -> list[float]:
    """Viterbi gets the best of three frame lengths."""
    rates = best_rates([*(viterbi_timer(frame, folder) for frame in (512, 2048, 8192)), *timers])
    print(f"\ngr-fec's Viterbi decoder: {max(rates[:3]) / 1e6:.1f} Mb/s")
    return [rate / max(rates[:3]) for rate in rates[3:]]


def decoder_timer(
    code: zrm.Code, ebn0_db: float, carriers: int = 1 << 20, target: str = ""
) -> Timer:
    weighted = random_trial(code, ebn0_db, carriers // code.length, RNG).weighted

    def decode() -> None:
        zrm.set_simd_target(target)
        code.decode(weighted)
        zrm.set_simd_target()

    return call_timer(len(weighted) * code.bits, decode)


def block_timer(ebn0_db: float, folder: Path) -> Timer:
    trial, repeats = random_trial(STANDARD, ebn0_db, 1 << 13, RNG), 32
    return flowgraph_timer(
        repeats * trial.bits.size,
        lambda: from_file(folder, trial.weighted, repeats, zrm.soft_decoder(STANDARD)),
    )


def soft_timer(ebn0_db: float, target: str) -> Timer:
    trial = random_trial(STANDARD, ebn0_db, 1 << 13, RNG)

    def decode() -> None:
        zrm.set_simd_target(target)
        STANDARD.decode_soft(trial.weighted, trial.noise_variance)
        zrm.set_simd_target()

    return call_timer(trial.bits.size, decode)


def standard_code() -> None:
    targets = zrm.simd_targets()
    ratios = against_viterbi(
        [
            timer(ebn0_db, target=target)
            for target in targets
            for timer in (partial(decoder_timer, STANDARD), soft_timer)
            for ebn0_db in (4, 8)
        ]
    )
    print_header(f"`{STANDARD}`", "4 dB", "8 dB", "soft output, 4 dB", "soft output, 8 dB")
    for target, row in zip(targets, np.reshape(ratios, (len(targets), -1)), strict=True):
        print_row(target, *(f"{ratio:.2f}×" for ratio in row))


def block_against_block() -> None:
    with tempfile.TemporaryDirectory() as name:
        folder = Path(name)
        ratios = against_viterbi([block_timer(ebn0_db, folder) for ebn0_db in (4, 8)], folder)
    print_header("from a File Source", "4 dB", "8 dB")
    print_row("`soft_decoder`", *(f"{ratio:.2f}×" for ratio in ratios))


def every_short_code() -> None:
    timers = {code: decoder_timer(code, ebn0_for(code, 1e-3), 1 << 17) for code in short_codes()}
    rough = dict(zip(timers, best_rates(list(timers.values()), 3), strict=True))
    ranking = sorted(rough, key=rough.__getitem__)
    slowest = ranking[:25]
    *ratios, median = against_viterbi(
        [timers[code] for code in (*slowest, ranking[len(ranking) // 2])]
    )
    slow = sum(ratio < 0.1 for ratio in ratios)
    print(
        f"{len(timers)} codes at a word error rate of 1e-3: median {median:.2f}×; {slow} under 0.1×"
    )
    print_header("code", "against Viterbi")
    for index in np.argsort(ratios)[: slow + 1]:
        print_row(f"`{slowest[index]}`", f"{ratios[index]:.3f}×")


def against_exhaustion() -> None:
    build = Path(sys.prefix).parent
    subprocess.run(
        ["cmake", "--build", build, "--target", "exhaustive"], check=True, stdout=subprocess.DEVNULL
    )
    rivals = ctypes.CDLL(str(build / "bench/libexhaustive.so"))
    code = zrm.Code("II:m=6,q=4")
    signs = code.modulate(list(zrm.coset_representatives(code))).real.copy()
    words = random_trial(code, 3.5, 100, RNG).weighted
    metrics = np.zeros((2, len(words)), np.float32)
    timers = [
        call_timer(
            len(words) * code.bits,
            partial(rival, words.ctypes, len(words), signs.ctypes, len(signs), best.ctypes),
        )
        for rival, best in zip((rivals.textbook, rivals.tuned), metrics, strict=True)
    ]
    levels = (3.0, 3.5, 4.0, 8.0)
    textbook, tuned, *ours = best_rates([*timers, *(decoder_timer(code, db) for db in levels)])
    found = (words * code.modulate(code.encode(code.decode(words))).conj()).real.sum(axis=1)
    if not np.allclose(found, metrics, rtol=1e-4):
        raise SystemExit("the decoders disagree")
    print_header(f"`{code}`", "against the textbook transform", "against a tuned one")
    for ebn0_db, rate in zip(levels, ours, strict=True):
        print_row(f"{ebn0_db} dB", f"{rate / textbook:.0f}×", f"{rate / tuned:.0f}×")


def encoder_over_fft(code: zrm.Code) -> float:
    size, count = 2 * code.length, (1 << 23) // code.length
    bits = random_bits(RNG, 1024 * code.bits).tolist()

    def ours() -> list[Any]:
        return endless(
            blocks.vector_source_b(bits, True),
            count * code.bits,
            zrm.coset_encoder(code),
            zrm.ofdm_mapper(code),
        )

    def theirs() -> list[Any]:
        return endless(
            blocks.null_source(size * gr.sizeof_gr_complex),
            count,
            fft.fft_vcc(size, False, [], True),
        )

    encoder, transform = best_rates([flowgraph_timer(count, chain) for chain in (ours, theirs)])
    return encoder / transform


def encoder_against_fft() -> None:
    print_header("encoder and mapper", "against `fft_vcc`")
    for code in map(zrm.Code, ["II:m=5,q=4", "III:m=6,q=4,k=1", "II:m=8,q=4"]):
        print_row(f"`{code}`", f"{encoder_over_fft(code):.2f}×")


def growth() -> None:
    """Noise alone is the worst case: no pass of the search can stop early."""
    codes = [zrm.Code("II", m=m, q=4) for m in range(5, 11)]
    noises = [complex_noise(RNG, ((1 << 15) // code.length, code.length)) for code in codes]
    rates = best_rates(
        [
            call_timer(len(noise), partial(code.decode, noise, 128))
            for code, noise in zip(codes, noises, strict=True)
        ]
    )
    print_header("code", "a word of noise, with a list of 128", "that over n·log2 n")
    for code, rate in zip(codes, rates, strict=True):
        print_row(
            f"`{code}`", f"{1e6 / rate:.0f} µs", f"{1e9 / rate / code.length / code.m:.0f} ns"
        )


def main() -> None:
    parts = {
        "standard": standard_code,
        "block": block_against_block,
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
