"""A chart as curves along one dimension; a second one makes a family of them."""

from collections.abc import Sequence
from typing import Any

import numpy as np
from matplotlib import colormaps
from matplotlib.artist import Artist
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.lines import Line2D
from matplotlib.patches import Patch
from matplotlib.ticker import LogLocator, NullFormatter

from whitneyhom.arrays import Array
from whitneyhom.plots.core import chart, poles
from whitneyhom.plots.core.chart import DOUBLE_NEGATIVE, FLOOR, MARKS, WARNED, Panel, PanelColumn
from whitneyhom.plots.core.dimensions import Dimension
from whitneyhom.plots.core.landmarks import mark_landmarks
from whitneyhom.plots.core.style import COLORS, new_figure, plain
from whitneyhom.plots.core.view import MOST_CURVES, View

Legend = dict[str, Artist]
_MOST_MARKERS = 30
_MOST_IN_LEGEND = 9
_VISIBLE_ERROR = 0.004  # of the axis's range: about the width of a line
_WIDEST_ERROR = 0.1  # likewise: a wider band would cover the shape of a resonance


def shade(axes: Axes, which: str, dimension: Dimension, marks: dict[str, Array], legend: Legend) -> None:
    """Colour the marked ranges of the "x" or "y" axis. A warning gets only a strip along its edge."""
    bounds, span = chart.edges(dimension), axes.axvspan if which == "x" else axes.axhspan
    for name, marked in marks.items():
        color, is_strip = MARKS[name][0], name == WARNED
        look: dict[str, Any] = {"color": color, "alpha": 0.6 if is_strip else 0.18, "linewidth": 0}
        for start, stop in np.flatnonzero(np.diff(marked, prepend=False, append=False)).reshape(-1, 2):
            span(bounds[start], bounds[stop], 0, 0.02 if is_strip else 1, zorder=0.8, **look)
            legend[name] = Line2D([], [], color=color, alpha=0.6, linewidth=3) if is_strip else Patch(**look)


def add_legend(figure: Figure, legend: Legend) -> None:
    if legend:
        fitting = int(figure.get_figwidth() / (0.6 + 0.06 * max(len(label) for label in legend)))
        columns = max(1, min(len(legend), fitting))
        figure.legend(legend.values(), legend, loc="outside lower center", ncols=columns, frameon=False)


def family_colors(family: Dimension, legend: Legend) -> list[Any]:
    count = len(family)
    ordered = family.is_numeric or count > MOST_CURVES
    colors = [*colormaps["plasma"](np.linspace(0, 0.82, count))] if ordered else [*COLORS[:count]]
    for n in np.unique(np.linspace(0, count - 1, _MOST_IN_LEGEND).round().astype(int)).tolist():
        legend[plain(f"{family.quantity} = {family.text(family.order[n])}")] = Line2D([], [], color=colors[n])
    return colors


def isolated(y: Array) -> Array:
    """A value between two gaps has no line to show it."""
    known = np.pad(np.isfinite(y), 1)
    return known[1:-1] & ~known[:-2] & ~known[2:]


def _mark_points(axes: Axes, x: Array, y: Array, marks: dict[str, Array], legend: Legend) -> None:
    """In a family each curve has its own marks. A point without a value is marked on the axis."""
    for name, marked in marks.items():
        color, marker = MARKS[name]
        look: dict[str, Any] = {"color": color, "marker": marker, "markersize": 4, "linestyle": ""}
        points = poles.broken(x, np.where(marked, y, np.nan), marked)
        if name == DOUBLE_NEGATIVE:
            look = {"color": color, "alpha": 0.3, "linewidth": 7, "marker": "s", "markeredgewidth": 0}
            look["markevery"] = isolated(points[1])
        if marked.any() and name != WARNED:
            legend[name] = axes.plot(*points, zorder=1.9, **look)[0]
        if name != WARNED and len(lost := x[marked & ~np.isfinite(y)]):
            axes.plot(
                lost, 0 * lost, transform=axes.get_xaxis_transform(), clip_on=False, in_layout=False, **look
            )


def _set_range(axes: Axes, curves: list[tuple[Array, Any]], panel: Panel, has_resonance: bool) -> None:
    """A spike at a pole may be left out, but not the peak of a damped resonance."""
    if panel.scale == "log":
        # An exact zero, as at a static point, would stretch the axis over a dozen empty decades.
        values = np.concatenate([y for y, _ in curves])
        values = values[np.isfinite(values) & (values > FLOOR)]
        low, high = (values.min(), values.max()) if values.size else (10 * FLOOR, 10 * FLOOR)
        margin = max((high / low) ** 0.06, np.sqrt(12 * low / high))
        axes.set(yscale="log", ylim=(low / margin, high * margin))
        if high < 100 * low:
            axes.yaxis.set_major_locator(LogLocator(subs=(1, 2, 5)))
            axes.yaxis.set(major_formatter="{x:g}", minor_formatter=NullFormatter())
        return
    low, high = poles.extent(y for y, _ in curves)
    if panel.scale == "share" or has_resonance:
        values = np.concatenate([y for y, _ in curves])
        low, high = (extreme.reduce(values, initial=low) for extreme in (np.fmin, np.fmax))
    if panel.scale == "share":
        low, high = np.clip([low, high], *chart.SHARES)
    margin = max(0.06 * (high - low), 1e-4 * max(abs(low), abs(high))) or 1e-3
    axes.set_ylim(low - margin, high + margin)
    if low < 0 < high:
        axes.axhline(0, color="0.5", linewidth=0.7, zorder=1)


def _point_to_the_rest(axes: Axes, x: Array, curves: list[tuple[Array, Any]], legend: Legend) -> None:
    low, high = axes.get_ylim()
    for y, color in curves:
        for beyond, height, marker in ((y > high, 1, "^"), (y < low, 0, "v")):
            if beyond.any():
                look: dict[str, Any] = {"markersize": 4, "color": color, "clip_on": False, "in_layout": False}
                places = x[beyond]
                axes.plot(places, 0 * places + height, marker, transform=axes.get_xaxis_transform(), **look)
                legend["off the scale"] = Line2D([], [], marker="^", markersize=4, color="0.3", linestyle="")


def _draw_errors(axes: Axes, along: Dimension, panel: Panel, colors: list[Any], legend: Legend) -> None:
    """Bars on a few points, and a band along many. The axis's range is already set."""
    x, span = along.positions, np.ptp(axes.get_ylim())
    has_bars = len(x) <= _MOST_MARKERS or not along.is_numeric
    for series in panel.series:
        if series.errors is None:
            continue
        tables = (table.reshape(len(x), -1).T for table in (series.values, series.errors))
        for member, (y, error) in enumerate(zip(*tables, strict=True)):
            color, is_wide = colors[member] if colors else series.color, error > _WIDEST_ERROR * span
            error = np.minimum(error, span + np.abs(y))  # It may be infinite.
            if not has_bars and (is_wide := is_wide & np.isfinite(y)).any():
                cross: dict[str, Any] = {"marker": "+", "linestyle": "", "markersize": 6}
                axes.plot(x[is_wide], y[is_wide], color=color, **cross)
                legend["error too large to draw"] = Line2D([], [], color="0.3", **cross)
                error = np.where(is_wide, np.nan, error)
            if not (error > _VISIBLE_ERROR * span).any():
                continue
            look: dict[str, Any] = {"color": color, "alpha": 0.25, "zorder": 1.5}
            if has_bars:
                axes.vlines(x, y - error, y + error, linewidth=np.where(is_wide, 1.5, 4), **look)
            else:
                places, middle = poles.broken(x, y, np.zeros(len(x), bool))
                width = error[np.searchsorted(x, places)]
                axes.fill_between(places, middle - width, middle + width, linewidth=0, **look)
            legend["estimated error"] = Patch(color="0.3", alpha=0.25, linewidth=0)


def _draw_panel(
    axes: Axes, view: View, panel: Panel, marks: dict[str, Array], colors: list[Any], legend: Legend
) -> list[tuple[Array, Any]]:
    """Returns each curve with its colour."""
    along = view.free[0]
    x, curves, own = along.positions, [], Legend()
    for series in panel.series:
        table = series.values.reshape(len(x), -1)
        table = np.maximum(table, FLOOR) if panel.scale == "log" else table
        for member, y in enumerate(table.T):
            color = colors[member] if colors else series.color
            look: dict[str, Any] = {"color": color, "linestyle": series.style if along.is_numeric else ""}
            look |= {"marker": "o", "markersize": 3 if along.is_numeric else 6, "linewidth": series.width}
            look |= {} if series.style == "-" else {"markerfacecolor": "none", "markeredgewidth": 0.8}
            in_gap = marks["zone_edge_gap"].reshape(table.shape)[:, member]
            points = poles.broken(x, y, in_gap) if panel.scale == "poles" else (x, y)
            sparse = len(x) <= _MOST_MARKERS and (series.style != ":" or not along.is_numeric)
            axes.plot(*points, markevery=None if sparse else isolated(points[1]), **look)
            curves.append((y, color))
            if series.local is not None:
                local = series.local.reshape(table.shape)[:, member]
                dots: dict[str, Any] = {"linestyle": ":", "marker": "_" * (not along.is_numeric)}
                axes.plot(*poles.broken(x, local, np.zeros(len(x), bool)), color=color, **dots)
                curves.append((local, color))
                legend["the local ζ"] = Line2D([], [], color="0.3", **dots)
            if colors and series is panel.series[0]:
                _mark_points(axes, x, y, {name: where[:, member] for name, where in marks.items()}, legend)
        if series.label and (len(panel.series) > 1 or not colors):
            look |= {"color": "0.3"} if colors else {}
            look |= {"marker": ""} if along.is_numeric else {}
            own[series.label] = Line2D([], [], **look)
    if not colors:
        shade(axes, "x", along, marks, legend)
    if colors or panel.scale != "poles":
        legend |= own
    elif own:
        beside: dict[str, Any] = {"loc": "upper left", "bbox_to_anchor": (1, 1), "frameon": False}
        axes.legend(own.values(), own, fontsize=8, **(beside if len(own) > 3 or not along.is_numeric else {}))
    return curves


def draw_curves(
    title: str, view: View, columns: Sequence[PanelColumn], limits: tuple[float, float] | None
) -> Figure:
    rows = max(len(column.panels) for column in columns)
    height = {1: 3.4, 2: 2.5, 3: 2.1}.get(rows, 1.7)
    figure = new_figure(title, 2.4 + 4.2 * len(columns), 1.1 + height * rows)
    grid = figure.subplots(rows, len(columns), squeeze=False)
    legend, x = Legend(), view.free[0].positions
    colors = family_colors(view.free[1], legend) if view.free[1:] else []
    for column, stack in zip(columns, grid.T, strict=True):
        for axes in stack[len(column.panels) :]:
            axes.remove()
        stack[0].set_title(column.title)
        for axes, panel in zip(stack, column.panels, strict=False):
            curves = _draw_panel(axes, view, panel, column.marks, colors, legend)
            chart.dress(axes, "x", view.free[0], panel is column.panels[-1], panel is column.panels[0])
            damped = (each for each in column.landmarks if each.text and each.panel == panel.label)
            _set_range(axes, curves, panel, any(damped))
            if limits:
                axes.set_ylim(limits)
            _draw_errors(axes, view.free[0], panel, colors, legend)
            _point_to_the_rest(axes, x, curves, legend)
            mark_landmarks(axes, panel.label, column.landmarks, legend)
            axes.set_ylabel(panel.label)
            axes.grid()
    figure.align_ylabels()
    add_legend(figure, dict(sorted(legend.items(), key=lambda item: item[0] in (*MARKS, "off the scale"))))
    return figure
