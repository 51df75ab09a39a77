"""The modem's blocks against GNU Radio's own, in samples per CPU-second, in one run.

Packets have 1000 bytes. Each flowgraph's time includes its file source and the scheduler.
"""

import argparse
import tempfile
import time
from collections.abc import Callable
from typing import Any

import numpy as np
import stock_modem
from gnuradio import blocks, gr, zrm
from gnuradio.zrm._core.arrays import Bytes, Samples, complex_noise
from gnuradio.zrm._simulation.flowgraphs import run_blocks
from measuring import Timer, best_rates, flowgraph_timer, print_header, print_machine, print_row

PACKETS, SIZE, GAP = 160, 1000, 400
COMPLEX = gr.sizeof_gr_complex


def timer(folder: str, items: Any, samples: int, make_blocks: Callable[[], list[Any]]) -> Timer:
    with tempfile.NamedTemporaryFile(dir=folder, delete=False) as file:
        items.tofile(file.name)
    return flowgraph_timer(
        samples, lambda: [blocks.file_source(items.itemsize, file.name), *make_blocks()]
    )


def stock_timers(folder: str, data: Bytes, bits: int) -> list[Timer]:
    bursts = run_blocks(data, *stock_modem.transmitter(SIZE, bits), dtype=np.complex64)
    stream = on_air(bursts)
    return [
        timer(
            folder,
            data,
            len(bursts),
            lambda: [*stock_modem.transmitter(SIZE, bits), blocks.null_sink(COMPLEX)],
        ),
        timer(
            folder, stream, len(stream), lambda: [stock_modem.receiver(bits), blocks.null_sink(1)]
        ),
    ]


def bursts_of(data: Bytes, waveform: zrm.Waveform) -> Samples:
    return run_blocks(data, zrm.ofdm_tx(waveform, packet_size=SIZE), dtype=np.complex64)


def transmitter_timer(folder: str, data: Bytes, waveform: zrm.Waveform) -> Timer:
    return timer(
        folder,
        data,
        len(data) // SIZE * waveform.burst_len(SIZE),
        lambda: [zrm.ofdm_tx(waveform, packet_size=SIZE), blocks.null_sink(COMPLEX)],
    )


def receiver_timer(folder: str, stream: Samples, least_packets: float) -> Timer:
    if len(zrm.Receiver().process(stream)) < least_packets:
        raise SystemExit("the receiver lost packets")
    return timer(folder, stream, len(stream), lambda: [zrm.ofdm_rx()])


def on_air(bursts: Samples, packets: int = PACKETS, snr_db: float = 20) -> Samples:
    stream = np.pad(np.pad(bursts.reshape(packets, -1), ((0, 0), (GAP, 0))).ravel(), (0, 20_000))
    return zrm.Channel(snr_db=snr_db).apply(stream)


def gain_from_two_threads(stream: Samples, rounds: int) -> float:
    """By the clock on the wall, so it needs two free cores."""

    def rate(threads: int) -> float:
        receiver, start = zrm.Receiver(threads=threads), time.perf_counter()
        receiver.process(stream)
        receiver.flush()
        return 1 / (time.perf_counter() - start)

    one, two = best_rates([lambda: rate(1), lambda: rate(2)], rounds)
    return two / one


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--rounds", type=int, default=6)
    rounds = parser.parse_args().rounds
    print_machine()
    gr.logging().set_default_level(gr.log_levels.warn)
    data = np.random.default_rng(0).integers(0, 256, PACKETS * SIZE, np.uint8)
    row = min(zrm.mcs_table(), key=lambda row: abs(row.snr_db + 5.5))
    first, second = zrm.Waveform(), zrm.Waveform(mcs=row.mcs)
    few = PACKETS // 4
    weak = on_air(bursts_of(data[: few * SIZE], second), few, row.snr_db + 0.5)
    noise = complex_noise(np.random.default_rng(1), weak.shape)
    with tempfile.TemporaryDirectory() as folder:
        transmitters = {
            "`ofdm_tx`, format 1": transmitter_timer(folder, data, first),
            f"`ofdm_tx`, MCS {row.mcs}": transmitter_timer(folder, data, second),
        }
        receivers = {
            "`ofdm_rx`, format 1, 20 dB": receiver_timer(
                folder, on_air(bursts_of(data, first)), PACKETS
            ),
            f"`ofdm_rx`, MCS {row.mcs}, 20 dB": receiver_timer(
                folder, on_air(bursts_of(data, second)), PACKETS
            ),
            f"`ofdm_rx`, MCS {row.mcs}, {row.snr_db + 0.5:.1f} dB": receiver_timer(
                folder, weak, 0.95 * few
            ),
            "`ofdm_rx`, noise alone": receiver_timer(folder, noise, 0),
        }
        stock = [*stock_timers(folder, data, 1), *stock_timers(folder, data, 2)]
        ours = transmitters | receivers
        rates = best_rates([*stock, *ours.values()], rounds)
    stock_tx, stock_rx = max(rates[0:4:2]), max(rates[1:4:2])

    print_header("MS per CPU-second", "zrm", "stock, the faster of BPSK and QPSK", "ratio")
    for name, rate in zip(ours, rates[len(stock) :], strict=True):
        theirs = stock_tx if name in transmitters else stock_rx
        print_row(name, f"{rate / 1e6:.1f}", f"{theirs / 1e6:.1f}", f"{rate / theirs:.1f}×")
    print(f"\nOn the weak signal, two threads give {gain_from_two_threads(weak, rounds):.2f}× one.")


if __name__ == "__main__":
    main()
