"""SigMF metadata. The sigmf package writes ours, but refuses what real recorders write."""

import json
import math
from typing import IO, Any

from .._core.checks import require_range
from .._zrm import Waveform
from .datatypes import Datatype
from .recording import Capture, Recording, Signal

MAX_SIZE = 16 << 20
FORMAT_VERSION = 1
_MAX_CHANNELS = 64
_WAVEFORM_KEYS = ("fft_len", "cp_len", "rolloff", "carriers")


def read_metadata(name: str, file: IO[bytes]) -> dict[str, Any]:
    text = file.read(MAX_SIZE + 1)
    if len(text) > MAX_SIZE:
        raise ValueError(f"{name}: metadata may have {MAX_SIZE >> 20} MiB, and this has more")
    try:
        metadata = json.loads(text.decode(json.detect_encoding(text), "replace"), strict=False)
    except (ValueError, RecursionError) as error:
        raise ValueError(f"{name} is not JSON, as SigMF metadata must be: {error}") from None
    if not isinstance(metadata, dict) or not isinstance(metadata.get("global"), dict):
        raise ValueError(f'{name} has no "global" object, so it is not SigMF metadata')
    return metadata


def recording_from(
    name: str,
    metadata: dict[str, Any],
    data: IO[bytes],
    size: int | None,
    datatype: Datatype | None,
) -> Recording:
    """A `datatype` overrides the metadata's."""
    fields = metadata["global"]
    try:
        if not datatype and not isinstance(fields.get("core:datatype"), str):
            raise ValueError("it gives no core:datatype; name one with --format")
        channels = _count(fields, "core:num_channels", _MAX_CHANNELS) or 1
        return Recording(
            name,
            data,
            datatype or Datatype.named(fields["core:datatype"]),
            None if size is None else size - _count(fields, "core:trailing_bytes", size),
            sample_rate=_positive(fields, "core:sample_rate"),
            captures=_captures(metadata.get("captures"), _count(fields, "core:offset")),
            signal=_signal(fields),
            channels=channels,
        )
    except ValueError as error:
        raise ValueError(f"{name}: {error}") from None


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


def _captures(entries: Any, offset: int) -> list[Capture]:
    listed = entries if isinstance(entries, list) else [entries]
    captures: list[Capture] = []
    for entry in (entry for entry in listed if isinstance(entry, dict)):
        start = _count(entry, "core:sample_start") - offset
        before = captures[-1] if captures else None
        # Samples before the first capture count as its own. A later one without a start is void.
        if before is None or start > before.start:
            frequency = _number(entry, "core:frequency")
            captures.append(
                Capture(
                    start if before else 0,
                    before.frequency if before and frequency is None else frequency,
                    _count(entry, "core:header_bytes", MAX_SIZE),
                )
            )
    return captures or [Capture()]


def _signal(fields: dict[str, Any]) -> Signal:
    version = _count(fields, "zrm:version")
    if version > FORMAT_VERSION:
        raise ValueError(f"its zrm:version is {version}, which needs a later gr-zrm")
    waveform = None
    if "zrm:code" in fields:
        try:
            settings: dict[str, Any] = {key: fields.get(f"zrm:{key}") for key in _WAVEFORM_KEYS}
            waveform = Waveform(fields["zrm:code"], **settings)
        except TypeError:
            raise ValueError(
                "zrm:code must be text, and the other zrm: keys whole numbers"
            ) from None
    return Signal(waveform, _positive(fields, "zrm:sample_rate"), _number(fields, "zrm:frequency"))


def metadata_text(
    datatype: Datatype, sample_rate: float | None, signal: Signal, sha512: str
) -> str:
    require_range("a sample rate in SigMF", sample_rate or 1, 1, 1e12)
    require_range("a frequency in SigMF", signal.frequency or 0, -1e12, 1e12)
    try:
        import sigmf
    except ImportError:
        raise ValueError("writing SigMF needs the sigmf package: pip install sigmf") from None

    ours: dict[str, Any] = {"sample_rate": signal.sample_rate, "frequency": signal.frequency}
    if signal.waveform:
        ours |= {key: getattr(signal.waveform, key) for key in _WAVEFORM_KEYS}
        ours |= {"code": str(signal.waveform.code), "carriers": list(signal.waveform.carriers)}
    fields = {
        "core:datatype": str(datatype),
        "core:sample_rate": sample_rate,
        "core:sha512": sha512,
        "core:recorder": "gr-zrm",
        "core:extensions": [{"name": "zrm", "version": f"{FORMAT_VERSION}.0.0", "optional": True}],
        "zrm:version": FORMAT_VERSION,
    } | {f"zrm:{key}": value for key, value in ours.items()}
    document = sigmf.SigMFFile(global_info={k: v for k, v in fields.items() if v is not None})
    document.add_capture(
        0, {} if signal.frequency is None else {"core:frequency": signal.frequency}
    )
    document.validate()
    return str(document.dumps()) + "\n"
