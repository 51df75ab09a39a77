"""Sends a file through the packet modem, beside GNU Radio's own OFDM pair.

Both go through one amplifier, so at the same peak power, and then through the same echoes,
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
from gnuradio import blocks, channels, gr, zrm
from gnuradio.zrm._cli import plots
from gnuradio.zrm._cli.console import print_table
from gnuradio.zrm._cli.pmepr import ccdf_curve
from gnuradio.zrm._core.arrays import Samples, from_db, mean_power, to_db
from gnuradio.zrm._recordings.output import refuse_if_input
from gnuradio.zrm._simulation import stock_modem
from gnuradio.zrm._simulation.flowgraphs import run_blocks
from scipy import signal

PACKET_SIZE = 100
GAP = 400
PEAK_SNR_DB = 13
OFFSET_BINS, CLOCK_PPM = 1.3, 50
ECHOES = [0.94, 0, 0, 0.3j, 0, 0, 0, -0.16]
WAVEFORM = zrm.Waveform()
LARGEST_FILE = 16 << 20
# The stock pair is slow, and runs many times.
STOCK_PACKETS = 200


@dataclass
class Outcome:
    name: str
    excerpt: Samples
    """The first burst, at a mean power of 1."""
    peaks: zrm.PeakReport
    backoff_db: float
    packets: int
    lost: int


def air(backoff_db: float) -> list[Any]:
    """For a signal of mean power 1."""
    noise = math.sqrt(from_db(backoff_db - PEAK_SNR_DB))
    return [
        zrm.amplifier("rapp", backoff_db),
        channels.channel_model(noise, OFFSET_BINS / 64, 1 + CLOCK_PPM / 1e6, ECHOES, 1, True),
    ]


def send_with_zrm(data: bytes) -> tuple[Outcome, bytes]:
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
    packets = np.frombuffer(data[: count * PACKET_SIZE].ljust(count * PACKET_SIZE), np.uint8)
    bursts = run_blocks(packets, *stock_modem.transmitter(PACKET_SIZE, 1), dtype=np.complex64)
    bursts = bursts.reshape(count, -1) / np.float32(math.sqrt(mean_power(bursts)))
    # Its receiver needs many more samples to give up the last packet.
    stream = np.pad(np.pad(bursts, ((0, 0), (GAP, 0))).ravel(), (0, 20_000))

    probe, graph = zrm.pmepr_probe(80, "samples"), gr.top_block()
    graph.connect(blocks.vector_source_c(stream.tolist()), probe)
    graph.run()

    def lost(backoff_db: float, threshold: float) -> int:
        received = run_blocks(
            stream, *air(backoff_db), stock_modem.receiver(1, threshold), dtype=np.uint8
        )
        return count - len(received) // PACKET_SIZE

    settings = itertools.product((-3.0, 0.0, 3.0, 6.0), (0.5, 0.6, 0.7))
    fewest, backoff_db = min((lost(*setting), setting[0]) for setting in settings)
    return Outcome("stock OFDM, BPSK", bursts[0], probe.report(), backoff_db, count, fewest)


def draw(outcomes: list[Outcome], name: str) -> None:
    figure, (envelopes, ccdfs) = plots.panels(2, width=5.5)
    for outcome, colour in reversed(list(zip(outcomes, plots.COLOURS, strict=False))):
        power = (
            np.abs(signal.resample(outcome.excerpt, 8 * len(outcome.excerpt))[8 * 960 : 8 * 1280])
            ** 2
        )
        envelopes.plot(np.arange(len(power)) / 8, power, color=colour, linewidth=0.9)
    envelopes.set(
        title="Four payload symbols, before the amplifier",
        xlabel="samples",
        ylabel="power over its mean",
    )
    plots.draw_ccdfs(ccdfs, [ccdf_curve(outcome.name, outcome.peaks) for outcome in outcomes])
    ccdfs.set_title("The peak of every symbol")
    plots.save(figure, name)


def main() -> int:
    parser = argparse.ArgumentParser(prog="./run demo", description=__doc__)
    parser.add_argument("file", nargs="?", type=Path, default=Path(__file__).parents[1] / "LICENSE")
    parser.add_argument("--picture", default="zrm-demo.png")
    arguments = parser.parse_args()
    gr.logging().set_default_level(gr.log_levels.warn)
    with arguments.file.open("rb") as file:
        data = file.read(LARGEST_FILE + 1)
    if len(data) > LARGEST_FILE:
        raise ValueError(f"the demo takes {LARGEST_FILE >> 20} MiB; `./run zrm tx` takes any size")
    refuse_if_input(arguments.picture, [arguments.file])

    print(f"Sending {arguments.file.name}, {len(data)} bytes, in packets of {PACKET_SIZE}.")
    print(
        f"The amplifier saturates {PEAK_SNR_DB} dB over the noise. There are two echoes, and "
        f"offsets of {OFFSET_BINS} bins and {CLOCK_PPM} ppm.\n"
    )
    ours, received = send_with_zrm(data)
    outcomes = [ours, send_with_stock(data)]
    print_table(
        ["modem", "peak over mean", "back-off", "rate, bits per sample", "packets lost"],
        (
            [
                each.name,
                f"{to_db(each.peaks.maximum):.1f} dB",
                f"{each.backoff_db:.0f} dB",
                f"{8 * PACKET_SIZE / len(each.excerpt):.3f}",
                f"{each.lost} of {each.packets}",
            ]
            for each in outcomes
        ),
    )
    print(f"\nSIMD target: {zrm.simd_target()}")
    print(
        "Through zrm, the file came back whole."
        if received == data
        else "Through zrm, the file did NOT come back whole."
    )
    draw(outcomes, arguments.picture)
    print(f"Picture: {Path(arguments.picture).resolve()}")
    return 0 if received == data else 1


if __name__ == "__main__":
    try:
        sys.exit(main())
    except (OSError, ValueError) as error:
        print(f"demo: {error}", file=sys.stderr)
        sys.exit(2)
