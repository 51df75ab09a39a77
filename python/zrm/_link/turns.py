"""Medium access: when a half-duplex station may transmit, and for how long.

The stations take turns. Each frame says how much of its turn remains, like the duration field of
IEEE 802.11, so any one frame tells the peer when to answer. There is no carrier sense, so a station
that was not handed the turn sends just one short frame, and backs off at random if that gets no
answer.
"""

import math
import random
from collections import deque
from dataclasses import dataclass

from .frames import TURN_MODULUS, Flags, Frame, unwrapped

# A longer turn spends less on acknowledgements, and a shorter one follows the SNR sooner. Turns of
# 500 and 700 symbols carried no more, where the SNR stepped every 2500 symbols or less often.
_TURN_SYMBOLS = 1000
# At an audio rate, that would outlast both a user's patience and an HF channel's SNR.
_LONGEST_TURN_SECONDS = 12.0
# Even at the lowest sample rates, a turn is as long as so many frames without data.
_FEWEST_SHORT_FRAMES = 6
# The peer may wait for a whole poll of its own before it answers. The half is a margin.
_POLLS_TO_ANSWER = 1.5
# Where the radios are slow to turn round, a turn grows so that they idle a seventh of the time.
_TURN_PER_DELAY = 6
# The delays of this many answers are remembered.
_DELAYS = 8
# An answer can be timed if it belongs to one of so many turns.
_TIMED_TURNS = 32
# Binary exponential backoff stops at so many slots. A lone caller then transmits 7% of the time.
_MOST_SLOTS = 16
# A turn's number that lies further back than this is a new one, after a long silence.
_OLDEST_DUPLICATE = 1024
# A longer time between two polls is a pause of the caller's, and not its rhythm.
_LONGEST_POLL_SECONDS = 2.0


@dataclass
class PeerTurn:
    """The latest turn that was heard."""

    session: int
    number: int
    remaining: int
    ends: float
    flags: Flags
    is_open: bool
    """It handed the turn over, and that has been neither used nor passed up."""


class Turns:
    """One station's view of whose turn it is, and of how long the peer takes to answer."""

    def __init__(
        self,
        symbol_seconds: float,
        short_seconds: float,
        turnaround: float,
        address: int,
        peer: int,
    ) -> None:
        """`short_seconds` is the air time of the longest frame without data."""
        self.number = 0
        """Of this station's latest turn."""
        self.unanswered = 0
        """How many of its turns in a row have asked for an answer in vain, or still wait."""
        self.heard: PeerTurn | None = None
        self._symbol_seconds, self._short_seconds = symbol_seconds, short_seconds
        self._turnaround = turnaround
        self.usual_seconds = max(
            min(_TURN_SYMBOLS * symbol_seconds, _LONGEST_TURN_SECONDS),
            _FEWEST_SHORT_FRAMES * short_seconds,
        )
        self._ends: deque[float] = deque([-math.inf], _TIMED_TURNS)
        self._delays: deque[float] = deque(maxlen=_DELAYS)
        """From the end of this station's turn to the start of the answer."""
        self._own_delays: deque[float] = deque(maxlen=_DELAYS)
        """From the end of the peer's turn to the poll that could answer it."""
        self._lateness: deque[float] = deque(maxlen=_DELAYS)
        """By how much the peer's frames came later than the one before them had promised."""
        self._random = random.Random(address)
        self._gives_way = address > peer
        self._slots = self._reserved_seconds = self._poll_seconds = 0.0
        self._last_poll = math.inf

    @property
    def seconds(self) -> float:
        """How long a turn may be."""
        idle = min(self._delays, default=0) + min(self._own_delays, default=0)
        return max(self.usual_seconds, min(_TURN_PER_DELAY * idle, _LONGEST_TURN_SECONDS))

    def own_turn(self, wrapped: int) -> int:
        """The latest of this station's turns that had this number on the air."""
        return self.number - (self.number - wrapped) % TURN_MODULUS

    def is_news(self, frame: Frame) -> bool:
        """False for a duplicate, and for a frame that a later one has overtaken."""
        if not self.heard or frame.session != self.heard.session:
            return True
        age = self.heard.number - unwrapped(frame.turn, self.heard.number, TURN_MODULUS)
        return not 0 <= age <= _OLDEST_DUPLICATE or (
            age == 0 and frame.remaining < self.heard.remaining
        )

    def continues(self, frame: Frame) -> bool:
        """Whether a frame belongs to the turn that was heard last."""
        heard = self.heard
        return heard is not None and (heard.session, heard.number) == (frame.session, frame.turn)

    def hear(self, frame: Frame, began: float, now: float, knows_us: bool) -> None:
        """Takes a frame that `is_news`. With `knows_us`, its `heard_turn` is one of ours."""
        turns_ago = self.number - self.own_turn(frame.heard_turn)
        if knows_us:
            self.unanswered, self._slots = 0, 0
            if Flags.OPENS_ANSWER in frame.flags and turns_ago < min(self.number, _TIMED_TURNS):
                self._delays.append(max(began - self._ends[-1 - turns_ago], 0))
        # If it answers an earlier turn, the answer to the latest one may be on its way.
        is_open = Flags.WANTS_ANSWER in frame.flags or (knows_us and turns_ago == 0)
        # Calls can cross in slow radios' buffers. If both were answered, the answers would collide.
        has_crossed = turns_ago > 0 and began < self._ends[-1] + min(self._delays, default=0)
        if knows_us and has_crossed and self._gives_way and not frame.remaining:
            is_open = False
        ends = now + frame.remaining * self._symbol_seconds
        if self.heard and self.continues(frame):
            is_open = self.heard.is_open
            self._lateness.append(max(ends - self.heard.ends, 0))
        self.heard = PeerTurn(
            frame.session, frame.turn, frame.remaining, ends, frame.flags, is_open
        )
        self._reserved_seconds = 0

    def is_clear(self, now: float) -> bool:
        """Whether both stations' turns have ended. Each poll calls this first."""
        if now > self._last_poll:
            self._poll_seconds = min(now - self._last_poll, _LONGEST_POLL_SECONDS)
        self._last_poll = now
        return now >= max(self._ends[-1], self._peer_done())

    def take_offer(self, now: float) -> PeerTurn | None:
        """The peer's turn, if that has just handed over to this station."""
        if not self.heard or not self.heard.is_open:
            return None
        self.heard.is_open = False
        self._own_delays.append(now - self.heard.ends)
        return self.heard

    def may_call(self, now: float) -> bool:
        """Whether the time for an answer, and the backoff after it, have passed."""
        # The peer answers after its delay, and later if it missed the turn's last frame.
        polling = _POLLS_TO_ANSWER * self._poll_seconds
        delay = self._longest_delay() + self._guard_seconds() + polling
        timeout = delay + self._short_seconds + self._reserved_seconds
        backoff = self._slots * (self._short_seconds + self._poll_seconds)
        return now >= self._ends[-1] + timeout + backoff

    def begin(self, now: float, seconds: float, wants_answer: bool, peer_has_more: bool) -> None:
        self.number += 1
        self._ends.append(now + seconds)
        # A peer with more to send opens with a long frame, which is heard only at its end.
        self._reserved_seconds = self.seconds if peer_has_more else 0
        self.unanswered += wants_answer
        # The first timeout is mostly a lost frame and no collision, so it backs off little.
        window = min(2.0 ** min(self.unanswered - 1, _MOST_SLOTS), _MOST_SLOTS)
        self._slots = self._random.uniform(0, window)

    def _peer_done(self) -> float:
        if not self.heard:
            return -math.inf
        guard = self._guard_seconds() if self.heard.remaining else 0
        return self.heard.ends + guard + self._turnaround

    def _longest_delay(self) -> float:
        return max(self._delays, default=self._turnaround)

    def _guard_seconds(self) -> float:
        """A turn's last frame may only be late, since decoding it takes time."""
        usual = (self._short_seconds / 2 + self._longest_delay()) / 2
        return usual + max(self._lateness, default=0)
