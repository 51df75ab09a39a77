"""A measured amplifier, and its file. docs/amplifiers.md specifies the format."""

import json
import os
from collections.abc import Sequence
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import numpy as np

from .._zrm import __version__, amplify, best_peak
from .checks import require_range

FORMAT, FORMAT_VERSION = "gr-zrm amplifier", 1
MODELS = ("rapp", "saleh", "hard")
# The most points that a curve may have take 0.3 MB.
_LARGEST_FILE = 1 << 20
# A model is tabulated up to this many times its saturation level, where even a soft one is flat.
# The steps put a point on the hard limiter's corner, and leave errors under −85 dB.
_MODEL_REACH, _MODEL_STEPS = 4, 512


@dataclass(frozen=True, repr=False)
class AmplifierCurve:
    """An amplifier's AM/AM and AM/PM, from `measure_amplifier`, a file or a model.

    Each of the `points` is an input amplitude, the output amplitude and the phase shift in degrees.
    The first has amplitudes of 0, and the inputs rise. The curve is straight between them, and flat
    after the last. Amplitudes are those of the samples that the transmitter is given.

    `amplify`, `Channel` and the amplifier block play such a curve, and `predistort` and the
    predistorter block undo it. Each of them also takes the name of its file.

    >>> curve = zrm.AmplifierCurve([(0, 0, 0), (0.5, 0.5, 0), (0.9, 0.7, 8), (1, 0.7, 10)])
    >>> curve
    <AmplifierCurve of 4 points, saturation=0.7, best_peak=0.9>
    >>> abs(zrm.amplify([0.7, 2], curve)).round(3).tolist() == np.float32([0.6, 0.7]).tolist()
    True
    """

    points: Sequence[Sequence[float]]

    def __post_init__(self) -> None:
        try:
            table = np.array(self.points, float)
        except (TypeError, ValueError, OverflowError):
            table = np.zeros(0)
        if table.ndim != 2 or table.shape[1] != 3:
            raise ValueError("each point is three numbers: input, output, and phase in degrees")
        object.__setattr__(self, "points", tuple(map(tuple, table.tolist())))
        # This checks them.
        best_peak(self.points)

    @property
    def saturation(self) -> float:
        """The largest output amplitude."""
        return max(output for _, output, _ in self.points)

    @property
    def best_peak(self) -> float:
        """The `peak` to predistort with: there, 1 dB more drive would give only 0.1 dB more."""
        return best_peak(self.points)

    @classmethod
    def of_model(cls, model: str, saturation: float = 1, smoothness: float = 2) -> "AmplifierCurve":
        """The curve of "rapp", "saleh" or "hard", with a gain of 1 for small signals."""
        require_range("saturation", saturation, 1e-6, 1e6)
        inputs = np.linspace(0, _MODEL_REACH, _MODEL_STEPS + 1)
        outputs = amplify(inputs, model, 0, 1, smoothness).astype(complex)
        columns = (saturation * inputs, saturation * np.abs(outputs), np.angle(outputs, deg=True))
        return cls([list(map(float, row)) for row in zip(*columns, strict=True)])

    @classmethod
    def load(cls, path: str | os.PathLike[str]) -> "AmplifierCurve":
        """Reads an amplifier file."""
        with Path(path).open("rb") as file:
            data = file.read(_LARGEST_FILE + 1)
        try:
            return cls._parse(data)
        except ValueError as error:
            raise ValueError(f"{path}: {error}") from None

    def save(self, path: str | os.PathLike[str]) -> None:
        """Writes an amplifier file."""
        Path(path).write_text(self._text())

    @classmethod
    def _parse(cls, data: bytes) -> "AmplifierCurve":
        if len(data) > _LARGEST_FILE:
            raise ValueError(f"an amplifier file has at most {_LARGEST_FILE >> 20} MiB")
        try:
            document = json.loads(data.decode(json.detect_encoding(data), "replace"))
        except (ValueError, RecursionError) as error:
            raise ValueError(f"it is not JSON, as an amplifier file is: {error}") from None
        if not isinstance(document, dict) or document.get("format") != FORMAT:
            raise ValueError(f'its "format" is not "{FORMAT}"; zrm amplifier writes such a file')
        version = document.get("format_version")
        if isinstance(version, int | float) and version > FORMAT_VERSION:
            raise ValueError("its format_version needs a later gr-zrm")
        if version != FORMAT_VERSION:
            raise ValueError(f"its format_version must be the number {FORMAT_VERSION}")
        if "points" not in document:
            raise ValueError('it has no "points"; zrm amplifier writes such a file')
        return cls(document["points"])

    def _text(self, **notes: Any) -> str:
        """JSON with a point on each line."""
        head = {"format": FORMAT, "format_version": FORMAT_VERSION}
        head |= {"made_by": f"gr-zrm {__version__}", **notes}
        lines = [f" {json.dumps(key)}: {json.dumps(value)}," for key, value in head.items()]
        rows = ",\n".join(f"  {json.dumps(point)}" for point in self.points)
        return "\n".join(["{", *lines, ' "points": [', rows, " ]", "}\n"])

    def __repr__(self) -> str:
        levels = f"saturation={self.saturation:.4g}, best_peak={self.best_peak:.4g}"
        return f"<AmplifierCurve of {len(self.points)} points, {levels}>"


AmplifierLike = str | os.PathLike[str] | AmplifierCurve


def name_or_curve(given: AmplifierLike) -> str | AmplifierCurve:
    """A model's name stays as it is, and a file is read."""
    if isinstance(given, AmplifierCurve):
        return given
    if not isinstance(given, str | os.PathLike):
        raise TypeError(f"an amplifier is a model's name, a curve or a file, not {given!r}")
    if isinstance(given, str) and given in MODELS:
        return given
    if not Path(given).suffix and not Path(given).exists():
        raise ValueError(f"a model is rapp, saleh or hard, and there is no file {str(given)!r}")
    return AmplifierCurve.load(given)


def curve_of(given: AmplifierLike) -> AmplifierCurve:
    """A model that is given by name saturates at 1."""
    found = name_or_curve(given)
    return AmplifierCurve.of_model(found) if isinstance(found, str) else found


def cpp_points(given: AmplifierLike) -> str:
    """The curve as a literal, for the C++ that Companion generates."""
    rows = ("{{{!r}, {!r}, {!r}}}".format(*point) for point in curve_of(given).points)
    return f"{{{', '.join(rows)}}}"
