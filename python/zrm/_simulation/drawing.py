"""Error rates on matplotlib's axes."""

from collections.abc import Sequence
from typing import Any

import numpy as np


def draw_rates(
    axes: Any, points: Sequence[tuple[float, ...]], label: str, style: dict[str, Any]
) -> None:
    """Each point is x, rate, low and high. One without errors has no place on a log axis."""
    x, rate, low, high = (
        np.array([point for point in sorted(points) if point[1] > 0]).reshape(-1, 4).T
    )
    [line] = axes.plot(x, rate, label=label, gid=label, **{"marker": "o"} | style)
    axes.vlines(x, low, high, color=line.get_color(), linewidth=0.8)
    if not len(x):
        axes.update_datalim([(points[0][0], 1), (points[-1][0], 1e-3)])
    axes.set_yscale("log")
