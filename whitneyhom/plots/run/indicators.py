"""The error indicators of a run."""

import numpy as np
from matplotlib.figure import Figure

from whitneyhom.arrays import Array
from whitneyhom.errors import InputError
from whitneyhom.plots.core.chart import FLOOR, Panel, PanelColumn, Series, status_marks
from whitneyhom.plots.core.maps import draw_chart
from whitneyhom.plots.core.request import PlotRequest
from whitneyhom.plots.core.style import COLORS, new_figure
from whitneyhom.plots.core.view import run_heading, view_of
from whitneyhom.plots.run.parameters import solved_waves
from whitneyhom.results.point import INDICATORS
from whitneyhom.results.table import Source

_AT_AN_ANGLE = ("discretization", "next_wave", "passivity")


def _draw_point(title: str, values: dict[str, Array], tolerance: float) -> Figure:
    figure = new_figure(title, 6.6, 1.3 + 0.36 * len(values))
    axes = figure.add_subplot(xscale="log", xlabel=f"size; what is below {FLOOR:g} has no bar")
    sizes = np.abs(list(values.values()))
    end = 10 * sizes[np.isfinite(sizes)].max(initial=1)
    axes.barh(list(values), np.clip(np.nan_to_num(sizes, posinf=end), FLOOR, end), 0.55, color=COLORS[0])
    for row, (name, value) in enumerate(values.items()):
        text = "undefined" if np.isnan(value) else f"{value:.2g}".replace("inf", "infinite")
        axes.text(1.02, row, text, va="center", transform=axes.get_yaxis_transform())
        if name == "discretization":
            axes.plot([tolerance] * 2, [row - 0.45, row + 0.45], color=COLORS[1], label="tolerance")
            figure.legend(loc="outside lower right", frameon=False)
    axes.set(xlim=(FLOOR, end), ylim=(len(values) - 0.4, -0.6))
    axes.grid(axis="x")
    return figure


def draw_indicators(source: Source, request: PlotRequest) -> Figure:
    known = _AT_AN_ANGLE if source.layout.oblique else INDICATORS
    if unknown := [name for name in request.entry if name not in known]:
        raise InputError(f"{unknown[0]} is no indicator; choose from {', '.join(known)}")
    view = view_of(source.layout, request)
    waves, tolerance = solved_waves(source, view), view.of_cells(source.layout, source.layout.tolerance)
    # The projector's norm is 0 or 1 by the number of waves, and says nothing along a sweep.
    names = request.entry or [name for name in known if name != "projector" or not view.free]
    values = {name: view.read(source, f"indicators/{name}") for name in names}
    if not view.free:
        title = f"{run_heading(source, view)}, status {waves.status}"
        return _draw_point(title, values, float(tolerance))
    panels = []
    for name, array in values.items():
        if not np.isfinite(array).any():
            request.remarks.append(f"{name} is undefined or infinite at every point, and is left out.")
            continue
        if name == "passivity":
            array = np.where(np.abs(array) < FLOOR, 0, array)
        series = [Series(name, "", array)]
        if name == "discretization" and not view.is_map:
            series.append(Series("tolerance", "tolerance", tolerance, COLORS[1], ":"))
        panels.append(Panel(name, series, "poles" if name == "passivity" else "log"))
    if not panels:
        raise InputError("no indicator asked for is defined at these points; choose another with --entry")
    marks, half = status_marks(waves.status, waves.notes), max(3, -(-len(panels) // 2))
    columns = [PanelColumn("", stack, marks) for stack in (panels[:half], panels[half:]) if stack]
    return draw_chart(run_heading(source, view), view, columns, request.limits)
