"""ε, μ and the coupling over a sweep, or the quantities that the user names."""

from collections.abc import Sequence
from dataclasses import replace
from itertools import cycle, permutations
from typing import NamedTuple

import numpy as np
from matplotlib.figure import Figure

from whitneyhom.arrays import Array
from whitneyhom.plots.core.chart import (
    DOUBLE_NEGATIVE,
    Panel,
    PanelColumn,
    Series,
    check_solved,
    status_marks,
)
from whitneyhom.plots.core.maps import draw_chart
from whitneyhom.plots.core.request import PARTS, PlotRequest
from whitneyhom.plots.core.style import COLORS
from whitneyhom.plots.core.view import View, run_heading, view_of
from whitneyhom.plots.run.entries import Entry, check_drawn, choose_entries, errors_of, part_of, places_of
from whitneyhom.plots.run.matrix import draw_matrix
from whitneyhom.plots.run.quantities import draw_cell_values, in_view, landmarks, quantity_panels
from whitneyhom.plots.run.waves import Waves
from whitneyhom.results.quantities.catalog import Catalog
from whitneyhom.results.quantities.formula import Formula
from whitneyhom.results.quantities.names import polarizations_of
from whitneyhom.results.table import Source

# The axes of E and H in the waves along the Cartesian axes.
_CROSSED = {"Hz": [(0, 2), (1, 2)], "Ez": [(2, 0), (2, 1)], "3D": list(permutations(range(3), 2))}


class _Beside(NamedTuple):
    """(..., 6, 6): the errors of ζ and of its imaginary part and, at an angle of incidence, the local ζ."""

    errors: Array
    imag_errors: Array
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
        values = part_of(entry.values, part)
        local = None if beside.local is None else part_of(beside.local[place], part)
        errors = beside.imag_errors if part == "im" else beside.errors
        series.append(Series(name, label, values, color, style, errors[place], local))
    return series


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


def _quantity_column(
    source: Source, view: View, waves: Waves, formulas: list[Formula], request: PlotRequest
) -> tuple[PanelColumn, set[str]]:
    """The panels of named quantities, and the polarizations that these concern."""
    catalog, layout = Catalog(source), source.layout
    values = [in_view(formula.determined(catalog), view, layout.shape) for formula in formulas]
    names = [name for formula in formulas for name in formula.names]
    concerned: set[str] = {each for name in names for each in polarizations_of(name, layout.dimension)}
    own = [waves.marks(each) for each in waves.polarizations if each in concerned]
    own = own or [status_marks(waves.status, waves.notes)]
    marks = {name: np.any([each[name] for each in own], axis=0) for name in own[0]}
    return PanelColumn("", quantity_panels(formulas, values, request, len(view.free) == 2), marks), concerned


def draw_parameters(source: Source, request: PlotRequest) -> Figure:
    formulas = [Formula.parse(name) for name in request.entry if not places_of(name)]
    of_zeta = replace(request, entry=tuple(filter(places_of, request.entry)))
    if formulas and not (of_zeta.entry or any(formula.is_spectral for formula in formulas)):
        return draw_cell_values(source, formulas, request)
    view = view_of(source.layout, request)
    waves, zeta = solved_waves(source, view), view.read(source, "zeta")
    if not view.free:
        return draw_matrix(source, view, request)
    local = view.read(source, "bulk_zeta") if source.layout.oblique else None
    errors = errors_of(source, view, zeta)
    beside = _Beside(errors, np.fmin(errors, view.read(source, "zeta_imag_error")), local)
    columns = []
    if of_zeta.entry or not formulas:
        for polarization in request.polarizations(waves.polarizations):
            marks = waves.marks(polarization)
            marks[DOUBLE_NEGATIVE] = double_negative(zeta, polarization) & ~marks["zone_edge_gap"]
            if entries := choose_entries(zeta, beside.errors, polarization, of_zeta):
                title = "" if polarization == "3D" else f"{polarization} waves"
                panels = _panels(entries, request, len(view.free) == 2, beside)
                columns.append((PanelColumn(title, panels, marks), {polarization}))
        check_drawn(zeta, bool(columns), of_zeta)
    if formulas:
        columns.append(_quantity_column(source, view, waves, formulas, request))
    found = landmarks(source, view)
    marked = [
        replace(column, landmarks=tuple(landmark for concerned, landmark in found if concerned & own))
        for column, own in columns
    ]
    return draw_chart(run_heading(source, view), view, marked, request.limits)
