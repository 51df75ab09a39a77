"""The two-way link's frames, as docs/link.md specifies them."""

import binascii
import struct
from dataclasses import dataclass
from enum import IntFlag

VERSION = 1
MAX_ADDRESS = 0xFFFF
TURN_MODULUS, OFFSET_MODULUS = 1 << 16, 1 << 32
MAX_RANGES = 7
"""The three bits beside the flags count a frame's selective acknowledgements (SACK)."""
MAX_REMAINING = 0xFFFF

# The first byte is 0xA0 plus the version. No UTF-8 text starts with such a byte.
_MARK, _MARK_MASK = 0xA0, 0xF0
_HEADER = struct.Struct(">BHHIIHHBHbI")
_RANGE, _OFFSET, _CRC = struct.Struct(">HH"), struct.Struct(">I"), struct.Struct(">H")
_CRC_START = 0xFFFF
_STEPS_PER_DB, _NO_REPORT = 4, -128

Range = tuple[int, int]
"""The offset of a first byte, and of the one after the last."""


class Flags(IntFlag):
    WANTS_ANSWER = 0x80
    OPENS_ANSWER = 0x40
    """This is the first frame of a turn that began as soon as the peer's had ended."""
    MORE = 0x20
    """The sender has data left for its next turn."""
    RETRY = 0x10
    """The sender's last turn got no answer."""
    PEAK_LIMITED = 0x08
    """The peer's SNR was seen to fall as the peak of its MCS rises."""


@dataclass(frozen=True)
class Frame:
    """Its numbers are as on the air: turns and stream offsets have wrapped."""

    destination: int
    source: int
    session: int
    peer_session: int
    turn: int
    heard_turn: int
    flags: Flags
    snr_db: float | None
    acknowledged: int = 0
    ranges: tuple[Range, ...] = ()
    """What has arrived beyond `acknowledged`, counted from there."""
    remaining: int = 0
    """The OFDM symbols from this frame's end to its turn's."""
    offset: int = 0
    data: bytes = b""

    def encode(self) -> bytes:
        report = _NO_REPORT
        if self.snr_db is not None:
            report = round(min(max(self.snr_db * _STEPS_PER_DB, _NO_REPORT + 1), -_NO_REPORT - 1))
        body = _HEADER.pack(
            _MARK | VERSION,
            self.destination,
            self.source,
            self.session,
            self.peer_session,
            self.turn,
            self.heard_turn,
            self.flags | len(self.ranges),
            self.remaining,
            report,
            self.acknowledged,
        )
        body += b"".join(_RANGE.pack(*each) for each in self.ranges)
        if self.data:
            body += _OFFSET.pack(self.offset) + self.data
        return body + _CRC.pack(binascii.crc_hqx(body, _CRC_START))

    @classmethod
    def decode(cls, payload: bytes) -> "Frame":
        """Raises ValueError for any payload that `encode` could not have made."""
        # The CRC of a message with its own CRC behind it is zero.
        if (
            len(payload) < frame_len(0, 0)
            or payload[0] & _MARK_MASK != _MARK
            or binascii.crc_hqx(payload, _CRC_START)
        ):
            raise ValueError("it is not a link frame")
        mark, *identity, bits, remaining, report, acknowledged = _HEADER.unpack_from(payload)
        if mark != _MARK | VERSION:
            raise ValueError(f"it is a link frame of version {mark - _MARK}, not {VERSION}")
        ranges_end = _HEADER.size + (bits & MAX_RANGES) * _RANGE.size
        rest = payload[ranges_end : -_CRC.size]
        if len(payload) < ranges_end + _CRC.size or 0 < len(rest) <= _OFFSET.size:
            raise ValueError("the link frame is cut short")
        destination, source, session, peer_session, turn, heard_turn = identity
        if not session:
            raise ValueError("the link frame has no session")
        return cls(
            destination,
            source,
            session,
            peer_session,
            turn,
            heard_turn,
            Flags(bits & ~MAX_RANGES),
            None if report == _NO_REPORT else report / _STEPS_PER_DB,
            acknowledged,
            tuple(_RANGE.iter_unpack(payload[_HEADER.size : ranges_end])),
            remaining,
            int.from_bytes(rest[: _OFFSET.size], "big"),
            rest[_OFFSET.size :],
        )


def frame_len(range_count: int, data_len: int) -> int:
    data_part = _OFFSET.size + data_len if data_len else 0
    return _HEADER.size + range_count * _RANGE.size + data_part + _CRC.size


def unwrapped(number: int, near: int, modulus: int) -> int:
    """The value nearest to `near` that wraps to `number`: serial number arithmetic (RFC 1982)."""
    return near + (number - near + modulus // 2) % modulus - modulus // 2
