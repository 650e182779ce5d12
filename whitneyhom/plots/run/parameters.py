"""ε, μ and the coupling over a sweep."""

from collections.abc import Sequence
from itertools import cycle, permutations
from typing import NamedTuple

import numpy as np
from matplotlib.figure import Figure

from whitneyhom.arrays import Array
from whitneyhom.plots.core.chart import DOUBLE_NEGATIVE, Panel, PanelColumn, Series, check_solved
from whitneyhom.plots.core.maps import draw_chart
from whitneyhom.plots.core.request import PARTS, PlotRequest
from whitneyhom.plots.core.style import COLORS
from whitneyhom.plots.core.view import View, run_heading, view_of
from whitneyhom.plots.run.entries import Entry, check_drawn, choose_entries, errors_of
from whitneyhom.plots.run.matrix import draw_matrix
from whitneyhom.plots.run.waves import Waves
from whitneyhom.results.table import Source

# The axes of E and H in the waves along the Cartesian axes.
_CROSSED = {"Hz": [(0, 2), (1, 2)], "Ez": [(2, 0), (2, 1)], "3D": list(permutations(range(3), 2))}


class _Beside(NamedTuple):
    """(..., 6, 6): the errors of ζ and, at an angle of incidence, the local ζ."""

    errors: Array
    local: Array | None


def double_negative(zeta: Array, polarization: str) -> Array:
    """(...) whether some wave along an axis has Re ε < 0 along its E and Re μ < 0 along its H."""
    negative = zeta.diagonal(axis1=-2, axis2=-1).real < 0
    return np.any([negative[..., e] & negative[..., 3 + h] for e, h in _CROSSED[polarization]], axis=0)


def solved_waves(source: Source, view: View) -> Waves:
    waves = Waves.read(source, view)
    check_solved(waves.status, waves.notes)
    return waves


def _series(
    entry: Entry, colors: Sequence[str], request: PlotRequest, is_family: bool, beside: _Beside
) -> list[Series]:
    series, place = [], (..., *divmod(entry.place, 6))
    for part, color in zip(entry.parts(request), cycle(colors)):
        name, style = entry.named(part), "--" if part == "im" and not request.part else "-"
        label = PARTS[part][0].format("").strip() if is_family else name
        values = _part(entry.values, part)
        local = None if beside.local is None else _part(beside.local[place], part)
        series.append(Series(name, label, values, color, style, beside.errors[place], local))
    return series


def _part(values: Array, part: str) -> Array:
    return np.where(np.isfinite(values), PARTS[part][1](values), np.nan)


def _panels(entries: list[Entry], request: PlotRequest, is_family: bool, beside: _Beside) -> list[Panel]:
    """In a family the colours are taken, so each entry has a panel of its own."""
    if is_family:
        found = [(entry, _series(entry, COLORS, request, True, beside)) for entry in entries]
        return [Panel(e.label if series[1:] else series[0].name, series, "poles") for e, series in found]
    panels = []
    for block in dict.fromkeys(entry.block for entry in entries):
        own = [entry for entry in entries if entry.block == block]
        colored = zip(own, cycle([[color] for color in COLORS] if own[1:] else [list(COLORS)]))
        series = [
            each for entry, colors in colored for each in _series(entry, colors, request, False, beside)
        ]
        panels.append(Panel(block, series, "poles"))
    return panels


def draw_parameters(source: Source, request: PlotRequest) -> Figure:
    view = view_of(source.layout, request)
    waves, zeta = solved_waves(source, view), view.read(source, "zeta")
    if not view.free:
        return draw_matrix(source, view, request)
    local = view.read(source, "bulk_zeta") if source.layout.oblique else None
    beside = _Beside(errors_of(source, view, zeta), local)
    columns = []
    for polarization in request.polarizations(waves.polarizations):
        marks = waves.marks(polarization)
        marks[DOUBLE_NEGATIVE] = double_negative(zeta, polarization) & ~marks["zone_edge_gap"]
        if entries := choose_entries(zeta, beside.errors, polarization, request):
            title = "" if polarization == "3D" else f"{polarization} waves"
            columns.append(PanelColumn(title, _panels(entries, request, len(view.free) == 2, beside), marks))
    check_drawn(zeta, bool(columns), request)
    return draw_chart(run_heading(source, view), view, columns, request.limits)
