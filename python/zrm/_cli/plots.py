"""The commands' figures. No window opens."""

import io
import itertools
import textwrap
from collections.abc import Iterator, Sequence
from pathlib import Path
from typing import TYPE_CHECKING, Any

import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure

from .._core.amplifier_curve import AmplifierCurve
from .._core.arrays import to_db
from .._recordings.output import write_file
from .._simulation.drawing import draw_rates
from .._zrm import Code

if TYPE_CHECKING:
    from .._recordings.amplifier_fit import Measurement
    from .._simulation.comparison import Bench
    from .._simulation.curves import Curve
    from .._simulation.error_curves import WordExperiment
    from .._simulation.loss_curves import ModemExperiment

# Okabe and Ito's colours, with markers as well, so that a print in grey still reads.
COLOURS = ("#0072B2", "#D55E00", "#009E73", "#CC79A7", "#E69F00", "#56B4E9", "#000000")
_MARKERS = "osD^v<>P"
# With more codes than this in a panel, their names would cover one another.
_MOST_LABELS = 12
_CAPTION = "-byte packets; bars are 95% intervals"
_CHANNEL_NAMES = {
    "awgn": "AWGN",
    "flat": "flat Rayleigh fading",
    "echoes": "Rayleigh multipath, six taps",
    "independent": "Rayleigh fading on each subcarrier",
}


def _styles() -> Iterator[dict[str, Any]]:
    for colour, marker in zip(itertools.cycle(COLOURS), itertools.cycle(_MARKERS)):
        yield {"color": colour, "marker": marker, "markersize": 4, "linewidth": 1.3}


def panels(columns: int, rows: int = 1, width: float = 4.2) -> tuple[Figure, list[Axes]]:
    figure = Figure((width * columns, 3.8 * rows), layout="constrained")
    axes = list(figure.subplots(rows, columns, squeeze=False).flat)
    for each in axes:
        each.grid(alpha=0.3)
    return figure, axes


def save(figure: Figure, name: str) -> None:
    picture = io.BytesIO()
    figure.savefig(picture, format=Path(name).suffix[1:].lower(), dpi=150)
    write_file(name, picture.getvalue())


def _legend(axes: Axes, **placement: Any) -> None:
    """A label may be a file name, so no dollar starts a formula and no underscore hides it."""
    lines = [line for line in axes.get_lines() if line.get_gid()]
    axes.legend(
        lines,
        [" " + str(line.get_gid()).replace("$", r"\$") for line in lines],
        fontsize="small",
        **placement,
    )


def draw_ccdfs(axes: Axes, curves: Sequence[dict[str, Any]]) -> None:
    floor = 0.5 / max(curve["count"] for curve in curves)
    for curve, colour in zip(curves, itertools.cycle(COLOURS)):
        levels = np.minimum(curve["levels_db"], curve["max_db"])
        label = f"{curve['name']}: largest seen {curve['max_db']:.2f} dB"
        if curve.get("bound_db"):
            label += f", bound {curve['bound_db']:.2f} dB (dotted)"
        axes.semilogy(
            levels, np.maximum(curve["ccdf"], 0.5 / curve["count"]), color=colour, gid=label
        )
        if curve.get("bound_db"):
            axes.axvline(curve["bound_db"], color=colour, linestyle=":", linewidth=1)
    axes.set(
        xlabel="PMEPR: peak over mean power (dB)",
        ylabel="CCDF: share of peaks above",
        xlim=(0, None),
        ylim=(floor, 1.5),
    )
    _legend(axes, loc="upper center", bbox_to_anchor=(0.5, -0.17), frameon=False)


def _draw_spectra(axes: Axes, curves: Sequence[dict[str, Any]]) -> None:
    measured = [curve for curve in curves if "aclr_db" in curve]
    in_hertz = all(curve["sample_rate"] for curve in measured)
    for curve, colour in zip(curves, itertools.cycle(COLOURS)):
        if "aclr_db" not in curve:
            continue
        unit = curve["sample_rate"] / 1e3 if in_hertz else 1
        frequencies = np.linspace(-0.5, 0.5, len(curve["spectrum_db"]), endpoint=False)
        label = f"{curve['name']}: ACLR {curve['aclr_db']:.1f} dB"
        axes.plot(unit * frequencies, curve["spectrum_db"], color=colour, linewidth=0.6, gid=label)
    axes.set_xlim(axes.get_xlim())
    first = measured[0]
    unit = first["sample_rate"] / 1e3 if in_hertz else 1
    for side in (-1, 0, 1):
        centre = first["channel_centre"] + side * first["channel_spacing"]
        edges = unit * (centre + first["channel_width"] * np.array([-0.5, 0.5]))
        axes.axvspan(*edges, color="black", alpha=0.06, linewidth=0)
    axes.set(
        xlabel=f"frequency ({'kHz' if in_hertz else 'cycles per sample'}); channels are shaded",
        ylabel="power density (dB)",
        ylim=(-90, 3),
    )
    _legend(axes, loc="upper center", bbox_to_anchor=(0.5, -0.17), frameon=False)


def peaks(curves: Sequence[dict[str, Any]]) -> Figure:
    figure, axes = panels(1 + any("aclr_db" in curve for curve in curves), width=5.5)
    figure.set_figheight(3.8 + 0.2 * len(curves))
    for panel, draw in zip(axes, (draw_ccdfs, _draw_spectra), strict=False):
        draw(panel, curves)
    return figure


def amplifier(measurement: "Measurement") -> Figure:
    figure, (am_am, am_pm) = panels(2, width=5)
    curve = measurement.curve
    inputs, outputs, degrees = np.array(curve.points).T
    heard = (np.abs(measurement.outputs), np.angle(measurement.outputs, deg=True))
    for axes, samples, fitted in zip((am_am, am_pm), heard, (outputs, degrees), strict=True):
        axes.plot(measurement.inputs, samples, ".", color=COLOURS[5], markersize=2, gid="samples")
        axes.plot(inputs, fitted, color=COLOURS[0], gid="fit")
        label = f"peak to use, {curve.best_peak:.2g}"
        axes.axvline(curve.best_peak, color=COLOURS[1], linestyle="--", linewidth=1, gid=label)
        axes.set(xlabel="input amplitude", xlim=(0, 1.03 * inputs[-1]))
    label = f"saturation, {curve.saturation:.3g}"
    am_am.axhline(curve.saturation, color="black", linestyle=":", linewidth=1, gid=label)
    am_am.set(title="AM/AM", ylabel="output amplitude", ylim=(0, 1.2 * curve.saturation))
    limits = (degrees.min() - 5, degrees.max() + 5)
    am_pm.set(title="AM/PM", ylabel="phase shift (degrees)", ylim=limits)
    _legend(am_am, loc="lower right")
    return figure


def codes(chosen: Sequence[Code]) -> Figure:
    lengths = sorted({code.length for code in chosen})
    bounds = sorted({code.pmepr_bound for code in chosen})
    styles = dict(zip(bounds, _styles(), strict=False))
    columns = min(len(lengths), 3)
    figure, axes = panels(columns, -(-len(lengths) // columns), 6.5 if columns == 1 else 4.5)
    for length, panel in zip(lengths, axes, strict=False):
        members = [code for code in chosen if code.length == length]
        for bound in bounds:
            if points := [
                (c.rate, c.euclidean_distance) for c in members if c.pmepr_bound == bound
            ]:
                panel.plot(
                    *zip(*points, strict=True),
                    linestyle="",
                    gid=f"{to_db(bound):.0f} dB",
                    **styles[bound],
                )
        for code in members if len(members) <= _MOST_LABELS else []:
            panel.annotate(
                str(code),
                (code.rate, code.euclidean_distance),
                (5, 3),
                rotation=30,
                rotation_mode="anchor",
                textcoords="offset points",
                fontsize="x-small",
            )
        panel.set(
            title=f"{length} subcarriers", xlabel="bits per subcarrier", ylabel="Euclidean distance"
        )
        panel.set(
            xlim=(0, 1.3 * max(code.rate for code in members)),
            ylim=(0, 1.2 * max(code.euclidean_distance for code in members)),
        )
        _legend(panel, title="PMEPR bound", ncol=1 + len(bounds) // 7, loc="upper right")
    for unused in axes[len(lengths) :]:
        unused.remove()
    return figure


def amplifier_name(model: str | AmplifierCurve) -> str:
    return model.title() if isinstance(model, str) else "measured"


def error_curves(experiment: "WordExperiment", curves: Sequence["Curve"]) -> Figure:
    figure, axes = panels(3)
    for curve, style in zip(curves, _styles(), strict=False):
        units = {"bit": curve.bit_error_rate, "word": curve.word_error_rate, "packet": curve.loss}
        for (unit, rates), panel in zip(units.items(), axes, strict=True):
            assert rates is not None
            points = [(x, *rate) for x, rate in zip(curve.levels_db, rates, strict=True)]
            draw_rates(panel, points, curve.name, style)
            panel.set(xlabel="$E_b/N_0$ (dB)", ylabel=f"{unit} error rate")
    _legend(axes[0])
    title = _CHANNEL_NAMES[experiment.channel]
    if experiment.amplifier:
        title += f", {amplifier_name(experiment.amplifier)} amplifier"
        title += f" backed off {experiment.backoff_db:g} dB"
    figure.suptitle(f"{title}, {experiment.packet_size}{_CAPTION}", fontsize="medium")
    return figure


def loss_curves(experiment: "ModemExperiment", curves: Sequence["Curve"]) -> Figure:
    figure, [axes] = panels(1, width=6.5)
    for curve, style in zip(curves, _styles(), strict=False):
        curve.plot(axes, **style)
    _legend(axes)
    channel = textwrap.fill(repr(experiment.channel).replace("Channel()", "AWGN"), 75, max_lines=3)
    axes.set_title(f"{channel}\n{experiment.packet_size}{_CAPTION}", fontsize="medium")
    return figure


def comparison(results: Sequence[dict[str, Any]], bench: "Bench") -> Figure:
    """A row of panels for each channel, and a column for each limit."""
    channels, limits, schemes = (
        list(dict.fromkeys(row[key] for row in results))
        for key in ("channel", "limit_db", "scheme")
    )
    styles = dict(zip(schemes, _styles(), strict=False))
    figure, axes = panels(len(limits), len(channels), max(4.5, 8 / len(limits)))
    for panel, (channel, limit) in zip(axes, itertools.product(channels, limits), strict=True):
        for row in results:
            if (row["channel"], row["limit_db"]) == (channel, limit):
                points = [(p["peak_ebn0_db"], p["loss"], p["low"], p["high"]) for p in row["curve"]]
                draw_rates(panel, points, row["scheme"], styles[row["scheme"]])
        panel.axhline(0.01, color="black", linestyle=":", linewidth=0.8)
        panel.set(xlabel="peak $E_b/N_0$ (dB)", ylabel="packet loss", ylim=(1e-3, 1))
        title = f"{_CHANNEL_NAMES[channel]}; {limit:g} dB out of band"
        panel.set_title(title.replace("-", "−"), fontsize="medium")
    for first in range(0, len(axes), len(limits)):
        row_of_panels = axes[first : first + len(limits)]
        lows, highs = zip(*(panel.get_xlim() for panel in row_of_panels), strict=True)
        for panel in row_of_panels:
            panel.set_xlim(min(lows), max(highs))
    _legend(axes[-1], loc="lower left")
    figure.suptitle(
        f"Equal peak power through one {amplifier_name(bench.amplifier)} amplifier, "
        f"{'predistorted' if bench.predistort else 'bare'}. Further left is better.\n"
        f"100{_CAPTION}",
        fontsize="medium",
    )
    return figure
