"""Works out what a name stands for, and opens it."""

import lzma
import stat
import sys
import tarfile
import zipfile
import zlib
from collections.abc import Callable, Iterator
from contextlib import ExitStack, contextmanager
from pathlib import Path
from typing import IO

from . import sigmf_metadata, wav
from .datatypes import CF32, SHORT_NAMES, Datatype
from .recording import Recording

META, DATA = ".sigmf-meta", ".sigmf-data"
ARCHIVES = (".sigmf", ".sigmf.gz", ".sigmf.xz", ".sigmf.zip")


def datatype_by_suffix(path: Path) -> Datatype | None:
    suffix = path.suffix[1:].lower()
    return Datatype.named(suffix) if suffix in SHORT_NAMES else None


@contextmanager
def open_recording(name: str, format_name: str | None = None) -> Iterator[Recording]:
    """`name` may be "-". `format_name` is "wav" or a datatype, and overrides the name's."""
    is_wav = (format_name or "").strip().lower() == "wav"
    datatype = Datatype.named(format_name) if format_name and not is_wav else None
    path = Path(name)
    with ExitStack() as stack:
        if name == "-":
            yield _open_plain("standard input", sys.stdin.buffer, is_wav, datatype)
        elif name.lower().endswith(ARCHIVES) and path.exists():
            yield _open_archive(path, stack, datatype)
        elif meta := _metadata_for(path, datatype):
            yield _open_pair(meta, stack, datatype)
        else:
            is_wav |= path.suffix.lower() == ".wav" and not datatype
            file = stack.enter_context(path.open("rb"))
            recording = _open_plain(name, file, is_wav, datatype or datatype_by_suffix(path))
            recording.sources = [path]
            recording.size = recording.size or _size_of(path)
            yield recording


def _size_of(path: Path) -> int | None:
    status = path.stat()
    return status.st_size if stat.S_ISREG(status.st_mode) else None


def _open_plain(name: str, file: IO[bytes], is_wav: bool, datatype: Datatype | None) -> Recording:
    """Samples of no known format are floats, as GNU Radio writes them."""
    if is_wav or (not datatype and file.peek(4)[:4] in wav.MAGIC):  # type: ignore[attr-defined]
        return wav.open_wav(name, file)
    return Recording(name, file, datatype or CF32)


def _beside(base: str, suffix: str) -> Path | None:
    candidates = (Path(base + suffix), Path(base + suffix.upper()))
    return next((path for path in candidates if path.exists()), None)


def _metadata_for(path: Path, datatype: Datatype | None) -> Path | None:
    suffix = path.suffix.lower()
    if suffix == META:
        return path
    if suffix != DATA:
        is_raw = path.exists() and not path.is_dir() and not _beside(str(path), DATA)
        return None if is_raw else _beside(str(path), META)
    meta = _beside(str(path)[: -len(DATA)], META)
    if not meta and not datatype and path.exists():
        raise ValueError(f"{path} has no {META} file beside it; give its datatype with --format")
    return meta


def _open_pair(meta: Path, stack: ExitStack, datatype: Datatype | None) -> Recording:
    with meta.open("rb") as file:
        metadata = sigmf_metadata.read_metadata(str(meta), file)
    base = str(meta)[: -len(META)]
    # SigMF allows the data another name, but only in the same directory.
    named = metadata["global"].get("core:dataset")
    other = meta.parent / Path(named).name if isinstance(named, str) else None
    data = other if other and other.is_file() else _beside(base, DATA)
    if not data:
        raise ValueError(f"{meta}: its data file, {other or base + DATA}, is missing")
    samples = stack.enter_context(data.open("rb"))
    recording = sigmf_metadata.recording_from(
        str(meta), metadata, samples, _size_of(data), datatype
    )
    recording.sources = [meta, data]
    return recording


def _open_archive(path: Path, stack: ExitStack, datatype: Datatype | None) -> Recording:
    """Members are read in place, never unpacked."""
    stack.enter_context(_naming_damage(path))
    sizes, open_member = _members(path, stack)
    metas = [
        name
        for name in sizes
        if name.lower().endswith(META) and not Path(name).name.startswith("._")
    ]
    if len(metas) != 1:
        raise ValueError(f"{path} holds {len(metas)} recordings; unpack it and name one")
    wanted = metas[0][: -len(META)].lower() + DATA
    data = next((name for name in sizes if name.lower() == wanted), None)
    if not data:
        raise ValueError(f"{path}: its data file is missing")
    metadata = sigmf_metadata.read_metadata(str(path), open_member(metas[0]))
    recording = sigmf_metadata.recording_from(
        str(path), metadata, open_member(data), sizes[data], datatype
    )
    recording.sources = [path]
    return recording


def _members(path: Path, stack: ExitStack) -> tuple[dict[str, int], Callable[[str], IO[bytes]]]:
    if path.suffix.lower() == ".zip":
        bundle = stack.enter_context(zipfile.ZipFile(path))
        return {member.filename: member.file_size for member in bundle.infolist()}, bundle.open
    tar = stack.enter_context(tarfile.open(path))  # noqa: SIM115

    def open_member(name: str) -> IO[bytes]:
        file = tar.extractfile(name)
        assert file
        return file

    return {member.name: member.size for member in tar if member.isfile()}, open_member


@contextmanager
def _naming_damage(path: Path) -> Iterator[None]:
    try:
        yield
    except (tarfile.TarError, zipfile.BadZipFile, zlib.error, lzma.LZMAError, EOFError) as error:
        reason = str(error).splitlines()[0].rstrip(":")
        raise ValueError(f"{path} is not a whole SigMF archive: {reason}") from None
