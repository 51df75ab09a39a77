"""Marks the waits that may never end, such as for a pipe, so that a signal can end them."""

from collections.abc import Iterator
from contextlib import contextmanager

_waits: list[None] = []


class GaveUpWaiting(KeyboardInterrupt):
    """Ends a wait that goes on after a signal has asked the command to end."""


@contextmanager
def may_block() -> Iterator[None]:
    _waits.append(None)
    try:
        yield
    finally:
        _waits.pop()


def give_up_any_wait(*_: object) -> None:
    """A signal handler."""
    if _waits:
        raise GaveUpWaiting
