"""SigMF metadata. The sigmf package writes ours, but refuses what real recorders write."""

import dataclasses
import itertools
import json
import math
from typing import IO, Any

from .._core.checks import require_range
from .._core.waveforms import SETTINGS, settings_of
from .._zrm import Waveform
from .datatypes import Datatype
from .recording import LARGEST_HEADER, Capture, Recording, Signal

FORMAT_VERSION = 1
_EXTENSION = "zrm"
# All channels are read to pick out the first. This is the size of a large antenna array.
_MAX_CHANNELS = 64
# The range of rates and frequencies in SigMF's schema.
_MOST_HERTZ = 1e12


def read_metadata(name: str, file: IO[bytes], section: str = "global") -> dict[str, Any]:
    """`section` is the object that it must have at its top."""
    text = file.read(LARGEST_HEADER + 1)
    if len(text) > LARGEST_HEADER:
        raise ValueError(f"{name}: metadata may have {LARGEST_HEADER >> 20} MiB, and this has more")
    try:
        metadata = json.loads(text.decode(json.detect_encoding(text), "replace"), strict=False)
    except (ValueError, RecursionError) as error:
        raise ValueError(f"{name} is not JSON, as SigMF metadata must be: {error}") from None
    if not isinstance(metadata, dict) or not isinstance(metadata.get(section), dict):
        raise ValueError(f'{name} has no "{section}" object, so it is not SigMF metadata')
    return metadata


def read_collection(name: str, file: IO[bytes], any_extension: bool) -> dict[str, str]:
    """The names of its recordings, in order, each with the hash of its metadata or with ""."""
    fields = read_metadata(name, file, "collection")["collection"]
    _check_extensions(name, fields, any_extension)
    hashes: dict[str, str] = {}
    for stream in _as_list(fields.get("core:streams") or []):
        # An object, or the pair of early versions of the specification.
        pair = [stream.get("name"), stream.get("hash")] if isinstance(stream, dict) else stream
        base, digest, *_ = [*_as_list(pair), None, None]
        if not base or not isinstance(base, str):
            raise ValueError(f"{name}: entry {len(hashes) + 1} of core:streams has no name")
        hashes[base] = digest if isinstance(digest, str) else ""
    if not hashes:
        raise ValueError(f"{name} names no recording in core:streams")
    return hashes


def recording_from(
    name: str,
    metadata: dict[str, Any],
    data: IO[bytes],
    size: int | None,
    datatype: Datatype | None,
) -> Recording:
    """A `datatype` overrides the metadata's, and vouches that the samples are plain ones."""
    fields = metadata["global"]
    notes = _check_extensions(name, fields, bool(datatype))
    try:
        if not datatype and not isinstance(fields.get("core:datatype"), str):
            raise ValueError("it gives no core:datatype; name one with --format")
        datatype = datatype or Datatype.named(fields["core:datatype"])
        channels = _count(fields, "core:num_channels", _MAX_CHANNELS) or 1
        if size is not None:
            size -= _count(fields, "core:trailing_bytes", size)
        captures = _captures(metadata, datatype.size * channels, size)
        return Recording(
            name,
            data,
            datatype,
            size,
            sample_rate=_positive(fields, "core:sample_rate"),
            frequency=captures[0].frequency,
            captures=captures,
            signal=_signal(fields),
            channels=channels,
            notes=notes,
        )
    except ValueError as error:
        raise ValueError(f"{name}: {error}") from None


def _check_extensions(name: str, fields: dict[str, Any], allow_any: bool) -> list[str]:
    """An extension that is not optional may change what the samples mean. Gives the warnings."""
    required = [
        str(extension.get("name"))[:40]
        for extension in _as_list(fields.get("core:extensions"))
        if isinstance(extension, dict)
        and str(extension.get("optional")).lower() in ("false", "0")
        and extension.get("name") != _EXTENSION
    ]
    if not required:
        return []
    problem = f"{name} requires the SigMF extension {required[0]!r}, which gr-zrm does not know"
    if not allow_any:
        raise ValueError(f"{problem}; to read its samples all the same, give --format")
    return [problem]


def _as_list(value: Any) -> list[Any]:
    return value if isinstance(value, list) else [value]


def _number(fields: dict[str, Any], key: str) -> float | None:
    """Some recorders write numbers as text."""
    value = fields.get(key)
    if value is None:
        return None
    try:
        if math.isfinite(number := float(value)):
            return number
    except (TypeError, ValueError, OverflowError):
        pass
    raise ValueError(f"{key} must be a number, not {str(value)[:40]!r}")


def _positive(fields: dict[str, Any], key: str) -> float | None:
    """0 stands for unknown."""
    number = _number(fields, key)
    if number and number < 0:
        raise ValueError(f"{key} must be positive, not {number:g}")
    return number or None


def _count(fields: dict[str, Any], key: str, most: int = 1 << 62) -> int:
    number = _positive(fields, key) or 0
    if number > most or number % 1:
        raise ValueError(f"{key} must be a whole number up to {most}, not {number:g}")
    return int(number)


def _captures(metadata: dict[str, Any], stride: int, size: int | None) -> list[Capture]:
    """`stride` is the bytes in a sample of all channels, and `size` those in the data file."""
    entries = [entry for entry in _as_list(metadata.get("captures")) if isinstance(entry, dict)]
    stated = [_count(entry, "core:sample_start") for entry in entries]
    origin = _origin(stated, _count(metadata["global"], "core:offset"), size and size // stride)
    starts: list[int] = []
    captures: list[Capture] = []
    frequency = None
    for entry, start in zip(entries, stated, strict=True):
        # A capture that goes back, as one without a start does, is void.
        if starts and start <= starts[-1]:
            continue
        if starts and start <= origin:
            # The one before ended in an earlier file of a split recording.
            del starts[-1], captures[-1]
        if (retuned := _number(entry, "core:frequency")) is not None:
            frequency = retuned
        starts.append(start)
        captures.append(
            Capture(frequency, header_bytes=_count(entry, "core:header_bytes", LARGEST_HEADER))
        )
    # Samples before the first capture count as its own.
    for index, (start, end) in enumerate(itertools.pairwise([origin, *starts[1:]])):
        captures[index] = dataclasses.replace(captures[index], size=(end - start) * stride)
    return captures or [Capture()]


def _origin(starts: list[int], offset: int, samples: int | None) -> int:
    """The core:sample_start that stands for the data file's first sample.

    The specification says both that indices are absolute, so at least core:offset, and that a
    capture's start is relative to the data file. Starts under the offset can only be relative,
    unless others lie past the file's end: then the file is a part cut from a longer recording.
    """
    if not starts or starts[0] >= offset:
        return offset
    return offset if samples is not None and max(starts) > samples else 0


def _signal(fields: dict[str, Any]) -> Signal:
    version = _count(fields, "zrm:version")
    if version > FORMAT_VERSION:
        raise ValueError(f"its zrm:version is {version}, which needs a later gr-zrm")
    waveform = None
    if "zrm:code" in fields:
        try:
            settings: dict[str, Any] = {key: fields.get(f"zrm:{key}") for key in SETTINGS}
            waveform = Waveform(fields["zrm:code"], **settings)
        except TypeError:
            raise ValueError(
                "zrm:code and zrm:outer_rate must be text, and the other zrm: keys whole numbers"
            ) from None
    return Signal(waveform, _positive(fields, "zrm:sample_rate"), _number(fields, "zrm:frequency"))


def metadata_text(
    datatype: Datatype, sample_rate: float | None, signal: Signal, sha512: str
) -> str:
    require_range("a sample rate in SigMF", sample_rate or 1, 1, _MOST_HERTZ)
    require_range("a frequency in SigMF", signal.frequency or 0, -_MOST_HERTZ, _MOST_HERTZ)
    try:
        import sigmf
    except ImportError:
        raise ValueError("writing SigMF needs the sigmf package: pip install sigmf") from None

    ours: dict[str, Any] = {"sample_rate": signal.sample_rate, "frequency": signal.frequency}
    if signal.waveform:
        ours |= settings_of(signal.waveform) | {"carriers": list(signal.waveform.carriers)}
        if signal.waveform.format_version > 1:
            ours |= {"burst_format": signal.waveform.format_version, "mcs": signal.waveform.mcs}
    fields = {
        "core:datatype": str(datatype),
        # Some releases of sigmf drop their own. The first that we allow names none, and has 1.0.0.
        "core:version": getattr(sigmf, "__specification__", "1.0.0"),
        "core:sample_rate": sample_rate,
        "core:sha512": sha512,
        "core:recorder": "gr-zrm",
        "core:extensions": [
            {"name": _EXTENSION, "version": f"{FORMAT_VERSION}.0.0", "optional": True}
        ],
        "zrm:version": FORMAT_VERSION,
    } | {f"zrm:{key}": value for key, value in ours.items()}
    document = sigmf.SigMFFile(global_info={k: v for k, v in fields.items() if v is not None})
    document.add_capture(
        0, {} if signal.frequency is None else {"core:frequency": signal.frequency}
    )
    document.validate()
    return str(document.dumps()) + "\n"
