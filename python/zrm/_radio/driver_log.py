"""What GNU Radio and the drivers print, which is the only report of most of their faults."""

import ctypes
import os
import re
import sys
import threading
from collections import Counter, deque
from contextlib import suppress

from .device import Marks

_STDOUT, _STDERR = 1, 2
# GNU Radio's errors, those that gr-soapy and gr-uhd log as warnings, and the drivers' own.
_FAULT = re.compile(r"(?::error:|:critical:|:warning:(?=.*error)|\[ERROR\]|\[CRITICAL\]) *(.+)")
_TERMINAL_CODES = re.compile(r"\x1b\[[\d;?]*[A-Za-z]")
# Longer than any log line, and it bounds what a driver that prints no newline can pile up.
_LONGEST_LINE = 1 << 16
# The pipe ends when its last writer closes it. A driver's child process could keep it open.
_CLOSING_SECONDS = 2
# More than a driver prints as it opens.
_LINES_KEPT = 100


class DriverLog:
    """While open, reads all that the process prints, and passes it on to stderr.

    That also keeps the drivers off stdout, where the file or the report may be going.
    """

    def __init__(self) -> None:
        self.marks: Marks | None = None
        self.last_fault: str | None = None
        self.last_lines: deque[str] = deque(maxlen=_LINES_KEPT)
        self._counts: Counter[str] = Counter()
        self._unfinished = b""

    def __enter__(self) -> "DriverLog":
        sys.stdout.flush()
        self._saved = {number: os.dup(number) for number in (_STDOUT, _STDERR)}
        reading, writing = os.pipe()
        self._reader = threading.Thread(
            target=self._read, args=(reading, os.dup(_STDERR)), daemon=True
        )
        self._reader.start()
        for number in self._saved:
            os.dup2(writing, number)
        os.close(writing)
        return self

    def __exit__(self, *exception: object) -> None:
        ctypes.CDLL(None).fflush(None)
        for number, saved in self._saved.items():
            os.dup2(saved, number)
            os.close(saved)
        self._reader.join(_CLOSING_SECONDS)

    def with_cause(self, failure: str) -> str:
        return f"{failure}: {self.last_fault}" if self.last_fault else failure

    def count(self, kind: str) -> int:
        """Of "underflows", "overflows" or "discards". It is exact once this is closed."""
        return self._counts[kind] + self._marks_in(self._unfinished)[kind]

    def _marks_in(self, line: bytes) -> Counter[str]:
        if not self.marks:
            return Counter()
        # A progress bar ends in a terminal code, and marks may follow that too.
        parts = _TERMINAL_CODES.split(line.decode(errors="replace"))
        runs = "".join(run[0] for run in map(self.marks.run.match, parts) if run)
        kinds = ("underflows", "overflows", "discards")
        return Counter({kind: sum(map(runs.count, getattr(self.marks, kind))) for kind in kinds})

    def _read(self, pipe: int, stderr: int) -> None:
        unfinished = b""
        while chunk := os.read(pipe, _LONGEST_LINE):
            *lines, rest = (unfinished + chunk).split(b"\n")
            # A driver that has failed prints the same fault as fast as it can.
            news = [line + b"\n" for line in lines if self._is_news(line)]
            if unfinished and news and news[0].startswith(unfinished):
                news[0] = news[0][len(unfinished) :]
            with suppress(OSError):
                os.write(stderr, b"".join(news) + (rest if lines else chunk))
            unfinished = rest
            if len(unfinished) > _LONGEST_LINE:
                self._is_news(unfinished)
                unfinished = b""
            self._unfinished = unfinished
        self._unfinished = b""
        self._is_news(unfinished)
        if unfinished[-1:].isupper():
            with suppress(OSError):
                os.write(stderr, b"\n")
        os.close(pipe)
        os.close(stderr)

    def _is_news(self, line: bytes) -> bool:
        """Takes note of a line. False if it only repeats the last fault."""
        text = _TERMINAL_CODES.sub("", line.decode(errors="replace"))
        self.last_lines.append(text)
        self._counts.update(self._marks_in(line))
        if not (match := _FAULT.search(text)):
            return True
        before, self.last_fault = self.last_fault, match[1].strip()
        return self.last_fault != before
