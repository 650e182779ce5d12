"""A chart as maps over two dimensions."""

import math
from collections.abc import Sequence
from typing import Any

import numpy as np
from matplotlib.axes import Axes
from matplotlib.colors import LogNorm
from matplotlib.figure import Figure
from matplotlib.patches import Patch

from whitneyhom.arrays import Array
from whitneyhom.plots.core import chart, poles
from whitneyhom.plots.core.chart import DOUBLE_NEGATIVE, FLOOR, MARKS, WARNED, Panel, PanelColumn, Series
from whitneyhom.plots.core.curves import Legend, add_legend, draw_curves
from whitneyhom.plots.core.style import color_scale, new_figure
from whitneyhom.plots.core.view import View

_HATCHES = {DOUBLE_NEGATIVE: "", "zone_edge_gap": "////", "unconverged": "\\\\\\\\", "failed": "xxxx"}
_NO_VALUE = "0.8"


def _scale(panel: Panel, series: Series, limits: tuple[float, float] | None) -> tuple[dict[str, Any], Any]:
    """The series of a panel are there to be compared, unless they are the parts of an entry."""
    values = series.values if panel.scale == "poles" else np.array([each.values for each in panel.series])
    finite = values[np.isfinite(values)]
    if not finite.size:
        return color_scale(values, 0, 1)
    if panel.scale == "log":
        low, high = limits or np.maximum([finite.min(), finite.max()], FLOOR)
        return {"norm": LogNorm(max(low, FLOOR), max(high, 2 * low, 2 * FLOOR)), "cmap": "magma_r"}, "neither"
    if panel.scale == "poles":
        return color_scale(values, *(limits or poles.map_extent(finite)))
    return color_scale(values, *(limits or np.clip([finite.min(), finite.max()], *chart.SHARES)))


def _outline(axes: Axes, x: Array, y: Array, marks: dict[str, Array], legend: Legend) -> None:
    # Two nodes to each point, just inside its bounds, keep the outlines on the edges of the pixels.
    nodes = [(bounds[:-1, None] + np.diff(bounds)[:, None] * [1e-3, 0.999]).ravel() for bounds in (x, y)]
    for name, marked in marks.items():
        if name == WARNED or not marked.any():
            continue
        color, inside = MARKS[name][0], marked.T.repeat(2, 0).repeat(2, 1).astype(float)
        hatch = _HATCHES[name]
        area = axes.contourf(*nodes, inside, [0.5, 1.5], colors="none", hatches=[hatch or None])
        area.set(edgecolor=color, linewidth=0 if hatch else 1.5)
        legend[name] = Patch(facecolor="none", edgecolor=color, hatch=hatch, linewidth=0.5 if hatch else 1.5)


def draw_maps(
    title: str, view: View, columns: Sequence[PanelColumn], limits: tuple[float, float] | None
) -> Figure:
    tiles = [(c, panel, series) for c in columns for panel in c.panels for series in panel.series]
    across = len(tiles) if len(tiles) <= 3 else 2 if len(tiles) in (4, 8) else 3
    down = math.ceil(len(tiles) / across)
    figure = new_figure(title, 1 + 4 * across, 0.9 + 3.1 * down)
    x, y = map(chart.edges, view.free)
    legend = Legend()
    for number, (column, panel, series) in enumerate(tiles, 1):
        axes = figure.add_subplot(down, across, number, facecolor=_NO_VALUE)
        colors, extend = _scale(panel, series, limits)
        values = np.maximum(series.values, FLOOR) if panel.scale == "log" else series.values
        mesh = axes.pcolormesh(x, y, values.T, rasterized=True, **colors)
        figure.colorbar(mesh, ax=axes, extend=extend)
        _outline(axes, x, y, column.marks, legend)
        chart.dress(axes, "x", view.free[0])
        chart.dress(axes, "y", view.free[1])
        axes.set_title(f"{column.title}: {series.name}" if column.title else series.name)
        if not np.isfinite(values).all():
            legend["no value"] = Patch(color=_NO_VALUE)
    add_legend(figure, legend)
    return figure


def draw_chart(
    title: str, view: View, columns: Sequence[PanelColumn], limits: tuple[float, float] | None
) -> Figure:
    return (draw_maps if view.is_map else draw_curves)(title, view, columns, limits)
