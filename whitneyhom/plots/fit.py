"""A fitted medium and its error, beside those of the bulk ζ."""

from itertools import cycle

import numpy as np
from matplotlib.figure import Figure

from whitneyhom.arrays import Array
from whitneyhom.errors import InputError
from whitneyhom.plots.core.chart import Panel, PanelColumn, Series, check_solved, status_marks
from whitneyhom.plots.core.dimensions import Dimension
from whitneyhom.plots.core.maps import draw_chart
from whitneyhom.plots.core.request import PARTS, PlotRequest
from whitneyhom.plots.core.style import COLORS, heading
from whitneyhom.plots.core.view import View, view_of
from whitneyhom.plots.run.entries import choose_entries, noise_of
from whitneyhom.results.fits.result import FitResult, largest

# Entries that differ by less than this share of ζ are drawn as one.
_SAME = 1e-4
_FIELDS = {"s": "Ez", "p": "Hz"}


def _slab_dimensions(fit: FitResult, request: PlotRequest) -> dict[int, Dimension]:
    """The angles (0) and the layers (1), if they are asked for or nothing else varies."""
    use, named = fit.use, [*request.at, *request.against]
    both = (
        Dimension("angle", "angle", np.array(use.angles), "°"),
        Dimension("layers", "layers", np.array(use.layers)),
    )
    return {n: each for n, each in enumerate(both) if each.name in named or fit.layout.size == 1}


def _error_panel(fit: FitResult, view: View, kept: list[int], wave: int) -> Panel:
    """The errors, at their largest over those of the angles and the layers that are not `kept`."""
    others = tuple(axis - 2 for axis in range(2) if axis not in kept)

    def shown(name: str, place: int) -> Array:
        return view.take(largest(fit.columns[name][..., place, :, :, wave], others))

    series = [
        Series("error of the fitted medium", "fitted medium", shown("errors", 0), COLORS[0]),
        Series("error of the bulk ζ", "bulk ζ", shown("bulk_errors", 0), COLORS[1], "--"),
    ]
    if not kept and len(view.free) == 1 and np.isfinite(between := shown("errors", 1)).any():
        series.append(
            Series("error between", "fitted, halfway to the next frequency", between, COLORS[2], ":")
        )
    return Panel("error in r and t", series, "log")


def _entry_panels(fit: FitResult, view: View, name: str, request: PlotRequest) -> list[Panel]:
    zeta, bulk = view.take(fit.zeta), view.take(fit.bulk_zeta)
    fields = _FIELDS[name] if fit.layout.dimension == 2 else "3D"
    entries = choose_entries(zeta, noise_of(zeta, np.full(len(zeta), _SAME)), fields, request)
    panels = []
    for block in dict.fromkeys(entry.block for entry in entries):
        drawn = [(e, part) for e in entries if e.block == block for part in e.parts(request)]
        series = []
        for (entry, part), color in zip(drawn, cycle(COLORS)):
            label, taken = entry.named(part), PARTS[part][1]
            series.append(Series(label, label, taken(entry.values), color))
            series.append(Series(label, "", taken(bulk[:, *divmod(entry.place, 6)]), color, ":"))
        panels.append(Panel(f"{block} (dotted: bulk ζ)", series, "poles"))
    return panels


def draw_fit(fit: FitResult, request: PlotRequest) -> Figure:
    dimensions = _slab_dimensions(fit, request)
    view = view_of(fit.layout, request, more=list(dimensions.values()))
    if not view.free:
        raise InputError("one slab at one frequency gives nothing to draw; `whom show` prints its error")
    has_entries = not dimensions and len(view.free) == 1
    if (request.entry or request.part) and not has_entries:
        raise InputError("the medium is drawn along one axis, the frequency or a swept one; fix the others")
    sizes = [len(each) for each in dimensions.values()]
    status, notes = (
        view.take(np.broadcast_to(values.reshape(values.shape + (1,) * len(sizes)), (*values.shape, *sizes)))
        for values in (fit.status, fit.columns["notes"])
    )
    check_solved(status, notes)
    columns = []
    for number, name in enumerate(request.polarizations(list(fit.polarizations))):
        panels = [_error_panel(fit, view, list(dimensions), fit.polarizations.index(name))]
        if has_entries and (fit.layout.dimension == 2 or not number):  # In 3D both share one medium.
            panels += _entry_panels(fit, view, name, request)
        title = name + " polarization" * (not view.is_map)
        columns.append(PanelColumn(title, panels, status_marks(status, notes)))
    title = heading(fit.input, f"{fit.use.model_text()} for {fit.use.text()}", view.caption)
    return draw_chart(title, view, columns, request.limits)
