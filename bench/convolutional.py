"""gr-fec's K = 7, rate-1/2 convolutional code, which the benchmarks and the tests compare with."""

from typing import Any

import numpy as np
from gnuradio import fec
from gnuradio.zrm._core.arrays import Bytes
from gnuradio.zrm._simulation.flowgraphs import run_blocks

_CONSTRAINT = 7
# These are the CCSDS code's polynomials, 171 and 133 in octal, with their bits reversed.
_POLYNOMIALS = [79, 109]


def viterbi_decoder(bits: int) -> Any:
    return fec.cc_decoder.make(bits, _CONSTRAINT, 2, _POLYNOMIALS, 0, -1, fec.CC_TERMINATED, False)


def encode(frames: Bytes) -> Bytes:
    count, bits = frames.shape
    encoder = fec.cc_encoder_make(bits, _CONSTRAINT, 2, _POLYNOMIALS, 0, fec.CC_TERMINATED, False)
    return run_blocks(frames, fec.encoder(encoder, 1, 1), dtype=np.uint8).reshape(count, -1)
