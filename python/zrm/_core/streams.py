"""Steps on streams of samples. None depends on how the stream is cut into chunks."""

from collections.abc import Iterable, Iterator

import numpy as np

from .._zrm import Resampler, usable
from .arrays import CHUNK, Floats, Samples

Stream = Iterable[Samples]


def chunks_of(samples: Samples, size: int = CHUNK) -> Iterator[Samples]:
    return (samples[first : first + size] for first in range(0, len(samples), size))


def joined(stream: Stream) -> Samples:
    return np.concatenate([np.zeros(0, np.complex64), *stream])


def silence(count: int) -> Iterator[Samples]:
    for first in range(0, count, CHUNK):
        yield np.zeros(min(CHUNK, count - first), np.complex64)


def numbered(stream: Stream) -> Iterator[tuple[int, Samples]]:
    """Each chunk that is not empty, with the number of its first sample."""
    first = 0
    for chunk in stream:
        if len(chunk):
            yield first, chunk
        first += len(chunk)


def alongside(stream: Stream, endless: Iterator[Samples]) -> Iterator[tuple[Samples, Samples]]:
    """Each chunk that is not empty, with as many samples of another stream that never ends."""
    spare: Samples = np.zeros(0, np.complex64)
    for _, chunk in numbered(stream):
        pieces, count = [spare], len(spare)
        while count < len(chunk):
            pieces.append(next(endless))
            count += len(pieces[-1])
        other = joined(pieces) if len(pieces) > 1 else spare
        yield chunk, other[: len(chunk)]
        spare = other[len(chunk) :]


def finite(stream: Stream) -> Iterator[Samples]:
    """Zeroes what arithmetic cannot use, such as NaN, by the same rule as the receiver."""
    return map(usable, stream)


def phasors(radians: Floats) -> Samples:
    """exp(j·radians) in single precision, which is several times faster than numpy's own."""
    angles = radians.astype(np.float32)
    result = np.empty(len(angles), np.complex64)
    result.real, result.imag = np.cos(angles), np.sin(angles)
    return result


def rotated(samples: Samples, radians: Floats) -> Samples:
    return samples * phasors(np.remainder(radians, 2 * np.pi))


def shifted(stream: Stream, cycles_per_sample: float) -> Iterator[Samples]:
    for first, chunk in numbered(stream):
        yield rotated(chunk, 2 * np.pi * cycles_per_sample * np.arange(first, first + len(chunk)))


def resampled(stream: Stream, step: float) -> Iterator[Samples]:
    """`step` is the input rate over the output rate."""
    resampler = Resampler(step)
    for chunk in stream:
        # When the rate goes up, smaller pieces go in, so that no more than a chunk comes out.
        for piece in chunks_of(chunk, max(1, int(CHUNK * min(step, 1)))):
            yield resampler.process(piece)
    yield resampler.flush()
