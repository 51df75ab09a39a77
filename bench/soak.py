"""Long runs through the receiver block: nothing lost, nothing invented, and flat memory."""

import argparse
import multiprocessing
import os
import sys
from collections.abc import Iterable
from functools import lru_cache
from typing import Any, NamedTuple

import numpy as np
import pmt
from gnuradio import blocks, gr, zrm
from gnuradio.zrm._core.arrays import Samples, complex_noise
from gnuradio.zrm._core.streams import rotated
from interference import KINDS, Modem
from measuring import peak_megabytes

CLEAN = "a clean band"
# The band changes after this many packets. One stretch in four has interference.
STRETCH, CLEAN_PER_INTERFERED = 100, 3
BANDS = [band for kind in KINDS for band in [*[CLEAN] * CLEAN_PER_INTERFERED, kind]]
INTERFERED_SNR_DB = 20
MCS_CHOICES = [None, *range(len(zrm.mcs_table()))]


class Sent(NamedTuple):
    payload: bytes
    mcs: int | None
    phase_turns: float
    cfo_bins: float
    snr_db: float
    gap: int


def band_at(sequence: int) -> str:
    return BANDS[sequence // STRETCH % len(BANDS)]


def drawn_packets(rng: np.random.Generator, band: str) -> list[Sent]:
    """Both formats and every MCS, 1 to 4096 bytes with most of them short, gaps of up to 2000
    samples, and CFOs of ±4 bins. Bursts have equal peaks, so on a clean band the SNR is 15 to
    55 dB at MCS 0, and 6 dB less at MCS 8."""
    return [
        Sent(
            payload=rng.bytes(int(4097 ** (rng.random() ** 4))),
            mcs=MCS_CHOICES[rng.integers(len(MCS_CHOICES))],
            phase_turns=rng.random(),
            cfo_bins=rng.uniform(-4, 4),
            snr_db=rng.uniform(15, 55) if band == CLEAN else INTERFERED_SNR_DB,
            gap=int(rng.integers(2000) * rng.integers(2)),
        )
        for _ in range(STRETCH)
    ]


@lru_cache(maxsize=1)
def packets_from(first: int) -> list[Sent]:
    return drawn_packets(np.random.default_rng(first), band_at(first))


def sent_as(sequence: int) -> Sent:
    place = sequence % STRETCH
    return packets_from(sequence - place)[place]


def stretch_from(first: int) -> Samples:
    rng, band = np.random.default_rng(first), band_at(first)
    transmitter = zrm.Transmitter(peak=2**0.5)
    pieces = [np.zeros(2000, np.complex64)]
    for sequence, sent in enumerate(drawn_packets(rng, band), first):
        burst = transmitter.burst(sent.payload, sequence, mcs=sent.mcs)
        turns = sent.phase_turns + sent.cfo_bins / 64 * np.arange(len(burst))
        pieces.append(np.float32(10 ** (sent.snr_db / 20)) * rotated(burst, 2 * np.pi * turns))
        pieces.append(np.zeros(sent.gap, np.complex64))
    stream = np.concatenate([*pieces, pieces[0]])
    if band == CLEAN:
        return stream + complex_noise(rng, stream.shape)
    kind, level_db = KINDS[band]
    impairments = kind(level_db, rng, Modem.edge)
    return zrm.Channel(snr_db=INTERFERED_SNR_DB, impairments=impairments, seed=first).apply(stream)


class Checker(gr.basic_block):
    """Draws each packet again from its seed, so that nothing that was sent is kept."""

    def __init__(self, count: int) -> None:
        super().__init__("checker", None, None)
        self.awaited = np.ones(count, bool)
        self.wrong = 0
        self.message_port_register_in(pmt.intern("pdus"))
        self.set_msg_handler(pmt.intern("pdus"), self.take)

    def take(self, pdu: Any) -> None:
        sequence = pmt.to_python(pmt.dict_ref(pmt.car(pdu), pmt.intern("sequence"), pmt.PMT_NIL))
        is_awaited = sequence < len(self.awaited) and self.awaited[sequence]
        if is_awaited and sent_as(sequence).payload == bytes(pmt.u8vector_elements(pmt.cdr(pdu))):
            self.awaited[sequence] = False
        else:
            self.wrong += 1


def receive(stream: Iterable[Samples], steps: int, checker: Checker) -> None:
    """Another process makes the stream, so that the memory that is reported is the receiver's."""
    forking = multiprocessing.get_context("fork")
    a_tenth_is_sent = forking.Event()
    reading, writing = os.pipe()

    def feed() -> None:
        os.close(reading)
        with os.fdopen(writing, "wb") as pipe:
            for step, samples in enumerate(stream):
                pipe.write(samples.data)
                if step == steps // 10:
                    a_tenth_is_sent.set()

    feeder = forking.Process(target=feed, daemon=True)
    feeder.start()
    os.close(writing)
    receiver, graph = zrm.ofdm_rx(threads=2), gr.top_block()
    graph.connect(blocks.file_descriptor_source(gr.sizeof_gr_complex, reading), receiver)
    graph.msg_connect(receiver, "pdus", checker, "pdus")
    graph.start()
    while feeder.is_alive() and not a_tenth_is_sent.wait(1):
        pass
    early = peak_megabytes()
    graph.wait()
    feeder.join()
    if feeder.exitcode:
        sys.exit("the stream broke off")
    print(f"  {receiver.counters()}")
    print(f"  peak memory: {early:.1f} MB after a tenth, {peak_megabytes():.1f} MB at the end")


def packets(count: int) -> bool:
    firsts = range(0, count, STRETCH)
    checker = Checker(len(firsts) * STRETCH)
    print(f"{len(checker.awaited)} packets")
    receive(map(stretch_from, firsts), len(firsts), checker)
    lost = [int(sequence) for sequence in np.flatnonzero(checker.awaited)]
    print(f"  {len(lost)} lost, {checker.wrong} wrong")
    for sequence in lost:
        sent = sent_as(sequence)
        coding = "format 1" if sent.mcs is None else f"MCS {sent.mcs}"
        print(
            f"  packet {sequence}, with {band_at(sequence)}: {len(sent.payload)} bytes at {coding}"
            f" and {sent.snr_db:.0f} dB"
        )
    return not lost and not checker.wrong


def noise(count: int) -> bool:
    rng, steps, checker = np.random.default_rng(1), count // 100_000, Checker(0)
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
