"""What GNU Radio and the drivers print, which is the only report of most of their faults."""

import ctypes
import os
import re
import sys
import threading
from collections import Counter
from contextlib import suppress

_STDOUT, _STDERR = 1, 2
# GNU Radio's errors, those that gr-soapy and gr-uhd log as warnings, and the drivers' own.
_FAULT = re.compile(r"(?::error:|:critical:|:warning:(?=.*error)|\[ERROR\]|\[CRITICAL\]) *(.+)")
_COLOURS = re.compile(r"\x1b\[[\d;]*m")
# Longer than any log line, and it bounds what a driver that prints no newline can pile up.
_LONGEST_LINE = 1 << 16
# The pipe ends when its last writer closes it. A driver's child process could keep it open.
_CLOSING_SECONDS = 2


class DriverLog:
    """While open, reads all that the process prints, and passes it on to stderr.

    That also keeps the drivers off stdout, where the file or the report may be going.
    """

    def __init__(self) -> None:
        self.xrun_marks: re.Pattern[str] | None = None
        self.xruns: Counter[str] = Counter()
        """Underflows under "U" and overflows under "O". Complete once this is closed."""
        self.last_fault: str | None = None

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
        self._is_news(unfinished)
        if unfinished.endswith((b"U", b"O")):
            with suppress(OSError):
                os.write(stderr, b"\n")
        os.close(pipe)
        os.close(stderr)

    def _is_news(self, line: bytes) -> bool:
        """Takes note of a line. False if it only repeats the last fault."""
        text = _COLOURS.sub("", line.decode(errors="replace"))
        if self.xrun_marks:
            self.xruns.update("".join(self.xrun_marks.findall(text)))
        if not (match := _FAULT.search(text)):
            return True
        before, self.last_fault = self.last_fault, match[1].strip()
        return self.last_fault != before
