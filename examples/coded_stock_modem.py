"""GNU Radio's own OFDM pair at a lower rate, for a fair race against a coded modem.

The pair has no error correction, and sends BPSK at one rate. Here each packet gets the usual
convolutional code (K = 7, rate 1/2). Its bits are then interleaved, and repeated until the burst
is as long as asked for. The stock receiver gives only hard decisions, so those are added up.
"""

from typing import Any

import numpy as np
import stock_modem
from gnuradio import blocks, digital, gr, trellis
from numpy.typing import NDArray

# The stock burst has two symbols of preamble and one of header. Each later symbol carries 48 bits,
# and the last four bytes are its CRC.
_SYMBOL_LEN, _LEADING_SYMBOLS, _BYTES_PER_SYMBOL, _CRC_BYTES = 80, 3, 6, 4
_POLYNOMIALS, _TAIL_BITS = [0o171, 0o133], 6


def run(*chain: Any) -> Any:
    """Runs a chain of blocks to its end, and returns the last block."""
    graph = gr.top_block()
    graph.connect(*chain)
    graph.run()
    return chain[-1]


class CodedStockModem:
    def __init__(self, packet_size: int, burst_len: int) -> None:
        self._code = trellis.fsm(1, 2, _POLYNOMIALS)
        self._steps = 8 * packet_size + _TAIL_BITS
        self._size = (burst_len // _SYMBOL_LEN - _LEADING_SYMBOLS) * _BYTES_PER_SYMBOL - _CRC_BYTES
        # Each bit on the air is this one of the coded bits.
        self._places = np.random.default_rng(0).permutation(8 * self._size) % (2 * self._steps)

    def bursts(self, payloads: NDArray[np.uint8]) -> NDArray[np.complex64]:
        """One row for each row of `payloads`, at a mean power of 1."""
        bits = np.pad(np.unpackbits(payloads, axis=1), ((0, 0), (0, _TAIL_BITS)))
        encoder = (trellis.encoder_bb(self._code, 0), blocks.unpack_k_bits_bb(2))
        coded = run(blocks.vector_source_b(bits.ravel().tolist()), *encoder, blocks.vector_sink_b())
        packets = np.packbits(np.reshape(coded.data(), (len(bits), -1))[:, self._places], axis=1)
        source = blocks.vector_source_b(packets.ravel().tolist())
        sent = run(source, *stock_modem.transmitter(self._size, 1), blocks.vector_sink_c())
        bursts = np.array(sent.data(), np.complex64).reshape(len(bits), -1)
        return np.asarray(bursts / np.sqrt(np.mean(np.abs(bursts) ** 2)))

    def receive(self, chain: list[Any], threshold: float) -> list[bytes]:
        """The payloads in the samples that a chain of blocks gives, right or wrong."""
        receiver = stock_modem.receiver(1, threshold, check_crc=False)
        sink = run(*chain, receiver, blocks.tsb_vector_sink_b(1, stock_modem.LENGTH_TAG))
        packets = [each[: self._size] for each in sink.data() if len(each) >= self._size]
        votes = [
            np.bincount(self._places, 2.0 * np.unpackbits(np.array(each, np.uint8)) - 1)
            for each in packets
        ]
        if not votes:
            return []
        pairs, metric = [-1, -1, -1, 1, 1, -1, 1, 1], digital.TRELLIS_EUCLIDEAN
        decoder = trellis.viterbi_combined_fb(self._code, self._steps, 0, 0, 2, pairs, metric)
        source = blocks.vector_source_f(np.ravel(votes).tolist())
        bits = np.reshape(run(source, decoder, blocks.vector_sink_b()).data(), (-1, self._steps))
        return [np.packbits(each[:-_TAIL_BITS]).tobytes() for each in bits]
