"""A systematic Reed-Solomon erasure code (Rizzo, 1997), from the zfec package.

A packet's position in its block runs from 0 to 255, and the data packets have the lowest.
"""

from collections.abc import Iterable
from functools import lru_cache
from typing import Any

from .file_frames import BLOCK_PACKETS


class NoErasureCodeError(ValueError):
    pass


def require_zfec() -> Any:
    try:
        import zfec
    except ImportError:
        raise NoErasureCodeError(
            "repair packets need zfec: apt-get install python3-zfec, or pip install zfec"
        ) from None
    return zfec


# Making one inverts a matrix. The blocks of a file come in two sizes.
@lru_cache(maxsize=4)
def _coder(kind: str, data_packets: int) -> Any:
    return getattr(require_zfec(), kind)(data_packets, BLOCK_PACKETS)


def repair_packets(data: list[bytes], positions: Iterable[int]) -> list[bytes]:
    return list(map(bytes, _coder("Encoder", len(data)).encode(data, list(positions))))


def recovered(packets: dict[int, bytes]) -> list[bytes]:
    """A block's data packets, from exactly as many of any kind, by position."""
    decoder = _coder("Decoder", len(packets))
    return list(map(bytes, decoder.decode(list(packets.values()), list(packets))))
