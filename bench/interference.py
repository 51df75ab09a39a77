"""What the receiver's front end withstands, beside GNU Radio's own OFDM receiver, and its cost."""

import argparse
import itertools
import tempfile
import threading
import zlib
from collections.abc import Callable, Sequence
from typing import Any

import numpy as np
import stock_modem
from gnuradio import analog, blocks, gr, zrm
from gnuradio.zrm._core.arrays import Samples
from gnuradio.zrm._simulation.flowgraphs import run_blocks
from measuring import best_rates, call_timer, print_header, print_machine, print_row

SIZE, GAP = 100, 1200
STALL_SECONDS = 1
Kind = Callable[[float, np.random.Generator, int], list[Any]]
"""Makes impairments from a level in dB, at random places within a modem's outermost subcarrier."""


def neighbours(level_db: float, _: np.random.Generator, edge: int) -> list[Any]:
    """They start 5 bins beyond the edge. The stock modem leaves them only 2 bins of the band."""
    width = min(8, 32 - edge - 5)
    return [zrm.Neighbour(side * (edge + 5 + width / 2), level_db, width) for side in (-1, 1)]


# Each with the level that the receiver is designed for.
KINDS: dict[str, tuple[Kind, float]] = {
    "a tone": (lambda db, rng, edge: [zrm.Tone(rng.uniform(-edge, edge), db)], 20),
    "three tones, each": (
        lambda db, rng, edge: [zrm.Tone(bins, db) for bins in rng.uniform(-edge, edge, 3)],
        10,
    ),
    "a drifting tone": (
        lambda db, rng, edge: [zrm.Tone(rng.uniform(-edge, edge), db, drift=1e-4)],
        20,
    ),
    "a keyed tone": (
        lambda db, rng, edge: [
            zrm.Tone(rng.uniform(-edge, edge), db, keying=int(rng.integers(1000, 4000)))
        ],
        20,
    ),
    "QPSK one subcarrier wide": (
        lambda db, rng, edge: [zrm.ModulatedSignal(rng.uniform(-edge, edge), db)],
        10,
    ),
    "two neighbours, each": (neighbours, 30),
    "impulses": (lambda db, *_: [zrm.Impulses(db)], 30),
    "gain steps": (lambda db, *_: [zrm.GainSteps(db)], 20),
}
AGCS = {"agc_cc": analog.agc_cc, "agc2_cc": analog.agc2_cc, "agc3_cc": analog.agc3_cc}


class Modem:
    """Sends the same packets through any channel, and counts those that arrive."""

    edge = 16
    snr_db = 8.0

    def __init__(self, packets: int, mcs: int | None = None) -> None:
        self.mcs = mcs
        self.payloads = [np.random.default_rng(i).bytes(SIZE) for i in range(packets)]
        self.stream = np.pad(np.pad(self.bursts(), ((0, 0), (GAP, 0))).ravel(), (0, 4 * GAP))

    def bursts(self) -> Samples:
        transmitter = zrm.Transmitter(zrm.Waveform(mcs=self.mcs))
        return np.array([transmitter.burst(each) for each in self.payloads])

    def receive(self, samples: Samples) -> set[bytes]:
        receiver = zrm.Receiver()
        return {packet.payload for packet in receiver.process(samples) + receiver.flush()}

    def heard(self, impairments: Sequence[Any], seed: int) -> Samples:
        return zrm.Channel(snr_db=self.snr_db, impairments=impairments, seed=seed).apply(
            self.stream
        )

    def lost(self, samples: Samples) -> int:
        return len(set(self.payloads) - self.receive(samples))


class StockModem(Modem):
    """BPSK, at the detector threshold that suits it best. It needs 12 dB to work at all."""

    edge = 26
    snr_db = 20.0

    def bursts(self) -> Samples:
        data = np.frombuffer(b"".join(self.payloads), np.uint8)
        bursts = run_blocks(data, *stock_modem.transmitter(SIZE, 1), dtype=np.complex64)
        return bursts.reshape(len(self.payloads), -1)

    def receive(self, samples: Samples) -> set[bytes]:
        with tempfile.NamedTemporaryFile() as file:
            samples.tofile(file.name)
            return max((self.receive_file(file.name, each) for each in (0.7, 0.9)), key=len)

    def receive_file(self, path: str, threshold: float) -> set[bytes]:
        """After a false header, ofdm_rx may wait for ever for its payload. It is then stopped."""
        graph, sink = gr.top_block(), blocks.vector_sink_b()
        source = blocks.file_source(gr.sizeof_gr_complex, path)
        graph.connect(source, stock_modem.receiver(1, threshold), sink)
        graph.start()
        waiter = threading.Thread(target=graph.wait)
        waiter.start()
        progress = None
        while waiter.is_alive():
            before, progress = progress, (source.nitems_written(0), sink.nitems_read(0))
            if progress == before:
                graph.stop()
            waiter.join(STALL_SECONDS)
        data = bytes(sink.data())
        return {data[first : first + SIZE] for first in range(0, len(data), SIZE)}


def highest_level(modem: Modem, kind: Kind, runs: int = 3) -> str:
    """Bisects to 2 dB, for a loss of 10% over runs with their own frequencies."""

    def holds(level_db: float) -> bool:
        allowed = 0.1 * runs * len(modem.payloads)
        for seed in range(runs):
            impairments = kind(level_db, np.random.default_rng(seed), modem.edge)
            allowed -= modem.lost(modem.heard(impairments, seed))
            if allowed < 0:
                return False
        return True

    low, high = -32, 96
    while high - low > 2:
        middle = (low + high) // 2
        low, high = (middle, high) if holds(middle) else (low, middle)
    return {-32: "none", 94: "over 90"}.get(low, str(low)).replace("-", "−")


def print_levels() -> None:
    modems = [Modem(20), Modem(20, mcs=2), StockModem(20)]
    print_header("dB over the signal for 10% loss", "format 1", "MCS 2", "stock, at 20 dB")
    for name, (kind, _) in KINDS.items():
        print_row(name, *(highest_level(modem, kind) for modem in modems))


def print_pairs(runs: int = 4) -> None:
    """Each row alone, on the diagonal, and with each other row."""
    modem = Modem(50)
    names = [*KINDS, "late key-up", *AGCS]

    def lost_with(*chosen: str) -> int:
        total = 0
        for run in range(runs):
            seed = zlib.crc32(repr((chosen, run)).encode())
            rng = np.random.default_rng(seed)
            kinds = [KINDS[name] for name in chosen if name in KINDS]
            impairments = [each for kind, db in kinds for each in kind(db, rng, modem.edge)]
            samples = modem.heard(impairments + [zrm.LateKeyUp()] * ("late key-up" in chosen), seed)
            for name in set(chosen) & set(AGCS):
                samples = run_blocks(samples, AGCS[name](), dtype=np.complex64)
            total += modem.lost(samples)
        return total

    def is_one_kind(*pair: str) -> bool:
        return all("tone" in n for n in pair) or all("agc" in n or "gain" in n for n in pair)

    losses = {(name, name): lost_with(name) for name in names}
    for pair in itertools.combinations(names, 2):
        if not is_one_kind(*pair):
            losses[pair] = lost_with(*pair)
    print_header(f"lost of {runs * 50}", *(str(i + 1) for i in range(len(names))))
    for i, name in enumerate(names):
        print_row(f"{i + 1}. {name}", *(losses.get((other, name), "") for other in names))


def print_cost() -> None:
    modem, rng = Modem(50), np.random.default_rng(0)
    streams = {"a clean band": modem.heard([], 0)} | {
        name: modem.heard(kind(db, rng, modem.edge), 0) for name, (kind, db) in KINDS.items()
    }

    def timer(samples: Samples) -> Callable[[], float]:
        receiver = zrm.Receiver()
        return call_timer(len(samples), lambda: receiver.process(samples))

    rates = best_rates([timer(samples) for samples in streams.values()], rounds=5)
    print_header("the receiver with", "MS per CPU-second", "share of its clean speed")
    for name, rate in zip(streams, rates, strict=True):
        print_row(name, f"{rate / 1e6:.1f}", f"{rate / rates[0]:.2f}")


def main() -> None:
    parts = {"levels": print_levels, "pairs": print_pairs, "cost": print_cost}
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("parts", nargs="*", help=f"any of {', '.join(parts)} (default all)")
    chosen = parser.parse_args().parts or list(parts)
    if unknown := set(chosen) - set(parts):
        parser.error(f"there is no part {unknown.pop()!r}")
    print_machine()
    gr.logging().set_default_level(gr.log_levels.off)
    for name in chosen:
        parts[name]()


if __name__ == "__main__":
    main()
