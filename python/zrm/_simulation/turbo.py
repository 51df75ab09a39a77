"""LTE's turbo code on batches of frames, decoded by gr-trellis's soft-in soft-out blocks.

Two recursive (13, 15) codes of eight states are joined by a quadratic permutation (3GPP TS 36.212).
An LLR is positive for a 0.
"""

from collections.abc import Callable

import numpy as np
from numpy.typing import NDArray

from .._core.arrays import Bytes, Floats, Integers
from .flowgraphs import run_block

FRAME_BITS = 864
"""100 bytes with a sequence number and a CRC-32, as in burst format 2."""
_TAIL = 3
_STEPS = FRAME_BITS + _TAIL
CODED_BITS = 3 * FRAME_BITS + 4 * _TAIL
# The standard's coefficients for this frame size.
_PERMUTATION = (17 * np.arange(FRAME_BITS) + 48 * np.arange(FRAME_BITS) ** 2) % FRAME_BITS
# Max-log-MAP overrates its extrinsic values. Scaled so, it comes within 0.1 dB of MAP (Vogt and
# Finger, 2000), at a tenth of the work.
_EXTRINSIC_SCALE = 0.75
# More iterations than these gain under 0.05 dB.
_ITERATIONS = 12

# A state holds the three delays, the newest in its highest bit.
_STATES, _INPUTS = np.arange(8)[:, np.newaxis], np.arange(2)
_FEEDBACK = (_STATES >> 1 ^ _STATES) & 1
_NEXT_STATE = (_INPUTS ^ _FEEDBACK) << 2 | _STATES >> 1
_PARITY = (_INPUTS ^ _FEEDBACK ^ _STATES >> 2 ^ _STATES) & 1


def _constituent(frames: Bytes) -> tuple[Bytes, Bytes]:
    """The tail that leads back to state 0, and the parity bits."""
    inputs = np.pad(frames, ((0, 0), (0, _TAIL)))
    parity, states = np.empty_like(inputs), np.zeros(len(frames), int)
    for step in range(_STEPS):
        if step >= FRAME_BITS:
            inputs[:, step] = _FEEDBACK[states, 0]
        parity[:, step] = _PARITY[states, inputs[:, step]]
        states = _NEXT_STATE[states, inputs[:, step]]
    return inputs[:, FRAME_BITS:], parity


def encode(frames: Bytes) -> Bytes:
    """The frame, the two tails, and the two streams of parity bits."""
    tails, parities = zip(_constituent(frames), _constituent(frames[:, _PERMUTATION]), strict=True)
    return np.concatenate([frames, *tails, *parities], axis=1)


def rate_matching(count: int) -> Integers:
    """Which coded bits fill `count` places. Parity is punctured evenly, or all repeats evenly."""
    kept = FRAME_BITS + 2 * _TAIL if count < CODED_BITS else 0
    spread = np.arange(count - kept) * (CODED_BITS - kept) // (count - kept)
    return np.concatenate([np.arange(kept), kept + spread])


def _extrinsic(inputs: Floats, parity: Floats) -> Floats:
    from gnuradio import trellis

    machine = trellis.fsm(2, 8, 2, _NEXT_STATE.ravel().tolist(), _PARITY.ravel().tolist())
    block = trellis.siso_f(machine, _STEPS, 0, 0, True, False, trellis.TRELLIS_MIN_SUM)
    # The block takes and gives a cost for each value of a bit.
    costs = [np.stack([np.zeros_like(llrs), llrs], axis=-1) for llrs in (inputs, parity)]
    result = run_block(block, *costs, dtype=np.float32).reshape(len(inputs), _STEPS, 2)
    return np.asarray(result[:, :FRAME_BITS, 1] - result[:, :FRAME_BITS, 0])


def decode(llrs: Floats, is_intact: Callable[[Bytes], NDArray[np.bool_]]) -> Bytes:
    """A frame stops iterating once `is_intact` accepts it."""
    systematic, tails, parities = np.split(
        llrs.astype(np.float32), [FRAME_BITS, FRAME_BITS + 2 * _TAIL], axis=1
    )
    orders = (np.arange(FRAME_BITS), _PERMUTATION)
    halves = list(zip(orders, np.split(tails, 2, 1), np.split(parities, 2, 1), strict=True))
    frames, prior = (systematic < 0).astype(np.uint8), np.zeros_like(systematic)
    left: Integers = np.arange(len(llrs))
    for order, tail, parity in halves * _ITERATIONS:
        known = systematic[left] + prior[left]
        extrinsic = np.empty_like(known)
        extrinsic[:, order] = _extrinsic(np.hstack([known[:, order], tail[left]]), parity[left])
        frames[left], prior[left] = known + extrinsic < 0, _EXTRINSIC_SCALE * extrinsic
        left = left[~is_intact(frames[left])]
        if not len(left):
            break
    return frames
