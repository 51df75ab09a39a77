"""Outputs that never destroy what was there before they are whole."""

import errno
import itertools
import os
import re
import secrets
import stat
import sys
import warnings
from collections.abc import Iterable, Iterator
from contextlib import contextmanager, nullcontext, suppress
from pathlib import Path
from types import TracebackType

from .._core.blocking import may_block
from .recording import Warn


def descriptor_named(name: str) -> int | None:
    """A file that the shell has opened must be written where the shell left it, not replaced."""
    numbered = re.fullmatch(r"/(?:dev|proc/self)/fd/([0-9]{1,6})", name)
    return int(numbered[1]) if numbered else {"-": 1, "/dev/stdout": 1, "/dev/stderr": 2}.get(name)


def refuse_if_input(name: str, inputs: Iterable[Path]) -> None:
    """Refuses an output that is one of the inputs, also through a link or a shell's redirection."""

    def identity(status_of: str | Path | int) -> tuple[int, int] | None:
        with suppress(OSError):
            status = os.stat(status_of)  # noqa: PTH116
            return (status.st_dev, status.st_ino) if stat.S_ISREG(status.st_mode) else None
        return None

    output = identity(1 if name == "-" else name)
    sources: list[Path | int] = [*inputs]
    if output and output in map(identity, sources or [0]):
        raise ValueError(f"the output, {name}, is also the input; give it another name")


class Output:
    """A file, a device or "-". A file is written beside its place, and moved there by finish()."""

    def __init__(self, name: str) -> None:
        self.name = "standard output" if name == "-" else name
        self.written = 0
        self._path = Path(os.path.realpath(name))
        self._draft: Path | None = None
        with self._naming_errors():
            if (descriptor := descriptor_named(name)) is not None:
                if not {1: sys.__stdout__, 2: sys.__stderr__}.get(descriptor, True):
                    raise OSError(errno.EBADF, "it is closed")
                sys.stdout.flush()
                self._descriptor = os.dup(descriptor)
            elif name.endswith(os.sep) or (
                os.path.lexists(self._path) and not self._path.is_file()
            ):
                with may_block():
                    self._descriptor = os.open(name, os.O_WRONLY)
            else:
                self._draft = self._path.with_name(f".zrm-{secrets.token_hex(6)}")
                self._descriptor = os.open(self._draft, os.O_WRONLY | os.O_CREAT | os.O_EXCL, 0o666)
            self._is_on_disk = stat.S_ISREG(os.fstat(self._descriptor).st_mode)

    def __enter__(self) -> "Output":
        return self

    def __exit__(
        self,
        kind: type[BaseException] | None,
        error: BaseException | None,
        trace: TracebackType | None,
    ) -> None:
        os.close(self._descriptor)
        if self._draft:
            self._draft.unlink(missing_ok=True)

    def write(self, data: bytes) -> None:
        rest = memoryview(data)
        with self._naming_errors(), nullcontext() if self._is_on_disk else may_block():
            while rest:
                rest = rest[os.write(self._descriptor, rest) :]
        self.written += len(data)

    def rewrite_start(self, data: bytes) -> None:
        """Does nothing to a pipe, a device or a file that the shell opened."""
        if self._draft:
            with self._naming_errors():
                os.pwrite(self._descriptor, data, 0)

    @contextmanager
    def _naming_errors(self) -> Iterator[None]:
        try:
            yield
        except BrokenPipeError:
            raise
        except OSError as error:
            raise OSError(f"cannot write {self.name}: {error.strerror}") from None


def finish(outputs: list[Output], complete: bool = True, warn: Warn = warnings.warn) -> None:
    """Moves files into place, all or none. An incomplete result goes beside an earlier file."""
    drafts = [(output, output._draft) for output in outputs if output._draft]
    paths = [output._path for output, _ in drafts]
    if not complete and any(path.is_file() and path.stat().st_size for path in paths):
        if not outputs[0].written:
            return
        paths = _free_names(paths)
        warn(f"{outputs[-1].name} stays as it was; the incomplete result is in {paths[-1]}")
    for output, draft in drafts:
        with output._naming_errors():
            # Some file systems report a full disk only when the data is flushed.
            os.fsync(output._descriptor)
            if output._path.exists():
                draft.chmod(stat.S_IMODE(output._path.stat().st_mode))
    for (output, draft), path in zip(drafts, paths, strict=True):
        with output._naming_errors():
            draft.replace(path)


def _free_names(paths: list[Path]) -> list[Path]:
    marks = (f".partial{number if number > 1 else ''}" for number in itertools.count(1))
    choices = ([path.with_name(path.stem + mark + path.suffix) for path in paths] for mark in marks)
    return next(names for names in choices if not any(name.exists() for name in names))


def write_file(name: str, data: bytes) -> None:
    with Output(name) as output:
        output.write(data)
        finish([output])
