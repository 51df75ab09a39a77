"""Works out what a name stands for, and opens it."""

import sys
from collections.abc import Iterator
from contextlib import ExitStack, contextmanager
from io import BufferedReader
from pathlib import Path
from typing import cast

from .._core.blocking import may_block
from . import file_meta, file_names, other_sound, wav
from .datatypes import CF32, Datatype
from .recording import Recording, size_of
from .sigmf_files import open_sigmf


@contextmanager
def open_recording(
    name: str, format_name: str | None = None, choice: str | None = None
) -> Iterator[Recording]:
    """`name` may be "-". `format_name` is "wav" or a datatype, and overrides the recording's.

    `choice` names one recording of a SigMF collection or archive.
    """
    is_wav = (format_name or "").strip().lower() == "wav"
    datatype = Datatype.named(format_name) if format_name and not is_wav else None
    with ExitStack() as stack:
        # A FIFO opens only with its other end, and a pipe's header may never come.
        with may_block():
            recording = None if name == "-" else open_sigmf(Path(name), stack, datatype, choice)
            if not recording and choice:
                raise ValueError("--recording needs a SigMF collection or archive to choose from")
            if name == "-":
                pipe = cast(BufferedReader, sys.stdin.buffer)
                recording = _open_stream("standard input", pipe, is_wav, datatype)
            recording = recording or _open_file(Path(name), stack, is_wav, datatype)
        yield recording


def _open_file(path: Path, stack: ExitStack, is_wav: bool, datatype: Datatype | None) -> Recording:
    if path.suffix.lower() == ".ziq" and not datatype:
        raise ValueError(f"{path} is in SatDump's ZIQ format, which is not read; record as cs16")
    if path.suffix == file_meta.DETACHED and _has_detached_header(path.with_suffix("")):
        path = path.with_suffix("")
    sources, file = [path], stack.enter_context(path.open("rb"))
    if _has_detached_header(path) and not file_meta.starts_with_header(file):
        sources.append(Path(f"{path}{file_meta.DETACHED}"))
        headers = stack.enter_context(sources[1].open("rb"))
        recording = file_meta.open_file_meta(str(path), file, headers, datatype)
    else:
        is_wav |= path.suffix.lower() == ".wav" and not datatype
        recording = _open_stream(str(path), file, is_wav, datatype)
    recording.sources = sources
    recording.size = recording.size or size_of(path)
    _complete_from_name(recording)
    return recording


def _has_detached_header(path: Path) -> bool:
    headers = Path(f"{path}{file_meta.DETACHED}")
    if not headers.is_file():
        return False
    with headers.open("rb") as file:
        return file_meta.starts_with_header(file)


def _open_stream(
    name: str, file: BufferedReader, is_wav: bool, datatype: Datatype | None
) -> Recording:
    """Samples of no known format are floats, as GNU Radio writes them."""
    if not datatype and not file_names.datatype_in(name) and not wav.starts_with_header(file):
        other_sound.refuse(name, file)
    if is_wav or (not datatype and wav.starts_with_header(file)):
        return wav.open_wav(name, file)
    if file_meta.starts_with_header(file):
        return file_meta.open_file_meta(name, file, None, datatype)
    return Recording(name, file, datatype or file_names.datatype_in(name) or CF32)


def _complete_from_name(recording: Recording) -> None:
    """What the file itself states comes first, since a name is easily changed."""
    rates, centres = file_names.rates_and_centres_in(recording.name)

    def only(values: set[float], kind: str) -> float | None:
        if len(values) > 1:
            recording.notes.append(f"the name holds several {kind}, so none of them is taken")
        return next(iter(values)) if len(values) == 1 else None

    if recording.sample_rate is None:
        recording.sample_rate, recording.rate_origin = only(rates, "sample rates"), "name"
    if recording.frequency is None:
        recording.frequency, recording.frequency_origin = only(centres, "frequencies"), "name"
