"""Error curves for Python's users: what `zrm loss` and `zrm ber` measure."""

import os
from collections.abc import Sequence
from dataclasses import dataclass
from typing import TYPE_CHECKING, Any

import numpy as np
from numpy.typing import ArrayLike

from .._core.amplifier_curve import AmplifierLike, name_or_curve
from .._core.arrays import Floats, Integers
from .._core.checks import require_range, require_whole
from .._zrm import DEFAULT_MAX_OFFSET, DEFAULT_RETRIES, Code, Waveform
from .channel import DEFAULT_BACKOFF_DB, Channel
from .drawing import draw_rates
from .monte_carlo import Estimate, Experiment, Goal, Point, packet_loss, threshold

# The experiments need scipy, so they are imported only to be run.
if TYPE_CHECKING:
    from .error_curves import WordExperiment
    from .loss_curves import ModemExperiment

_AXIS_LABELS = {
    "snr_db": "SNR (dB)",
    "peak_ebn0_db": "peak $E_b/N_0$ (dB)",
    "ebn0_db": "$E_b/N_0$ (dB)",
}


@dataclass(frozen=True, eq=False, repr=False)
class Curve:
    """Packet loss at each of several levels, from `loss_curve` or `error_curve`.

    Each array has a row for each level. A rate's row is its value and the two ends of its 95%
    confidence interval, by Clopper and Pearson's method.

    >>> curve = zrm.error_curve("standard", [2, 3, 4], errors=20)
    >>> curve
    <Curve of II:m=5,q=4, ebn0_db from 2 to 4>
    >>> curve.loss.shape, round(curve.threshold(0.1).value)
    ((3, 3), 3)
    """

    name: str
    axis: str
    """What `levels_db` holds: "snr_db", "peak_ebn0_db" or "ebn0_db"."""
    levels_db: Floats
    packets: Integers
    lost: Integers
    snr_db: Floats | None = None
    """This and `peak_ebn0_db` are a loss curve's levels, on both of its scales."""
    peak_ebn0_db: Floats | None = None
    word_error_rate: Floats | None = None
    """This and `bit_error_rate` are an error curve's."""
    bit_error_rate: Floats | None = None

    @property
    def loss(self) -> Floats:
        counts = zip(map(int, self.lost), map(int, self.packets), strict=True)
        return np.array([packet_loss(*each) for each in counts])

    def threshold(self, loss: float = 0.01) -> Estimate:
        """The level at which the curve falls to `loss`: a named tuple of value, low and high.

        It is interpolated on the logarithm of the loss, so the points should lie close around it.
        The value is NaN if they do not bracket it. The interval is where the points' 95% intervals
        cross, and is infinite on a side where they do not.
        """
        require_range("loss", loss, 1e-12, 1)
        return threshold(list(map(float, self.levels_db)), self.lost, self.packets, loss)

    def plot(self, axes: Any = None, **style: Any) -> Any:
        """Draws the loss with its intervals on `axes`, or on pyplot's, and returns the axes."""
        if axes is None:
            from matplotlib import pyplot

            axes = pyplot.gca()
        points = [(x, *loss) for x, loss in zip(self.levels_db, self.loss, strict=True)]
        draw_rates(axes, points, style.pop("label", self.name), style)
        axes.set(xlabel=_AXIS_LABELS[self.axis], ylabel="packet loss")
        return axes

    def __repr__(self) -> str:
        span = f"from {self.levels_db.min():g} to {self.levels_db.max():g}"
        return f"<Curve of {self.name}, {self.axis} {span}>"


def loss_curve(
    waveform: Waveform | Code | str,
    snr_db: ArrayLike | None = None,
    *,
    peak_ebn0_db: ArrayLike | None = None,
    channel: Channel | None = None,
    packet_size: int = 100,
    max_cfo: float = DEFAULT_MAX_OFFSET,
    retries: int = DEFAULT_RETRIES,
    errors: int = 100,
    max_packets: int = 10_000,
    seed: int = 0,
    output: str | os.PathLike[str] | None = None,
    workers: int | None = None,
    scheduler: str | None = None,
    progress: bool = True,
) -> Curve:
    """The whole modem's packet loss at each SNR, or at each peak Eb/N0. It is `zrm loss`.

    SNR is a burst's mean power over the noise power per sample. Peak Eb/N0 is its peak power times
    its whole length, over its payload bits and the noise power per sample. That charges for the
    back-off and all overheads, so it ranks modems as a user with one amplifier would.

    Each burst goes through `channel` on its own, with new fading, a random timing and a random CFO
    of up to `max_cfo` bins. The receiver is told none of them.

    A point ends with the batch that brings it to `errors` lost packets or to `max_packets`. The
    file `output` keeps the counts, and the same call resumes or extends them. The work runs in
    `workers` threads, or on the Dask cluster at the address `scheduler`, with the same result.
    A terminal shows a `progress` bar.

    >>> curve = zrm.loss_curve(zrm.Waveform(mcs=2), [-12, 0], max_packets=30)
    >>> curve.loss[:, 0].tolist()
    [1.0, 0.0]
    """
    from .loss_curves import ModemExperiment

    if (snr_db is None) == (peak_ebn0_db is None):
        raise ValueError("give either snr_db or peak_ebn0_db")
    if not isinstance(channel, Channel | None):
        raise TypeError(f"channel must be a zrm.Channel, not {channel!r}")
    shape = waveform if isinstance(waveform, Waveform) else Waveform(waveform)
    experiment = ModemExperiment(channel or Channel(), packet_size, max_cfo, retries, seed)
    axis, levels = ("peak_ebn0_db", peak_ebn0_db) if snr_db is None else ("snr_db", snr_db)
    points = modem_points(experiment, shape, axis, _levels(levels))
    points = _measured(
        experiment, points, errors, max_packets, output, workers, scheduler, progress
    )
    return modem_curve(experiment, points, axis)


def error_curve(
    code: Code | str,
    ebn0_db: ArrayLike,
    *,
    channel: str = "awgn",
    amplifier: AmplifierLike | None = None,
    backoff_db: float = DEFAULT_BACKOFF_DB,
    packet_size: int = 100,
    list_size: int | None = None,
    errors: int = 100,
    max_packets: int = 100_000,
    seed: int = 0,
    output: str | os.PathLike[str] | None = None,
    workers: int | None = None,
    scheduler: str | None = None,
    progress: bool = True,
) -> Curve:
    """A code's bit, word and packet error rates at each Eb/N0. It is `zrm ber`.

    Synchronisation is ideal, and the decoder knows the channel. That is "awgn", or Rayleigh fading
    that is new for each packet: "flat", "multipath" or "independent" on each subcarrier. Eb is
    counted after any amplifier. The arguments from `errors` on are those of `loss_curve`.

    >>> curve = zrm.error_curve("standard", [0, 2], max_packets=100)
    >>> curve.word_error_rate[:, 0].round(1).tolist()
    [0.2, 0.0]
    """
    from .error_curves import WordExperiment

    name = "echoes" if channel == "multipath" else channel
    model = name_or_curve(amplifier) if amplifier else None
    experiment = WordExperiment(name, model, backoff_db, packet_size, list_size, seed)
    points = [experiment.point(Code(code), level) for level in _levels(ebn0_db)]
    points = _measured(
        experiment, points, errors, max_packets, output, workers, scheduler, progress
    )
    return word_curve(experiment, points)


def _levels(given: Any) -> list[float]:
    levels = np.atleast_1d(np.asarray(given, float))
    if levels.ndim != 1 or not levels.size:
        raise ValueError("the levels must be a number, or a list of at least one")
    return [float(level) for level in levels]


def _measured(
    experiment: Experiment,
    points: list[Point],
    errors: int,
    max_packets: int,
    output: str | os.PathLike[str] | None,
    workers: int | None,
    scheduler: str | None,
    progress: bool,
) -> list[Point]:
    from .runs import Run

    goal = Goal(
        require_whole("errors", errors, 1, 10**12),
        require_whole("max_packets", max_packets, 1, 10**15),
    )
    if workers is not None:
        require_whole("workers", workers, 1, 4096)
    run = Run(experiment, points, goal, None if output is None else os.fspath(output), "Python")
    for _ in run.batches(workers, scheduler, progress):
        pass
    return run.points


def modem_points(
    experiment: "ModemExperiment", waveform: Waveform, axis: str, levels_db: Sequence[float]
) -> list[Point]:
    if axis == "peak_ebn0_db":
        # The SNR seeds a point, so it must not depend on the last digits of a measured peak.
        offset_db = experiment.peak_ebn0_over_snr_db(waveform)
        levels_db = [round(level - offset_db, 3) for level in levels_db]
    return [experiment.point(waveform, level) for level in levels_db]


def _counts_of(points: Sequence[Point]) -> tuple[Integers, Integers]:
    packets, lost = np.array([(p.counts.packets, p.counts.packet_errors) for p in points]).T
    return packets, lost


def modem_curve(experiment: "ModemExperiment", points: Sequence[Point], axis: str) -> Curve:
    """All the points have one waveform."""
    waveform = points[0].subject
    snr_db = np.array([point.level_db for point in points])
    peak_ebn0_db = np.round(snr_db + experiment.peak_ebn0_over_snr_db(waveform), 3)
    name = f"MCS {waveform.mcs}"
    if waveform.mcs is None:
        outer = f"outer rate {waveform.outer_rate}" if waveform.outer_rate else "format 1"
        name = f"{waveform.code}, {outer}"
    levels_db = snr_db if axis == "snr_db" else peak_ebn0_db
    return Curve(name, axis, levels_db, *_counts_of(points), snr_db, peak_ebn0_db)


def word_curve(experiment: "WordExperiment", points: Sequence[Point]) -> Curve:
    """All the points have one code."""
    rates = [experiment.rates(point) for point in points]
    return Curve(
        str(points[0].subject),
        "ebn0_db",
        np.array([point.level_db for point in points]),
        *_counts_of(points),
        word_error_rate=np.array([each["word"] for each in rates]),
        bit_error_rate=np.array([each["bit"] for each in rates]),
    )
