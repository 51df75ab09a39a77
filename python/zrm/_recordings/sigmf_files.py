"""Finds a SigMF recording's metadata and samples: in a directory, an archive or a collection."""

import hashlib
import io
import lzma
import tarfile
import zipfile
import zlib
from collections.abc import Callable, Iterator
from contextlib import ExitStack, contextmanager
from dataclasses import dataclass
from pathlib import Path
from typing import IO

from . import sigmf_metadata
from .datatypes import Datatype
from .recording import LARGEST_HEADER, Recording, size_of

META, DATA, COLLECTION = ".sigmf-meta", ".sigmf-data", ".sigmf-collection"
ARCHIVES = (".sigmf", ".sigmf.gz", ".sigmf.xz", ".sigmf.zip")
# More names than this would not fit a message.
_MOST_NAMES_PRINTED = 8


@dataclass(frozen=True)
class _Folder:
    """The file system, or the inside of an archive."""

    find: Callable[[Path], Path | None]
    open: Callable[[Path], IO[bytes]]
    size: Callable[[Path], int | None]


def open_sigmf(
    path: Path, stack: ExitStack, datatype: Datatype | None, choice: str | None
) -> Recording | None:
    """None if `path` is not SigMF. `choice` names a recording in a collection or an archive."""
    if path.name.lower().endswith(ARCHIVES) and path.exists():
        return _open_archive(path, stack, datatype, choice)
    meta = _metadata_for(path, datatype)
    if not meta:
        return None
    sources: list[Path] = []

    def open_source(source: Path) -> IO[bytes]:
        sources.append(source)
        return stack.enter_context(source.open("rb"))

    folder = _Folder(_on_disk, open_source, size_of)
    notes: list[str] = []
    if (collection := meta).suffix.lower() == COLLECTION:

        def locate(base: str) -> Path | None:
            return _on_disk(collection.parent / (base + META))

        meta = _member_of(str(path), folder, collection, locate, choice, datatype, notes)
    elif choice:
        raise ValueError(f"{path} is one recording, so --recording has nothing to choose from")
    recording = _open_pair(str(meta), folder, meta, datatype)
    recording.sources = sources
    recording.notes += notes
    return recording


def _on_disk(path: Path) -> Path | None:
    candidates = (path, path.parent / (path.stem + path.suffix.upper()))
    return next((each for each in candidates if each.exists() and not each.is_dir()), None)


def _metadata_for(path: Path, datatype: Datatype | None) -> Path | None:
    suffix = path.suffix.lower()
    if suffix in (META, COLLECTION):
        return path
    if suffix == DATA:
        meta = _on_disk(path.with_suffix(META))
        if not meta and not datatype and path.exists():
            raise ValueError(
                f"{path} has no {META} file beside it; give its datatype with --format"
            )
        return meta
    if path.exists() and not path.is_dir() and not _on_disk(Path(f"{path}{DATA}")):
        return None
    return _on_disk(Path(f"{path}{META}")) or _on_disk(Path(f"{path}{COLLECTION}"))


def _open_pair(name: str, folder: _Folder, meta: Path, datatype: Datatype | None) -> Recording:
    metadata = sigmf_metadata.read_metadata(name, folder.open(meta))
    # SigMF allows the data another name, but only in the same directory.
    named = metadata["global"].get("core:dataset")
    candidates = [meta.parent / Path(named).name] if named and isinstance(named, str) else []
    candidates.append(meta.with_suffix(DATA))
    data = next(filter(None, map(folder.find, candidates)), None)
    if not data:
        if metadata["global"].get("core:metadata_only") is True:
            raise ValueError(f"{name} is metadata only (core:metadata_only), and has no samples")
        raise ValueError(f"{name}: its data file, {candidates[0]}, is missing")
    return sigmf_metadata.recording_from(
        name, metadata, folder.open(data), folder.size(data), datatype
    )


def _member_of(
    name: str,
    folder: _Folder,
    collection: Path,
    locate: Callable[[str], Path | None],
    choice: str | None,
    datatype: Datatype | None,
    notes: list[str],
) -> Path:
    """The metadata of the chosen recording. By default the first, as with several channels."""
    hashes = sigmf_metadata.read_collection(name, folder.open(collection), bool(datatype))
    hashes = {_base_name(stream): digest for stream, digest in hashes.items()}
    base = _chosen(name, list(hashes), choice) if choice else next(iter(hashes))
    meta = locate(base)
    if not meta:
        raise ValueError(f"{name}: its recording {base}{META} is missing")
    if len(hashes) > 1 and not choice:
        notes.append(
            f"{name} holds {_names(list(hashes))}; reading the first, {base}. --recording chooses "
            "another"
        )
    text = folder.open(meta).read(LARGEST_HEADER + 1)
    if hashes[base] and hashes[base].lower() != hashlib.sha512(text).hexdigest():
        notes.append(f"{meta.name} has changed since {name} was made: its hash differs")
    return meta


def _base_name(name: str) -> str:
    path = Path(name)
    return path.stem if path.suffix.lower() in (META, DATA) else path.name


def _names(bases: list[str]) -> str:
    more = ", …" if bases[_MOST_NAMES_PRINTED:] else ""
    return f"{len(bases)} recordings ({', '.join(bases[:_MOST_NAMES_PRINTED])}{more})"


def _chosen(name: str, bases: list[str], choice: str) -> str:
    """By its whole name, or by its name without the directory."""
    matches = [base for base in bases if base == choice]
    matches = matches or [base for base in bases if Path(base).name == _base_name(choice)]
    if len(matches) != 1:
        raise ValueError(f"{name} holds {_names(bases)}, and {choice} does not name one of them")
    return matches[0]


def _open_archive(
    path: Path, stack: ExitStack, datatype: Datatype | None, choice: str | None
) -> Recording:
    """Members are read in place, never unpacked."""
    stack.enter_context(_naming_damage(path))
    members, folder = _members(path, stack)
    # macOS adds a "._" file beside each one that it packs.
    members = [member for member in members if not member.name.startswith("._")]
    metas = {str(each.with_suffix("")): each for each in members if each.suffix.lower() == META}
    collection = next((each for each in members if each.suffix.lower() == COLLECTION), None)
    notes: list[str] = []
    if not metas:
        raise ValueError(f"{path} holds no recording: it has no {META} file")
    if choice:
        meta = metas[_chosen(str(path), list(metas), choice)]
    elif len(metas) == 1:
        [meta] = metas.values()
    elif collection:
        locate = {meta.stem: meta for meta in metas.values()}.get
        meta = _member_of(str(path), folder, collection, locate, None, datatype, notes)
    else:
        raise ValueError(f"{path} holds {_names(list(metas))}; name one with --recording")
    recording = _open_pair(str(path), folder, meta, datatype)
    recording.sources = [path]
    recording.notes += notes
    return recording


def _members(path: Path, stack: ExitStack) -> tuple[list[Path], _Folder]:
    open_member: Callable[[str], IO[bytes] | None]
    if path.suffix.lower() == ".zip":
        with _naming_zip_faults(path):
            bundle = stack.enter_context(zipfile.ZipFile(path))
        files = (each for each in bundle.infolist() if each.filename and not each.is_dir())
        sizes = {each.filename: each.file_size for each in files}
        open_member = _naming_zip_faults(path)(bundle.open)
    else:
        tar = stack.enter_context(tarfile.open(path))  # noqa: SIM115
        sizes = {each.name: each.size for each in tar if each.isfile()}
        open_member = tar.extractfile
    stored_names = {Path(name): name for name in sizes}
    any_case = {str(member).lower(): member for member in stored_names}
    return list(stored_names), _Folder(
        find=lambda member: member if member in stored_names else any_case.get(str(member).lower()),
        open=lambda member: open_member(stored_names[member]) or io.BytesIO(),
        size=lambda member: sizes[stored_names[member]],
    )


@contextmanager
def _naming_zip_faults(path: Path) -> Iterator[None]:
    """zipfile raises RuntimeError for a password, or for a compression such as Deflate64."""
    try:
        yield
    except (RuntimeError, OSError) as error:
        raise ValueError(f"{path} cannot be read in place, so unpack it first: {error}") from None


@contextmanager
def _naming_damage(path: Path) -> Iterator[None]:
    try:
        yield
    except (tarfile.TarError, zipfile.BadZipFile, zlib.error, lzma.LZMAError, EOFError) as error:
        reason = str(error).partition("\n")[0].rstrip(":")
        raise ValueError(f"{path} is not a whole SigMF archive: {reason}") from None
