"""Files as runs of numbered packets."""

from dataclasses import dataclass, field

from .packets import SEQUENCES

_MOST_LISTED = 1000


@dataclass
class Transfer:
    """Keeps account of what arrived. Several files may follow one another."""

    packets: int = 0
    missing_count: int = 0
    missing: list[tuple[int, int]] = field(default_factory=list)
    """The first holes: the first and last sequence number of each."""
    unended: int = 0
    """Files that another began after, though their last packet had not come."""
    ended: bool = False
    _last: tuple[int, bytes] | None = None

    def accept(self, payload: bytes, sequence: int, end_of_file: bool) -> bool:
        """False for a packet that only repeats the one before."""
        expected = 0
        if self._last and not self.ended:
            if self._last == (sequence, payload):
                return False
            expected = (self._last[0] + 1) % SEQUENCES
            if (sequence - expected) % SEQUENCES >= SEQUENCES // 2:
                self.unended, expected = self.unended + 1, 0
        if lost := (sequence - expected) % SEQUENCES:
            self.missing_count += lost
            if len(self.missing) < _MOST_LISTED:
                self.missing.append((expected, (sequence - 1) % SEQUENCES))
        self.packets, self.ended, self._last = self.packets + 1, end_of_file, (sequence, payload)
        return True

    @property
    def complete(self) -> bool:
        return self.ended and not self.missing_count and not self.unended

    def faults(self) -> list[str]:
        faults = []
        if self.missing:
            holes = [str(a) if a == b else f"{a}-{b}" for a, b in self.missing]
            listed = ", ".join(holes[:20]) + (", …" if len(holes) > 20 else "")
            faults.append(f"missing packets ({self.missing_count}): {listed}")
        if self.unended:
            faults.append(f"the numbering started again {self.unended} times before a file's end")
        if self._last and not self.ended:
            faults.append(f"the end of the file is missing, after packet {self._last[0]}")
        return faults
