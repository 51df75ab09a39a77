"""Sends a file through the packet modem, and races it against GNU Radio's own OFDM pair.

Both send the same payload in the same time, through one amplifier, so at the same peak power, and
then through the same multipath, offsets and noise. The stock pair gets a convolutional code, and at
each noise level the best of several back-offs and detector thresholds.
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
from coded_stock_modem import CodedStockModem, run
from gnuradio import blocks, channels, gr, zrm
from matplotlib.figure import Figure
from numpy.typing import NDArray
from scipy import signal

# A modulation and coding scheme (MCS) for weak signals. zrm.mcs_table() lists the faster ones.
WAVEFORM = zrm.Waveform(mcs=2)
PACKET_SIZE = 100
GAP = 400  # samples of silence between bursts
BACKOFF_DB = 3  # The waveform's peaks then just reach saturation.
CFO_BINS, SFO_PPM = 1.3, 50
MULTIPATH = [0.94, 0, 0, 0.3j, 0, 0, 0, -0.16]
# A peak SNR is the amplifier's saturated power over the noise power.
FILE_PEAK_SNR_DB = 4
# The file and its packets are all held in memory.
LARGEST_FILE = 16 << 20

# The stock pair is slow, and runs once for each of its settings, so the race is short.
RACE_PACKETS = 30
RACE_PEAK_SNRS_DB = (-4, 0, 8, 12, 16)
# These lie around its best in a wider search. No limit on its splatter holds it back.
STOCK_BACKOFFS_DB = (-6.0, -3.0, 0.0)
STOCK_THRESHOLDS = (0.5, 0.6)
# Its receiver delivers the last packet only after this many more samples.
STOCK_TAIL = 20_000

Samples = NDArray[np.complex64]


@dataclass
class Outcome:
    name: str
    bursts: Samples
    """One in each row, at a mean power of 1."""
    arrived: list[int]
    """At each peak SNR."""

    def peaks(self) -> zrm.PeakReport:
        source = blocks.vector_source_c(self.bursts.ravel().tolist())
        report: zrm.PeakReport = run(
            source, zrm.pmepr_probe(WAVEFORM.symbol_len, "samples")
        ).report()
        return report


def to_db(ratio: float) -> float:
    return 10 * math.log10(ratio)


def air(backoff_db: float, peak_snr_db: float) -> list[Any]:
    """The amplifier and the channel. The noise is set for a signal with a mean power of 1."""
    noise_voltage = 10 ** ((backoff_db - peak_snr_db) / 20)
    cfo, clock_ratio = CFO_BINS / WAVEFORM.fft_len, 1 + SFO_PPM / 1e6
    return [
        zrm.amplifier("rapp", backoff_db, input_power=None),
        channels.channel_model(noise_voltage, cfo, clock_ratio, MULTIPATH, 1, True),
    ]


# With its peak power at the code's PMEPR bound, the signal has a mean power of 1.
PEAK = math.sqrt(WAVEFORM.code.pmepr_bound)


def send_with_zrm(data: bytes, peak_snr_db: float) -> list[bytes]:
    """The payloads that arrive."""
    source = blocks.vector_source_b(list(data))
    transmitter = zrm.ofdm_tx(WAVEFORM, PEAK, pad_back=GAP, packet_size=PACKET_SIZE)
    receiver, inbox = zrm.ofdm_rx(WAVEFORM), blocks.message_debug()

    graph = gr.top_block()
    graph.connect(source, transmitter, *air(BACKOFF_DB, peak_snr_db), receiver)
    graph.msg_connect(receiver, "pdus", inbox, "store")
    graph.run()
    return [
        bytes(pmt.u8vector_elements(pmt.cdr(inbox.get_message(i))))
        for i in range(inbox.num_messages())
    ]


def race_zrm(payloads: NDArray[np.uint8]) -> Outcome:
    sent, transmitter = set(map(bytes, payloads)), zrm.Transmitter(WAVEFORM, PEAK)
    heard = (send_with_zrm(payloads.tobytes(), level) for level in RACE_PEAK_SNRS_DB)
    bursts = np.array([transmitter.burst(each) for each in payloads])
    return Outcome(f"zrm, MCS {WAVEFORM.mcs}", bursts, [len(sent & {*each}) for each in heard])


def race_stock(payloads: NDArray[np.uint8]) -> Outcome:
    modem = CodedStockModem(PACKET_SIZE, WAVEFORM.burst_len(PACKET_SIZE))
    sent, bursts = set(map(bytes, payloads)), modem.bursts(payloads)
    stream = np.pad(np.pad(bursts, ((0, 0), (GAP, 0))).ravel(), (0, STOCK_TAIL)).tolist()

    def most_arrived(peak_snr_db: float) -> int:
        most = 0
        for backoff_db, threshold in itertools.product(STOCK_BACKOFFS_DB, STOCK_THRESHOLDS):
            if most < len(sent):
                chain = [blocks.vector_source_c(stream), *air(backoff_db, peak_snr_db)]
                most = max(most, len(sent & {*modem.receive(chain, threshold)}))
        return most

    return Outcome("stock OFDM, coded", bursts, [*map(most_arrived, RACE_PEAK_SNRS_DB)])


def print_table(outcomes: list[Outcome]) -> None:
    row = ("{:17}  {:>14}  {:>15}" + "  {:>5}" * len(RACE_PEAK_SNRS_DB)).format
    print(f"{'':52}of {RACE_PACKETS} packets, so many arrive at")
    print(
        row("modem", "peak over mean", "bits per sample", *map("{} dB".format, RACE_PEAK_SNRS_DB))
    )
    for each in outcomes:
        peak, rate = to_db(each.peaks().maximum), 8 * PACKET_SIZE / each.bursts.shape[1]
        print(row(each.name, f"{peak:.1f} dB", f"{rate:.3f}", *each.arrived))


def draw(outcomes: list[Outcome], picture: Path) -> None:
    oversampling = 8
    # Symbols 20 to 23 lie in the payload of both modems' bursts.
    times = np.arange(4 * WAVEFORM.symbol_len * oversampling)
    first = 20 * WAVEFORM.symbol_len * oversampling
    figure = Figure((11, 3.8), layout="constrained")
    envelopes, ccdfs = figure.subplots(1, 2)
    for each, colour in zip(outcomes[::-1], ("#D55E00", "#0072B2"), strict=True):
        burst, peaks = each.bursts[0], each.peaks()
        envelope = np.abs(signal.resample(burst, oversampling * len(burst))) ** 2
        envelopes.plot(times / oversampling, envelope[first + times], color=colour, linewidth=0.9)
        highest_db = to_db(peaks.maximum)
        ccdfs.semilogy(
            np.minimum(peaks.levels_db, highest_db),
            np.maximum(peaks.ccdf, 0.5 / peaks.count),
            color=colour,
            label=f"{each.name}: largest seen {highest_db:.2f} dB",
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
    # The race loses packets on purpose, so the receivers' warnings would only be noise.
    gr.logging().set_default_level(gr.log_levels.err)
    with arguments.file.open("rb") as file:
        data = file.read(LARGEST_FILE + 1)
    if len(data) > LARGEST_FILE:
        raise ValueError(f"the demo takes {LARGEST_FILE >> 20} MiB; `./run zrm tx` takes any size")
    if not arguments.picture.suffix:
        raise ValueError("the picture's name must end in its format, such as .png")
    if arguments.picture.exists() and arguments.picture.samefile(arguments.file):
        raise ValueError(f"the picture would overwrite {arguments.file}; give another --picture")

    print(
        f"The channel has three paths, a CFO of {CFO_BINS} bins and an SFO of {SFO_PPM} ppm. "
        "Levels are the amplifier's\nsaturated power over the noise.\n"
    )
    print(f"Sending {arguments.file.name}, {len(data)} bytes, at {FILE_PEAK_SNR_DB} dB.")
    received = b"".join(send_with_zrm(data, FILE_PEAK_SNR_DB))
    print(f"Through zrm, the file {'came' if received == data else 'did NOT come'} back whole.\n")

    payloads = np.random.default_rng(0).integers(0, 256, (RACE_PACKETS, PACKET_SIZE), np.uint8)
    outcomes = [race_zrm(payloads), race_stock(payloads)]
    print_table(outcomes)
    print(
        "\nThe stock pair is held back by its uncoded header and hard decisions. For stronger "
        "rivals, some of\nwhich win, see docs/comparison.md."
    )
    print(f"To send your own: ./run zrm tx FILE --mcs {WAVEFORM.mcs} | ./run zrm rx")
    print("To pick a faster MCS: ./run zrm codes --rate 1M")
    print(f"SIMD target: {zrm.simd_target()}")
    draw(outcomes, arguments.picture)
    print(f"Picture: {arguments.picture.resolve()}")
    return 0 if received == data else 1


if __name__ == "__main__":
    try:
        sys.exit(main())
    except (OSError, ValueError) as error:
        print(f"demo: {error}", file=sys.stderr)
        sys.exit(2)
