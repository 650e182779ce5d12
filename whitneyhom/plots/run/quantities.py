"""Named quantities and their expressions over a sweep, and the features that a spectrum's curves mark."""

import re
from collections.abc import Sequence
from itertools import cycle

import numpy as np
from matplotlib.figure import Figure

from whitneyhom.errors import InputError
from whitneyhom.plots.core.chart import Landmark, Panel, PanelColumn, Series
from whitneyhom.plots.core.dimensions import Dimension
from whitneyhom.plots.core.maps import draw_chart
from whitneyhom.plots.core.request import PlotRequest
from whitneyhom.plots.core.style import COLORS, heading, plain
from whitneyhom.plots.core.view import View, choose
from whitneyhom.plots.run.entries import part_name, part_of
from whitneyhom.results.quantities.catalog import Catalog
from whitneyhom.results.quantities.estimate import Estimate
from whitneyhom.results.quantities.features import features_of
from whitneyhom.results.quantities.formula import Formula
from whitneyhom.results.quantities.names import ENTRIES, polarizations_of, wave_name
from whitneyhom.results.table import Source

# A spectrum of fewer frequencies is too coarse for its features to be worth a mark.
_FEWEST_FREQUENCIES = 8
_ROUNDING = 1e-9


def _label(formula: Formula) -> str:
    return re.sub(r"\b([nZ])_([a-z0-9]+)", r"\1$_{\2}$", plain(formula.text))


def _series(label: str, found: Estimate, colors: Sequence[str], request: PlotRequest) -> list[Series]:
    """The part that was asked for, or those that are not zero."""
    errors = {"re": found.error, "im": found.loss_error, "abs": found.error}
    floors = {
        p: np.fmax(_ROUNDING * np.abs(found.value), np.nan_to_num(errors[p], posinf=0)) for p in ("re", "im")
    }
    parts = [p for p, floor in floors.items() if (np.abs(part_of(found.value, p)) > floor).any()] or ["re"]
    series = []
    for part, color in zip([request.part] if request.part else parts, cycle(colors)):
        name = label if parts == [part] == ["re"] else part_name(part, label)
        style = "--" if part == "im" and not request.part else "-"
        series.append(Series(name, name, part_of(found.value, part), color, style, errors[part]))
    return series


def quantity_panels(
    formulas: Sequence[Formula], values: Sequence[Estimate], request: PlotRequest, is_family: bool
) -> list[Panel]:
    """Indices share a panel, and so do impedances, unless a family of curves has taken the colours."""
    groups: dict[str, list[tuple[str, Estimate]]] = {}
    for formula, found in zip(formulas, values, strict=True):
        label, wave, found = _label(formula), wave_name(formula.text), found.prefixed()
        label += found.unit and f" ({found.unit})"
        groups.setdefault(wave.symbol if wave and not is_family else label, []).append((label, found))
    panels = []
    for title, members in groups.items():
        colors = cycle([[color] for color in COLORS] if members[1:] else [list(COLORS)])
        series = [each for member in members for each in _series(*member, next(colors), request)]
        panels.append(Panel(title, series, "poles"))
    return panels


def in_view(found: Estimate, view: View, shape: tuple[int, ...]) -> Estimate:
    """An expression's values over a view of a result of this shape."""
    return found.rearranged(
        lambda a: view.take(np.broadcast_to(a if a.shape == shape else a[..., None], shape))
    )


def draw_cell_values(source: Source, formulas: Sequence[Formula], request: PlotRequest) -> Figure:
    """Expressions with one value for each cell, such as a resonance's frequency, against the swept axes."""
    swept = [Dimension.swept(axis.path, axis.values, axis.unit) for axis in source.layout.axes]
    view, catalog = choose(lambda index: swept, request, most=2), Catalog(source)
    if not view.free:
        raise InputError(f"{formulas[0].text} is one number here; `whom show --entry` prints it")
    values = [in_view(formula.determined(catalog), view, source.layout.shape[:-1]) for formula in formulas]
    if not any(np.isfinite(each.value).any() for each in values):
        raise InputError(f"{formulas[0].text} has no value in the band of any cell drawn; widen the band")
    marks = {"zone_edge_gap": np.zeros(values[0].value.shape, bool)}
    column = PanelColumn("", quantity_panels(formulas, values, request, len(view.free) == 2), marks)
    return draw_chart(heading(source.input, view.caption), view, [column], request.limits)


def landmarks(source: Source, view: View) -> list[tuple[set[str], Landmark]]:
    """The features of the one spectrum that a view shows, each with the polarizations that it concerns."""
    along, cell = view.free[0], view.index[:-1]
    if view.free[1:] or along.name != "frequency" or len(along) < _FEWEST_FREQUENCIES:
        return []
    position = (along.conversions() or (float, float))[1]
    found: list[tuple[set[str], Landmark]] = []
    for feature in features_of(source, tuple(index for index in cell if isinstance(index, int))):
        ends = sorted(float(position(edge.frequency)) for edge in (feature.start, feature.end) if edge)
        if feature.kind == "quasi_static" and feature.end:
            ends = [] if np.isnan(feature.end.error) else [float(position(feature.end.frequency))]
        quality = feature.quality[0] if feature.quality else np.nan
        text = f"Q = {quality:,.{int(quality < 10)}f}" if np.isfinite(quality) else ""
        blocks = {name.partition("_")[0] for name in feature.quantities if name in (*ENTRIES, "eps", "mu")}
        panel = {"eps": "ε", "mu": "μ"}[blocks.pop()] if blocks else ""
        named = (name for name in feature.quantities if "_" in name)
        concerned: set[str] = {
            each for name in named for each in polarizations_of(name, source.layout.dimension)
        }
        if ends and not feature.is_aliased:
            found.append(
                (concerned or {"Ez", "Hz", "3D"}, Landmark(feature.kind, ends[0], ends[-1], text, panel))
            )
    return found
