"""The modem's blocks against GNU Radio's own, in samples per CPU-second, in one run.

1000-byte packets at 20 dB. Each flowgraph's time includes its file source and the scheduler.
"""

import tempfile
from collections.abc import Callable
from typing import Any

import numpy as np
import stock_modem
from gnuradio import blocks, gr, zrm
from gnuradio.zrm._core.arrays import Bytes, Samples, complex_noise
from gnuradio.zrm._simulation.flowgraphs import run_blocks
from measuring import Timer, best_rates, flowgraph_timer, print_header, print_machine, print_row

PACKETS, SIZE, GAP = 250, 1000, 400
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


def our_timers(folder: str, data: Bytes) -> list[Timer]:
    bursts = run_blocks(data, zrm.ofdm_tx(packet_size=SIZE), dtype=np.complex64)
    stream = on_air(bursts)
    if len(zrm.Receiver().process(stream)) != PACKETS:
        raise SystemExit("the receiver lost packets")
    noise = complex_noise(np.random.default_rng(1), stream.shape)
    return [
        timer(
            folder,
            data,
            len(bursts),
            lambda: [zrm.ofdm_tx(packet_size=SIZE), blocks.null_sink(COMPLEX)],
        ),
        *(timer(folder, each, len(each), lambda: [zrm.ofdm_rx()]) for each in (stream, noise)),
    ]


def on_air(bursts: Samples) -> Samples:
    stream = np.pad(np.pad(bursts.reshape(PACKETS, -1), ((0, 0), (GAP, 0))).ravel(), (0, 20_000))
    return zrm.Channel(snr_db=20).apply(stream)


def main() -> None:
    print_machine()
    gr.logging().set_default_level(gr.log_levels.warn)
    data = np.random.default_rng(0).integers(0, 256, PACKETS * SIZE, np.uint8)
    with tempfile.TemporaryDirectory() as folder:
        timers = [
            *our_timers(folder, data),
            *stock_timers(folder, data, 1),
            *stock_timers(folder, data, 2),
        ]
        tx, rx, idle, *stock = best_rates(timers)
    stock_tx, stock_rx = stock[::2], stock[1::2]

    print_header("MS per CPU-second", "zrm", "stock BPSK", "stock QPSK", "against the faster")
    for name, ours, theirs in (("transmitter", tx, stock_tx), ("receiver", rx, stock_rx)):
        print_row(
            name, *(f"{rate / 1e6:.1f}" for rate in (ours, *theirs)), f"{ours / max(theirs):.1f}×"
        )
    print(f"\nOn noise alone the receiver costs {rx / idle:.2f} of what it does on packets.")


if __name__ == "__main__":
    main()
