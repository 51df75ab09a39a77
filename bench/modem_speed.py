"""The modem's blocks against GNU Radio's own, in samples per CPU-second, in one run.

1000-byte packets at 20 dB. Each flowgraph's time includes its file source and the scheduler.
"""

import tempfile
from pathlib import Path
from typing import Any

import numpy as np
from gnuradio import blocks, gr, zrm
from gnuradio.zrm._arrays import Samples, complex_noise
from gnuradio.zrm._simulation import stock_modem
from gnuradio.zrm._simulation.flowgraphs import run_blocks
from measuring import flowgraph_seconds, print_header, print_machine, print_row

SIZE, GAP = 1000, 400
COMPLEX = gr.sizeof_gr_complex


def samples_per_second(path: Path, items: Any, samples: int, make_blocks: Any) -> float:
    items.tofile(path)
    return samples / flowgraph_seconds(
        lambda: [blocks.file_source(items.itemsize, str(path)), *make_blocks()]
    )


def on_air(bursts: Samples, count: int) -> Samples:
    stream = np.pad(np.pad(bursts.reshape(count, -1), ((0, 0), (GAP, 0))).ravel(), (0, 20_000))
    return zrm.Channel(snr_db=20).apply(stream)


def main() -> None:
    print_machine()
    gr.logging().set_default_level(gr.log_levels.warn)
    rng = np.random.default_rng(0)
    data = rng.integers(0, 256, 1000 * SIZE, np.uint8)
    with tempfile.TemporaryDirectory() as folder:
        path = Path(folder, "input")
        stock_tx, stock_rx = [], []
        for bits in (1, 2):
            bursts = run_blocks(data, *stock_modem.transmitter(SIZE, bits), dtype=np.complex64)
            stock_tx.append(
                samples_per_second(
                    path,
                    data,
                    len(bursts),
                    lambda bits=bits: [
                        *stock_modem.transmitter(SIZE, bits),
                        blocks.null_sink(COMPLEX),
                    ],
                )
            )
            stream = on_air(bursts, 1000)
            stock_rx.append(
                samples_per_second(
                    path,
                    stream,
                    len(stream),
                    lambda bits=bits: [stock_modem.receiver(bits), blocks.null_sink(1)],
                )
            )

        bursts = run_blocks(data, zrm.ofdm_tx(packet_size=SIZE), dtype=np.complex64)
        tx = samples_per_second(
            path,
            data,
            len(bursts),
            lambda: [zrm.ofdm_tx(packet_size=SIZE), blocks.null_sink(COMPLEX)],
        )
        stream = on_air(bursts, 1000)
        if len(zrm.Receiver().process(stream)) != 1000:
            raise SystemExit("the receiver lost packets")
        rx = samples_per_second(path, stream, len(stream), lambda: [zrm.ofdm_rx()])
        noise = complex_noise(rng, stream.shape)
        idle = samples_per_second(path, noise, len(noise), lambda: [zrm.ofdm_rx()])

    print_header("MS per CPU-second", "zrm", "stock BPSK", "stock QPSK", "against the faster")
    for name, ours, theirs in (("transmitter", tx, stock_tx), ("receiver", rx, stock_rx)):
        print_row(
            name, *(f"{rate / 1e6:.1f}" for rate in (ours, *theirs)), f"{ours / max(theirs):.1f}×"
        )
    print(f"\nOn noise alone the receiver costs {rx / idle:.2f} of what it does on packets.")


if __name__ == "__main__":
    main()
