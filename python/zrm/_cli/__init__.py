"""The zrm command."""

import argparse
import importlib
import os
import re
import select
import shlex
import sys
import warnings
from collections.abc import Sequence
from pathlib import Path
from typing import Any, NoReturn

from .._core.blocking import may_block
from .._zrm import __version__
from . import completion
from .console import BAD_INPUT, INTERRUPTED, abandon, say
from .interruption import interruptible

# A command's module is loaded only to run it, since some need matplotlib and scipy.
_COMMANDS = {
    "codes": "list the codes that meet your limits",
    "tx": "turn a file into bursts, for a recording, a pipe or a radio",
    "channel": "add an amplifier, multipath, offsets, interference and noise to a recording",
    "rx": "turn bursts back into the file",
    "amplifier": "measure an amplifier from a recording, for zrm tx --predistort",
    "link": "run one end of a reliable two-way link",
    "pmepr": "measure the peak-to-mean envelope power ratio (PMEPR) of a code or a recording",
    "ber": "simulate a code's error curves",
    "loss": "simulate the whole modem's packet loss",
    "compare": "compare these codes with other ways to a low peak",
    "grc": "open GNU Radio Companion with the blocks",
}


class _Parser(argparse.ArgumentParser):
    def __init__(self, **settings: Any) -> None:
        super().__init__(allow_abbrev=False, **settings)
        # So that -250k and -2:6 are values, not options.
        self._negative_number_matcher = re.compile(r"-\.?\d")

    def error(self, message: str) -> NoReturn:
        say(f"{message} (see {self.prog} --help)")
        sys.exit(BAD_INPUT)


def _parse(words: list[str]) -> argparse.Namespace:
    typed = completion.typed_words()
    words = words if typed is None else typed
    parser = _Parser(prog="zrm", description="OFDM with a proven low peak-to-average power ratio.")
    parser.add_argument("--version", action="version", version=f"gr-zrm {__version__}")
    commands = parser.add_subparsers(required=True, metavar="COMMAND")
    for name, summary in _COMMANDS.items():
        command = commands.add_parser(
            name, help=summary, description=f"{summary[0].upper()}{summary[1:]}."
        )
        if words[:1] == [name]:
            module = importlib.import_module(f".{name}", __package__)
            module.add_arguments(command)
            command.set_defaults(run=module.run, command=shlex.join(["zrm", *words]))
    if typed is not None:
        completion.complete(parser)
    return parser.parse_args(words)


def main(words: Sequence[str] | None = None) -> int:
    # Where the shell has closed one, a file of ours would get its number.
    sys.stdin = sys.stdin or Path(os.devnull).open()  # noqa: SIM115
    sys.stdout = sys.stdout or Path(os.devnull).open("w")  # noqa: SIM115
    sys.stderr = sys.stderr or Path(os.devnull).open("w")  # noqa: SIM115
    status = _status_of(list(sys.argv[1:] if words is None else words))
    if status == INTERRUPTED and words is None:
        # Python's own exit would wait for a blocked pipe, or crash a thread that is in C++.
        os._exit(status)
    return status


def _status_of(words: list[str]) -> int:
    try:
        return _run(words)
    except KeyboardInterrupt:
        if select.select([], [2], [], 0)[1]:
            say("interrupted")
        return INTERRUPTED
    except BrokenPipeError:
        pass  # The reader has all that it wants, or has given its own reason.
    except ValueError as error:
        say(str(error))
    except MemoryError:
        say("out of memory")
    except OSError as error:
        say(
            f"{error.filename}: {error.strerror}"
            if error.filename
            else error.strerror or str(error)
        )
    try:
        sys.stdout.flush()
    except OSError:
        abandon(sys.stdout)
    return BAD_INPUT


def _run(words: list[str]) -> int:
    with warnings.catch_warnings():
        # The library's warnings read as the command's own, without a line of source.
        warnings.showwarning = lambda message, *_, **__: say(str(message))
        try:
            arguments = _parse(words)
        except SystemExit:
            sys.stdout.flush()
            raise
        with interruptible():
            status: int = arguments.run(arguments)
            with may_block():
                sys.stdout.flush()
    return status
