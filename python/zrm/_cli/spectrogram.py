"""The spectrogram of `zrm rx`: what was heard, and what the receiver made of it."""

from collections.abc import Iterable, Iterator

import numpy as np
from matplotlib.axes import Axes
from matplotlib.collections import PolyCollection
from matplotlib.colors import to_rgb
from matplotlib.figure import Figure
from matplotlib.lines import Line2D
from matplotlib.patches import Patch
from matplotlib.ticker import EngFormatter

from .._core import streams
from .._core.arrays import Samples
from .._zrm import Receiver, Waveform
from . import plots

# The picture's resolution. When a stream outgrows the columns, each two become one, so memory does
# not grow with the stream.
_COLUMNS, _ROWS = 2048, 512
# The grey scale starts at the level that a tenth of the picture lies under, and spans at most this.
_RANGE_DB = 80
_PACKET, _FAILED, _EXCISED, _IMPULSE, _STEP = "#00C08B", "#FF4D3D", "#E69F00", "#56B4E9", "#CC79A7"

Mark = tuple[str, int, int, float, float]
"""A kind, the first sample and the one after the last, and the lowest and highest bin."""


class Spectrogram:
    """Watches a stream and its receiver, in bounded memory, and then draws both."""

    def __init__(self, receiver: Receiver, waveform: Waveform, sample_rate: float | None) -> None:
        self._receiver, self._fft_len, self._sample_rate = receiver, waveform.fft_len, sample_rate
        self._window = np.hanning(_ROWS + 1)[:-1].astype(np.float32)
        self._rest: Samples = np.zeros(0, np.complex64)
        self._frames = 0
        self._frames_per_column = 1
        self._power = np.zeros((_COLUMNS, _ROWS))
        self._excised = np.zeros((_COLUMNS, _ROWS), bool)
        self._events = {kind: np.zeros(_COLUMNS, bool) for kind in ("impulse", "gain_step")}
        self._bursts: dict[str, list[Mark]] = {"packet": [], "failed": []}
        self._counts = dict.fromkeys([*self._events, *self._bursts], 0)
        receiver._take_marks()

    def watching(self, chunks: Iterable[Samples]) -> Iterator[Samples]:
        """Passes the stream on, to be given to the receiver."""
        for chunk in chunks:
            self._add_samples(streams.joined(streams.finite([chunk])))
            yield chunk
            self._add_marks()

    @property
    def _column_len(self) -> int:
        return self._frames_per_column * _ROWS

    def _add_samples(self, chunk: Samples) -> None:
        samples = np.concatenate([self._rest, chunk])
        count = len(samples) // _ROWS
        self._rest = samples[count * _ROWS :]
        while self._frames + count >= _COLUMNS * self._frames_per_column:
            self._halve()
        spectra = np.fft.fft(
            samples[: count * _ROWS].reshape(count, _ROWS).astype(complex) * self._window
        )
        columns = (self._frames + np.arange(count)) // self._frames_per_column
        if count:
            starts = np.flatnonzero(np.diff(columns, prepend=-1))
            powers = np.add.reduceat(spectra.real**2 + spectra.imag**2, starts)
            self._power[columns[starts]] += np.fft.fftshift(powers, axes=1)
        self._frames += count

    def _halve(self) -> None:
        self._frames_per_column *= 2
        # For the flags, a sum is "or".
        for columns in (self._power, self._excised, *self._events.values()):
            columns[: _COLUMNS // 2] = columns[::2] + columns[1::2]
            columns[_COLUMNS // 2 :] = 0

    def _add_marks(self) -> None:
        for mark in self._receiver._take_marks():
            kind, first, end, low, high = mark
            span = slice(max(first, 0) // self._column_len, max(end - 1, 0) // self._column_len + 1)
            if kind == "excised":
                edges = [round((bins / self._fft_len + 0.5) * _ROWS) for bins in (low, high)]
                self._excised[span, np.arange(edges[0], edges[1] + 1) % _ROWS] = True
                continue
            self._counts[kind] += 1
            if kind in self._events:
                self._events[kind][span] = True
            else:
                self._add_burst(self._bursts[kind], mark)

    def _add_burst(self, bursts: list[Mark], burst: Mark) -> None:
        """When there are more than the picture can show, those in one column become one."""
        bursts.append(burst)
        if len(bursts) > 2 * _COLUMNS:
            merged: dict[int, Mark] = {}
            for kind, first, end, low, high in bursts:
                column = first // self._column_len
                merged[column] = (
                    kind,
                    merged[column][1] if column in merged else first,
                    end,
                    low,
                    high,
                )
            bursts[:] = merged.values()

    def save(self, name: str, title: str) -> None:
        self._add_samples(
            np.zeros(-len(self._rest) % _ROWS if self._frames else _ROWS, np.complex64)
        )
        self._add_marks()
        figure = Figure((11, 5.5), layout="constrained")
        axes = figure.subplots()
        self._draw(figure, axes)
        axes.set_title(title, loc="left", fontsize="small", wrap=True)
        plots.save(figure, name)

    def _draw(self, figure: Figure, axes: Axes) -> None:
        per_sample = 1 / (self._sample_rate or 1)
        per_bin = (self._sample_rate or self._fft_len) / self._fft_len
        used = -(-self._frames // self._frames_per_column)
        frames = np.minimum(
            self._frames - np.arange(used) * self._frames_per_column, self._frames_per_column
        )
        top, duration = self._fft_len / 2 * per_bin, used * self._column_len * per_sample
        half_row = top / _ROWS
        extent = (0, duration, -top - half_row, top - half_row)

        levels = 10 * np.log10(self._power[:used].T / frames + 1e-300)
        floor = max(np.percentile(levels, 10), levels.max() - _RANGE_DB)
        image = axes.imshow(
            np.maximum(levels - floor, 0),
            "gray",
            origin="lower",
            aspect="auto",
            extent=extent,
            vmin=0,
        )
        figure.colorbar(image, label="dB over the floor", pad=0.01)
        tint = np.empty((_ROWS, used, 4))
        tint[..., :3], tint[..., 3] = to_rgb(_EXCISED), 0.45 * self._excised[:used].T
        axes.imshow(tint, origin="lower", aspect="auto", extent=extent)
        legend: list[Patch | Line2D] = []

        for kind, colour, label in (
            ("packet", _PACKET, "packets"),
            ("failed", _FAILED, "failed bursts"),
        ):
            boxes = [
                np.array([(first, low), (end, low), (end, high), (first, high)])
                * (per_sample, per_bin)
                for _, first, end, low, high in self._bursts[kind]
            ]
            axes.add_collection(
                PolyCollection(boxes, facecolors="none", edgecolors=colour, gid=kind)
            )
            legend.append(Patch(fill=False, color=colour, label=f"{label}: {self._counts[kind]}"))
        legend.append(Patch(color=_EXCISED, alpha=0.6, label="excised bins"))
        for kind, colour, marker, height, label in (
            ("impulse", _IMPULSE, "v", 0.97, "blanked impulses"),
            ("gain_step", _STEP, "^", -0.97, "gain steps"),
        ):
            times = (np.flatnonzero(self._events[kind]) + 0.5) * self._column_len * per_sample
            label += f": {self._counts[kind]}"
            legend += axes.plot(
                times,
                np.full(len(times), height * top),
                marker,
                color=colour,
                markersize=4,
                label=label,
            )

        axes.set(xlim=extent[:2], ylim=extent[2:])
        if self._sample_rate:
            axes.set(xlabel="time (s)", ylabel="frequency from the signal's centre")
            axes.yaxis.set_major_formatter(EngFormatter("Hz"))
        else:
            axes.set(xlabel="time (samples)", ylabel="frequency (FFT bins)")
        axes.legend(
            handles=legend,
            loc="upper center",
            bbox_to_anchor=(0.5, -0.1),
            ncol=len(legend),
            frameon=False,
        )
