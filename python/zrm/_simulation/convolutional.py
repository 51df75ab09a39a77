"""gr-fec's K = 7, rate-1/2 convolutional code, on batches of terminated frames."""

from typing import Any

import numpy as np
from gnuradio import fec

from .._core.arrays import Bytes, Floats
from .flowgraphs import run_blocks

_CONSTRAINT = 7
# These are the CCSDS code's polynomials, 171 and 133 in octal, with their bits reversed.
_POLYNOMIALS = [79, 109]
# The decoder takes soft bits as bytes around 128, and a frame is scaled to this rms. With more,
# strong bits would clip, and with less, weak ones would be rounded away.
_RMS_IN_BYTES = 80
# This many zeros, over two constraint lengths, lead every survivor path into the zero state.
_KNOWN_ZEROS = 16


def coded_length(bits: int) -> int:
    return 2 * (bits + _CONSTRAINT - 1)


def viterbi_decoder(bits: int) -> Any:
    return fec.cc_decoder.make(bits, _CONSTRAINT, 2, _POLYNOMIALS, 0, -1, fec.CC_TERMINATED, False)


def encode(frames: Bytes) -> Bytes:
    count, bits = frames.shape
    encoder = fec.cc_encoder_make(bits, _CONSTRAINT, 2, _POLYNOMIALS, 0, fec.CC_TERMINATED, False)
    return run_blocks(frames, fec.encoder(encoder, 1, 1), dtype=np.uint8).reshape(count, -1)


def decode(soft: Floats) -> Bytes:
    """Soft-decision Viterbi decoding. A positive soft bit means 1, and their scale is free."""
    count, length = soft.shape
    bits = length // 2 - _CONSTRAINT + 1
    rms = np.sqrt(np.mean(soft**2, axis=1, keepdims=True)) + 1e-30
    quantised = np.clip(soft * (_RMS_IN_BYTES / rms) + 128, 0, 255).astype(np.uint8)
    # gr-fec's decoder ignores the termination, and so errs on a frame's last bits. The zeros that
    # the encoder would go on to send cure that. A last frame flushes the block.
    padded = np.pad(quantised, ((0, 1), (0, 2 * _KNOWN_ZEROS)))
    decoded = run_blocks(
        padded, fec.decoder(viterbi_decoder(bits + _KNOWN_ZEROS), 1, 1), dtype=np.uint8
    )
    return decoded.reshape(-1, bits + _KNOWN_ZEROS)[:count, :bits]
