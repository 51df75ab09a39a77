"""Long runs through the receiver block: nothing lost, nothing invented, and flat memory."""

import argparse
import os
import resource
import sys
import threading
from collections import Counter
from collections.abc import Iterable, Iterator
from typing import Any, NamedTuple

import numpy as np
import pmt
from gnuradio import blocks, gr, zrm
from gnuradio.zrm._core.arrays import Samples, complex_noise
from gnuradio.zrm._core.streams import rotated
from interference import KINDS, Modem

CLEAN = "a clean band"
# The band changes after this many packets. One stretch in four has interference.
STRETCH, CLEAN_PER_INTERFERED = 100, 3
INTERFERED_SNR_DB = 20
MCS_CHOICES = [None, *range(len(zrm.mcs_table()))]


class Sent(NamedTuple):
    payload: bytes
    mcs: int | None
    band: str


class Checker(gr.basic_block):
    """Forgets each packet as it arrives, so that only the lost ones take memory."""

    def __init__(self) -> None:
        super().__init__("checker", None, None)
        self.awaited: dict[int, Sent] = {}
        self.wrong = 0
        self.message_port_register_in(pmt.intern("pdus"))
        self.set_msg_handler(pmt.intern("pdus"), self.take)

    def take(self, pdu: Any) -> None:
        sequence = pmt.to_python(pmt.dict_ref(pmt.car(pdu), pmt.intern("sequence"), pmt.PMT_NIL))
        sent = self.awaited.pop(sequence, None)
        self.wrong += sent is None or sent.payload != bytes(pmt.u8vector_elements(pmt.cdr(pdu)))


def receive(stream: Iterable[Samples], steps: int, checker: Checker) -> None:
    reading, writing = os.pipe()
    receiver, graph = zrm.ofdm_rx(threads=2), gr.top_block()
    graph.connect(blocks.file_descriptor_source(gr.sizeof_gr_complex, reading), receiver)
    graph.msg_connect(receiver, "pdus", checker, "pdus")
    memory = []

    def feed() -> None:
        with os.fdopen(writing, "wb") as pipe:
            for step, samples in enumerate(stream, 1):
                pipe.write(samples.data)
                if step in (steps // 10, steps):
                    memory.append(resource.getrusage(resource.RUSAGE_SELF).ru_maxrss / 1024)

    feeder = threading.Thread(target=feed)
    feeder.start()
    graph.run()
    feeder.join()
    print(f"  {receiver.counters()}")
    print(f"  peak memory: {memory[0]:.1f} MB after a tenth, {memory[-1]:.1f} MB at the end")


def stretch_of(first: int, band: str, checker: Checker) -> Samples:
    """Both formats and every MCS, 1 to 4096 bytes with most of them short, gaps of up to 2000
    samples, and CFOs of ±4 bins. Bursts have equal peaks, so on a clean band the SNR is 15 to
    55 dB at MCS 0, and 6 dB less at MCS 8."""
    rng, transmitter = np.random.default_rng(first), zrm.Transmitter(peak=2**0.5)
    pieces = [np.zeros(2000, np.complex64)]
    for sequence in range(first, first + STRETCH):
        payload = rng.bytes(int(4097 ** (rng.random() ** 4)))
        mcs = MCS_CHOICES[rng.integers(len(MCS_CHOICES))]
        checker.awaited[sequence] = Sent(payload, mcs, band)
        burst = transmitter.burst(payload, sequence, mcs=mcs)
        turns = rng.random() + rng.uniform(-4, 4) / 64 * np.arange(len(burst))
        snr_db = rng.uniform(15, 55) if band == CLEAN else INTERFERED_SNR_DB
        pieces.append(np.float32(10 ** (snr_db / 20)) * rotated(burst, 2 * np.pi * turns))
        pieces.append(np.zeros(rng.integers(2000) * rng.integers(2), np.complex64))
    stream = np.concatenate([*pieces, pieces[0]])
    if band == CLEAN:
        return stream + complex_noise(rng, stream.shape)
    kind, level_db = KINDS[band]
    impairments = kind(level_db, rng, Modem.edge)
    return zrm.Channel(snr_db=INTERFERED_SNR_DB, impairments=impairments, seed=first).apply(stream)


def packets(count: int) -> bool:
    checker, firsts = Checker(), range(0, count, STRETCH)
    bands = [band for kind in KINDS for band in [*[CLEAN] * CLEAN_PER_INTERFERED, kind]]

    def stretches() -> Iterator[Samples]:
        for index, first in enumerate(firsts):
            yield stretch_of(first, bands[index % len(bands)], checker)

    print(f"{len(firsts) * STRETCH} packets")
    receive(stretches(), len(firsts), checker)
    print(f"  {len(checker.awaited)} lost, {checker.wrong} wrong")
    lost = Counter((sent.band, sent.mcs) for sent in checker.awaited.values())
    for (band, mcs), number in lost.most_common():
        print(f"  {number} with {band}, at", "format 1" if mcs is None else f"MCS {mcs}")
    return not checker.awaited and not checker.wrong


def noise(count: int) -> bool:
    rng, steps, checker = np.random.default_rng(1), count // 100_000, Checker()
    print(f"{count} samples of noise")
    receive((complex_noise(rng, (100_000,)) for _ in range(steps)), steps, checker)
    return not checker.wrong


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--packets", type=int, default=100_000)
    parser.add_argument("--noise", type=int, default=10**9)
    arguments = parser.parse_args()
    runs = [(packets, arguments.packets), (noise, arguments.noise)]
    failures = sum(not run(count) for run, count in runs if count)
    print("FAILED" if failures else "passed")
    sys.exit(bool(failures))


if __name__ == "__main__":
    main()
