"""Sends a file through the packet modem, beside GNU Radio's own OFDM pair.

Both go through one amplifier, so at the same peak power, and then through the same multipath,
offsets and noise. The stock pair gets the best of several back-offs and detector thresholds.
"""

import argparse
import itertools
import math
import sys
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import numpy as np
import pmt
import stock_modem
from gnuradio import blocks, channels, gr, zrm
from matplotlib.figure import Figure
from numpy.typing import NDArray
from scipy import signal

WAVEFORM = zrm.Waveform()
PACKET_SIZE = 100
GAP = 400  # samples of silence between bursts
PEAK_SNR_DB = 13
CFO_BINS, SFO_PPM = 1.3, 50
MULTIPATH = [0.94, 0, 0, 0.3j, 0, 0, 0, -0.16]
# The file and its packets are all held in memory.
LARGEST_FILE = 16 << 20

# The stock pair is slow, and runs once for each of its settings, so it sends only the file's start.
STOCK_PACKETS = 200
STOCK_BACKOFFS_DB = (-3.0, 0.0, 3.0, 6.0)
STOCK_THRESHOLDS = (0.5, 0.6, 0.7)
# Its receiver delivers the last packet only after this many more samples.
STOCK_TAIL = 20_000

Samples = NDArray[np.complex64]


@dataclass
class Outcome:
    name: str
    burst: Samples
    """The first burst, at a mean power of 1."""
    peaks: zrm.PeakReport
    backoff_db: float
    packets: int
    lost: int


def to_db(ratio: float) -> float:
    return 10 * math.log10(ratio)


def air(backoff_db: float) -> list[Any]:
    """The amplifier and the channel, for a signal with a mean power of 1."""
    noise_voltage = 10 ** ((backoff_db - PEAK_SNR_DB) / 20)
    cfo, clock_ratio = CFO_BINS / WAVEFORM.fft_len, 1 + SFO_PPM / 1e6
    return [
        zrm.amplifier("rapp", backoff_db),
        channels.channel_model(noise_voltage, cfo, clock_ratio, MULTIPATH, 1, True),
    ]


def run(*chain: Any) -> Any:
    """Runs a chain of blocks to its end, and returns the last block."""
    graph = gr.top_block()
    graph.connect(*chain)
    graph.run()
    return chain[-1]


def send_with_zrm(data: bytes) -> tuple[Outcome, bytes]:
    # With its peak power at the code's PMEPR bound, the signal has a mean power of 1.
    bound = WAVEFORM.code.pmepr_bound
    source = blocks.vector_source_b(list(data))
    transmitter = zrm.ofdm_tx(WAVEFORM, math.sqrt(bound), pad_back=GAP, packet_size=PACKET_SIZE)
    probe = zrm.pmepr_probe(WAVEFORM.symbol_len, "samples")
    receiver, inbox = zrm.ofdm_rx(WAVEFORM), blocks.message_debug()

    graph = gr.top_block()
    graph.connect(source, transmitter, *air(to_db(bound)), receiver)
    graph.connect(transmitter, probe)
    graph.msg_connect(receiver, "pdus", inbox, "store")
    graph.run()

    payloads = [
        bytes(pmt.u8vector_elements(pmt.cdr(inbox.get_message(i))))
        for i in range(inbox.num_messages())
    ]
    sent = transmitter.counters()["sent"]
    burst = zrm.Transmitter(WAVEFORM, math.sqrt(bound)).burst(data[:PACKET_SIZE].ljust(PACKET_SIZE))
    outcome = Outcome(
        f"zrm {WAVEFORM.code}", burst, probe.report(), to_db(bound), sent, sent - len(payloads)
    )
    return outcome, b"".join(payloads)


def send_with_stock(data: bytes) -> Outcome:
    count = min(max(math.ceil(len(data) / PACKET_SIZE), 1), STOCK_PACKETS)
    source = blocks.vector_source_b(list(data[: count * PACKET_SIZE].ljust(count * PACKET_SIZE)))
    sent = run(source, *stock_modem.transmitter(PACKET_SIZE, 1), blocks.vector_sink_c())
    bursts = np.array(sent.data(), np.complex64).reshape(count, -1)
    bursts /= np.sqrt(np.mean(np.abs(bursts) ** 2))
    stream = np.pad(np.pad(bursts, ((0, 0), (GAP, 0))).ravel(), (0, STOCK_TAIL)).tolist()
    probe = run(blocks.vector_source_c(stream), zrm.pmepr_probe(WAVEFORM.symbol_len, "samples"))

    def lost(backoff_db: float, threshold: float) -> int:
        source, receiver = blocks.vector_source_c(stream), stock_modem.receiver(1, threshold)
        received = run(source, *air(backoff_db), receiver, blocks.vector_sink_b())
        return count - len(received.data()) // PACKET_SIZE

    settings = itertools.product(STOCK_BACKOFFS_DB, STOCK_THRESHOLDS)
    fewest, backoff_db = min((lost(*setting), setting[0]) for setting in settings)
    return Outcome("stock OFDM, BPSK", bursts[0], probe.report(), backoff_db, count, fewest)


def print_table(outcomes: list[Outcome]) -> None:
    row = "{:16}  {:>14}  {:>8}  {:>21}  {:>12}".format
    print(row("modem", "peak over mean", "back-off", "rate, bits per sample", "packets lost"))
    for each in outcomes:
        peak, backoff = f"{to_db(each.peaks.maximum):.1f} dB", f"{each.backoff_db:.0f} dB"
        rate = f"{8 * PACKET_SIZE / len(each.burst):.3f}"
        print(row(each.name, peak, backoff, rate, f"{each.lost} of {each.packets}"))


def draw(outcomes: list[Outcome], picture: Path) -> None:
    oversampling = 8
    # Symbols 12 to 15 lie in the payload of both modems' bursts.
    times = np.arange(4 * WAVEFORM.symbol_len * oversampling)
    first = 12 * WAVEFORM.symbol_len * oversampling
    figure = Figure((11, 3.8), layout="constrained")
    envelopes, ccdfs = figure.subplots(1, 2)
    for each, colour in zip(outcomes[::-1], ("#D55E00", "#0072B2"), strict=True):
        envelope = np.abs(signal.resample(each.burst, oversampling * len(each.burst))) ** 2
        envelopes.plot(times / oversampling, envelope[first + times], color=colour, linewidth=0.9)
        peaks, highest_db = each.peaks, to_db(each.peaks.maximum)
        ccdfs.semilogy(
            np.minimum(peaks.levels_db, highest_db),
            np.maximum(peaks.ccdf, 0.5 / peaks.count),
            color=colour,
            label=f"{each.name}: at most {highest_db:.2f} dB",
        )
    envelopes.set(
        title="Four payload symbols, before the amplifier",
        xlabel="samples",
        ylabel="power over its mean",
    )
    ccdfs.set(
        title="The peak of every symbol",
        xlabel="PAPR: peak over mean power (dB)",
        ylabel="CCDF: share of peaks above",
    )
    ccdfs.legend(loc="upper center", bbox_to_anchor=(0.5, -0.17), fontsize="small", frameon=False)
    for axes in (envelopes, ccdfs):
        axes.grid(alpha=0.3)
    figure.savefig(picture, dpi=150)


def main() -> int:
    parser = argparse.ArgumentParser(prog="./run demo", description=__doc__)
    parser.add_argument("file", nargs="?", type=Path, default=Path(__file__).parents[1] / "LICENSE")
    parser.add_argument("--picture", type=Path, default="zrm-demo.png")
    arguments = parser.parse_args()
    gr.logging().set_default_level(gr.log_levels.warn)
    with arguments.file.open("rb") as file:
        data = file.read(LARGEST_FILE + 1)
    if len(data) > LARGEST_FILE:
        raise ValueError(f"the demo takes {LARGEST_FILE >> 20} MiB; `./run zrm tx` takes any size")
    if not arguments.picture.suffix:
        raise ValueError("the picture's name must end in its format, such as .png")
    if arguments.picture.exists() and arguments.picture.samefile(arguments.file):
        raise ValueError(f"the picture would overwrite {arguments.file}; give another --picture")

    print(f"Sending {arguments.file.name}, {len(data)} bytes, in packets of {PACKET_SIZE}.")
    print(
        f"The amplifier saturates {PEAK_SNR_DB} dB over the noise. The channel has three paths, "
        f"a CFO of {CFO_BINS} bins and an SFO of {SFO_PPM} ppm.\n"
    )
    ours, received = send_with_zrm(data)
    outcomes = [ours, send_with_stock(data)]
    print_table(outcomes)
    print(f"\nSIMD target: {zrm.simd_target()}")
    print(
        "Through zrm, the file came back whole."
        if received == data
        else "Through zrm, the file did NOT come back whole."
    )
    draw(outcomes, arguments.picture)
    print(f"Picture: {arguments.picture.resolve()}")
    return 0 if received == data else 1


if __name__ == "__main__":
    try:
        sys.exit(main())
    except (OSError, ValueError) as error:
        print(f"demo: {error}", file=sys.stderr)
        sys.exit(2)
