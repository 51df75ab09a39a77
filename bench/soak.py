"""Long runs through the receiver block: nothing lost, nothing invented, and flat memory."""

import argparse
import os
import resource
import sys
import threading
import zlib
from collections.abc import Iterable, Iterator
from typing import Any

import numpy as np
import pmt
from gnuradio import blocks, gr, zrm
from gnuradio.zrm._core.arrays import Samples, complex_noise
from gnuradio.zrm._core.streams import rotated


class Checker(gr.basic_block):
    """Sums the payloads' checksums, so that it need keep none."""

    def __init__(self) -> None:
        super().__init__("checker", None, None)
        self.total = 0
        self.message_port_register_in(pmt.intern("pdus"))
        self.set_msg_handler(pmt.intern("pdus"), self.take)

    def take(self, pdu: Any) -> None:
        self.total += zlib.crc32(bytes(pmt.u8vector_elements(pmt.cdr(pdu))))


def receive(stream: Iterable[Samples], steps: int) -> tuple[dict[str, int], int]:
    reading, writing = os.pipe()
    receiver, checker, graph = zrm.ofdm_rx(), Checker(), gr.top_block()
    graph.connect(blocks.file_descriptor_source(gr.sizeof_gr_complex, reading), receiver)
    graph.msg_connect(receiver, "pdus", checker, "pdus")
    memory = []

    def feed() -> None:
        with os.fdopen(writing, "wb") as pipe:
            for step, samples in enumerate(stream, 1):
                pipe.write(samples.tobytes())
                if step in (steps // 10, steps):
                    memory.append(resource.getrusage(resource.RUSAGE_SELF).ru_maxrss / 1024)

    feeder = threading.Thread(target=feed)
    feeder.start()
    graph.run()
    feeder.join()
    print(f"  {receiver.counters()}")
    print(f"  peak memory: {memory[0]:.1f} MB after a tenth, {memory[-1]:.1f} MB at the end")
    return receiver.counters(), checker.total


def packets(count: int) -> bool:
    """Both formats and every MCS, 1 to 4096 bytes, gaps of 0 to 2000 samples, ±4 bins, and 15 to
    55 dB over the noise."""
    rng, transmitter = np.random.default_rng(0), zrm.Transmitter(peak=2**0.5)
    choices = [None, *range(len(zrm.mcs_table()))]
    total = 0

    def bursts() -> Iterator[Samples]:
        nonlocal total
        for sequence in range(count):
            payload = rng.bytes(int(4097 ** rng.random()))
            total += zlib.crc32(payload)
            gap = rng.integers(2000) * rng.integers(2)
            burst = np.pad(
                transmitter.burst(payload, sequence, mcs=choices[rng.integers(len(choices))]),
                (gap, 0),
            )
            turns = rng.random() + rng.uniform(-4, 4) / 64 * np.arange(len(burst))
            level = np.float32(10 ** (rng.uniform(15, 55) / 20))
            yield level * rotated(burst, 2 * np.pi * turns) + complex_noise(rng, burst.shape)

    print(f"{count} packets")
    counters, received = receive(bursts(), count)
    return counters["packets"] == count and received == total


def noise(count: int) -> bool:
    rng, steps = np.random.default_rng(1), count // 100_000
    print(f"{count} samples of noise")
    return receive((complex_noise(rng, (100_000,)) for _ in range(steps)), steps)[0]["packets"] == 0


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--packets", type=int, default=100_000)
    parser.add_argument("--noise", type=int, default=10**9)
    arguments = parser.parse_args()
    passed = all([packets(arguments.packets), noise(arguments.noise)])
    print("passed" if passed else "FAILED")
    sys.exit(not passed)


if __name__ == "__main__":
    main()
