"""gr-fec's K = 7, rate-1/2 convolutional code, on batches of terminated frames."""

from typing import Any

import numpy as np
from gnuradio import fec

from .._core.arrays import Bytes, Floats
from .flowgraphs import run_blocks

_CONSTRAINT = 7
_POLYNOMIALS = [79, 109]
# What a frame's rms becomes in the decoder's bytes. Larger values clip; smaller ones round away.
_RMS_IN_BYTES = 80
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
    """Positive means 1. Each frame is scaled to suit the decoder."""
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
