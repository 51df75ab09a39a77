"""A run of an experiment's points, which keeps its counts as JSON and resumes from them."""

import json
import time
from collections.abc import Generator, Iterable
from contextlib import closing
from pathlib import Path
from typing import Any

from .._core.progress import progress
from .._recordings.output import descriptor_named, write_file
from .._zrm import __version__
from . import workers
from .monte_carlo import Experiment, Goal, Point, measure

FORMAT_VERSION = 1
# A point takes under 1 kB, so this allows far more points than a run has.
MAX_SIZE = 16 << 20
# A run that is killed loses at most this much work.
_SAVE_SECONDS = 2
# A measured amplifier's table would fill the screen.
_LONGEST_QUOTE = 60


class Run:
    def __init__(
        self,
        experiment: Experiment,
        points: Iterable[Point],
        goal: Goal,
        output: str | None,
        command: str,
    ) -> None:
        if output and descriptor_named(output) is not None:
            raise ValueError("the output needs a file to resume from; --json writes to stdout")
        self._experiment, self._goal = experiment, goal
        self._output, self._command = output, command
        # Points that are stored but not asked for stay in the file.
        self._stored = _load_document(Path(output), experiment) if output else {}
        stored = _points_in(self._stored, Path(output or ""), experiment)
        self._kept = {(point.subject, point.level_db): point for point in stored}
        self._entries = {
            (point.subject, point.level_db): entry
            for point, entry in zip(stored, self._stored.get("points", []), strict=True)
        }
        asked = {(point.subject, point.level_db): point for point in points}
        self.points = [self._kept.setdefault(key, point) for key, point in asked.items()]
        self._save()

    def document(self, points: Iterable[Point]) -> dict[str, Any]:
        """Keys that the user has added to the file stay."""
        ours = {
            "format": self._experiment.FORMAT,
            "format_version": FORMAT_VERSION,
            "made_by": f"gr-zrm {__version__}",
            "command": self._command,
            "link": self._experiment.settings(),
            "points": [
                _updated(
                    self._entries.get((point.subject, point.level_db), {}),
                    self._experiment.entry_of(point)
                    | {"complete": self._goal.share_done(point) == 1},
                )
                for point in points
                if point.counts.batches
            ],
        }
        return _updated(self._stored, ours)

    def _save(self) -> None:
        if self._output:
            text = json.dumps(self.document(self._kept.values()), default=_plain)
            write_file(self._output, f"{text}\n".encode())

    def batches(
        self, threads: int | None, scheduler: str | None, show_progress: bool = True
    ) -> Generator[Point, None, None]:
        """Yields each point as it grows. The counts are saved however the run ends."""
        place = (
            workers.cluster(scheduler) if scheduler else workers.threads(threads or workers.cores())
        )
        with (
            place as (executor, count),
            progress("simulating", len(self.points), show_progress) as advance,
            closing(measure(self._experiment, self.points, self._goal, executor, count)) as grown,
        ):
            shown, saved_at = 0.0, time.monotonic()
            try:
                for point in grown:
                    done = sum(map(self._goal.share_done, self.points))
                    advance(done - shown)
                    shown = done
                    if time.monotonic() > saved_at + _SAVE_SECONDS:
                        self._save()
                        saved_at = time.monotonic()
                    yield point
            finally:
                self._save()


def _updated(stored: dict[str, Any], ours: dict[str, Any]) -> dict[str, Any]:
    return stored | {
        key: _updated(stored[key], value)
        if isinstance(value, dict) and isinstance(stored.get(key), dict)
        else value
        for key, value in ours.items()
    }


def _plain(number: Any) -> Any:
    """A setting may be one of numpy's scalars."""
    return number.item()


def load_points(path: Path, experiment: Experiment) -> list[Point]:
    """The saved points, if the file exists. Refuses a file that this run must not overwrite."""
    return _points_in(_load_document(path, experiment), path, experiment)


def _load_document(path: Path, experiment: Experiment) -> dict[str, Any]:
    if not path.is_file() or not path.stat().st_size:
        return {}
    not_ours = ValueError(f"{path} is not a result of {experiment.COMMAND}; give another output")
    if path.stat().st_size > MAX_SIZE:
        raise not_ours
    try:
        document: dict[str, Any] = json.loads(path.read_bytes())
        if document["format"] != experiment.FORMAT:
            raise not_ours
        if not (is_later := document["format_version"] > FORMAT_VERSION):
            stored, document["points"] = dict(document["link"]), list(document["points"])
    except json.JSONDecodeError as error:
        raise ValueError(
            f"{path} is not JSON, as a result of {experiment.COMMAND} is: {error}; mend it, or "
            "give another output"
        ) from None
    except (ValueError, LookupError, TypeError, RecursionError):
        raise not_ours from None
    if is_later:
        raise ValueError(f"{path} needs a later gr-zrm")
    for name, value in experiment.settings().items():
        if stored.get(name) != value:
            was, now = (str(each)[:_LONGEST_QUOTE] for each in (stored.get(name), value))
            raise ValueError(f"{path} was made with {name} {was}, not {now}; give another output")
    return document


def _points_in(document: dict[str, Any], path: Path, experiment: Experiment) -> list[Point]:
    points: list[Point] = []
    for entry in document.get("points", []):
        try:
            points.append(experiment.point_of(entry))
        except (ValueError, LookupError, TypeError) as error:
            cause = f"it has no {error}" if isinstance(error, KeyError) else str(error)
            cause = cause.partition("\n")[0][: 2 * _LONGEST_QUOTE]
            raise ValueError(
                f"{path}: its point {len(points) + 1} is damaged ({cause}); give another output"
            ) from None
    return points
