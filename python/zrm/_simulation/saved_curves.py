"""Error curves as JSON, to keep and to resume from."""

import json
from dataclasses import asdict, fields
from pathlib import Path
from typing import Any

from .._zrm import Code, __version__
from .error_curves import Counts, Goal, Link, Point

FORMAT, FORMAT_VERSION = "gr-zrm error curves", 1
# A point takes under 1 kB, so this allows far more points than a run has.
MAX_SIZE = 16 << 20


def document_of(command: str, link: Link, goal: Goal, points: list[Point]) -> dict[str, Any]:
    return {
        "format": FORMAT,
        "format_version": FORMAT_VERSION,
        "made_by": f"gr-zrm {__version__}",
        "command": command,
        "link": asdict(link),
        "points": [
            {
                "code": str(point.code),
                "ebn0_db": point.ebn0_db,
                "complete": goal.share_done(point) == 1,
                **asdict(point.counts),
                **{
                    f"{unit}_error_rate": dict(zip(("rate", "low", "high"), figures, strict=True))
                    for unit, figures in point.rates(link).items()
                },
            }
            for point in points
            if point.counts.batches
        ],
    }


def load_points(path: Path, link: Link) -> list[Point]:
    """The saved points, if the file exists. Refuses a file that this run must not overwrite."""
    if not path.is_file() or not path.stat().st_size:
        return []
    not_ours = ValueError(f"{path} is not a result of zrm ber; give another output")
    if path.stat().st_size > MAX_SIZE:
        raise not_ours
    try:
        document = json.loads(path.read_bytes())
        if document["format"] != FORMAT:
            raise not_ours
        is_later, stored = document["format_version"] > FORMAT_VERSION, dict(document["link"])
        points = [] if is_later else [_point(entry) for entry in document["points"]]
    except (ValueError, LookupError, TypeError, OverflowError, RecursionError):
        raise not_ours from None
    if is_later:
        raise ValueError(f"{path} needs a later gr-zrm")
    for name, value in asdict(link).items():
        if stored.get(name) != value:
            raise ValueError(
                f"{path} was made with {name} {stored.get(name)}, not {value}; give another output"
            )
    return points


def _point(entry: dict[str, Any]) -> Point:
    counts = Counts(*(int(entry[each.name]) for each in fields(Counts)))
    point = Point(Code(entry["code"]), float(entry["ebn0_db"]), counts)
    if min(counts.batches, counts.packets) < 1 or not 0 <= counts.packet_errors <= counts.packets:
        raise ValueError
    return point
