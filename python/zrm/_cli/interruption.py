"""What Ctrl-C, SIGTERM and SIGHUP do to a command."""

import signal
import sys
import time
from collections.abc import Callable, Iterable, Iterator
from contextlib import ExitStack, contextmanager
from typing import Any, TypeVar

from .._core.blocking import give_up_any_wait

Item = TypeVar("Item")

# After a signal, a pipe or a radio has this long to take what is left.
_GRACE_SECONDS = 1.0


@contextmanager
def _handled(number: int, handler: Callable[..., None]) -> Iterator[None]:
    # nohup, and a shell's background jobs, ask for some to be ignored.
    if (before := signal.getsignal(number)) != signal.SIG_IGN:
        signal.signal(number, handler)
    try:
        yield
    finally:
        signal.signal(number, before)


@contextmanager
def interruptible() -> Iterator[None]:
    """Around a whole command. Whatever a library makes of Ctrl-C, KeyboardInterrupt comes out."""
    was_pressed = False
    alarm, unraisable = signal.getsignal(signal.SIGALRM), sys.unraisablehook

    def interrupt(*_: object) -> None:
        nonlocal was_pressed
        was_pressed = True
        raise KeyboardInterrupt

    def unless_interrupt(report: Any) -> None:
        if not isinstance(report.exc_value, KeyboardInterrupt):
            unraisable(report)

    sys.unraisablehook = unless_interrupt
    try:
        with _handled(signal.SIGINT, interrupt):
            yield
    except Exception:
        if was_pressed:
            raise KeyboardInterrupt from None
        raise
    finally:
        sys.unraisablehook = unraisable
        if signal.getsignal(signal.SIGALRM) is give_up_any_wait:
            signal.setitimer(signal.ITIMER_REAL, 0)
            signal.signal(signal.SIGALRM, alarm)


class Interruption(ExitStack):
    """Makes a signal end a stream between its items, so that what was read is still written.

    A wait that may never end is given up after a grace. A second signal stops at once.
    """

    _is_set = _is_waiting = False

    def __enter__(self) -> "Interruption":
        for number in (signal.SIGINT, signal.SIGTERM, signal.SIGHUP):
            self.enter_context(_handled(number, self._handle))
        return self

    def is_set(self) -> bool:
        return self._is_set

    def wait(self, seconds: float) -> bool:
        """A threading.Event would not do, since a handler that takes its lock can deadlock."""
        time.sleep(0 if self._is_set else seconds)
        return self._is_set

    def _handle(self, *_: object) -> None:
        is_second, self._is_set = self._is_set, True
        signal.signal(signal.SIGALRM, give_up_any_wait)
        signal.setitimer(signal.ITIMER_REAL, _GRACE_SECONDS, _GRACE_SECONDS)
        if self._is_waiting or is_second:
            raise KeyboardInterrupt

    def ends(self, stream: Iterable[Item]) -> Iterator[Item]:
        items = iter(stream)
        while True:
            try:
                self._is_waiting = True
                if self._is_set:
                    return
                item = next(items)
            except (StopIteration, KeyboardInterrupt):
                return
            finally:
                self._is_waiting = False
            yield item
