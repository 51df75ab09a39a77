"""Runs a command in this process, which saves starting Python and GNU Radio for each."""

import os
import subprocess
import sys
import warnings
from concurrent.futures import ThreadPoolExecutor
from contextlib import ExitStack, contextmanager, suppress

from gnuradio.zrm._cli import main


@contextmanager
def standard_stream(number, name, descriptor):
    """Replaces both the descriptor, which C++ writes to, and Python's stream."""
    saved, stream = os.dup(number), getattr(sys, name)
    os.dup2(descriptor, number)
    os.close(descriptor)
    try:
        with os.fdopen(number, "w" if number else "r", closefd=False) as ours:
            setattr(sys, name, ours)
            yield
    finally:
        setattr(sys, name, stream)
        os.dup2(saved, number)
        os.close(saved)


def feed(descriptor, data):
    with suppress(BrokenPipeError), os.fdopen(descriptor, "wb") as pipe:
        pipe.write(data)


def drain(descriptor):
    with os.fdopen(descriptor, "rb") as pipe:
        return pipe.read()


def call_main(words, stdin):
    """As subprocess.run() would, with a pipe for each standard stream."""
    with ThreadPoolExecutor(3) as threads, ExitStack() as streams:
        reading, writing = os.pipe()
        threads.submit(feed, writing, stdin)
        streams.enter_context(standard_stream(0, "stdin", reading))
        printed = []
        for number, name in (1, "stdout"), (2, "stderr"):
            reading, writing = os.pipe()
            printed.append(threads.submit(drain, reading))
            streams.enter_context(standard_stream(number, name, writing))
        # As in a new process, a warning is shown though an earlier command gave it too.
        streams.enter_context(warnings.catch_warnings())
        try:
            status = main(words)
        except SystemExit as exit:
            status = exit.code
    return subprocess.CompletedProcess(words, status, *(each.result() for each in printed))
