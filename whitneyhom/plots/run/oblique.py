"""The waves of a run at an angle of incidence, beside those of the local ζ."""

from dataclasses import dataclass, replace
from typing import Any

import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.lines import Line2D

from whitneyhom.arrays import Array
from whitneyhom.cell.plane_waves import plane_wave_roots
from whitneyhom.errors import InputError
from whitneyhom.plots.core.curves import Legend, add_legend, family_colors
from whitneyhom.plots.core.request import PlotRequest
from whitneyhom.plots.core.style import COLORS, heading, new_figure
from whitneyhom.plots.core.view import ANGLE, MOST_CURVES, View, view_of
from whitneyhom.plots.run.entries import of_polarization
from whitneyhom.plots.run.parameters import solved_waves
from whitneyhom.plots.run.waves import Waves
from whitneyhom.results.table import Source

_MOST_MARKERS = 40


@dataclass(frozen=True)
class NormalWaves:
    """k along the normal, in 2π/a: (*free dimensions, waves) complex. The first half of `true` go forward."""

    k_t: Array
    spacing: Array
    true: Array
    local: Array

    @classmethod
    def read(cls, source: Source, view: View, waves: Waves, polarization: str) -> "NormalWaves":
        k_t, frame = view.read(source, "k_t"), view.read(source, "frame")
        zeta = of_polarization(view.read(source, "bulk_zeta"), polarization)
        count, normal = 4 if polarization == "3D" else 2, frame[..., 0, :]
        rises = np.einsum("...vc,...c->...v", waves.vectors, normal)
        is_own, is_backward = (
            waves.labels == polarization,
            np.vecdot(waves.directions, rises[..., None, :]) < 0,
        )
        every = np.where(is_own, np.vecdot(normal[..., None, :], waves.k), complex(np.nan, np.nan))
        order = np.lexsort((np.abs(every.real), is_backward, ~is_own))[..., :count]
        local = np.empty((*k_t.shape, count), complex)
        for at in np.ndindex(k_t.shape):
            offset = k_t[at] * frame[at][1]
            local[at] = plane_wave_roots(zeta[at], normal[at], float(waves.frequencies[at]), count, offset)
        return cls(k_t, np.abs(rises).max(axis=-1), np.take_along_axis(every, order, axis=-1), local)


def _contour_view(source: Source, request: PlotRequest) -> View:
    """Along the angle, with a family of curves if one more axis is short enough."""
    layout = source.layout
    if not (layout.oblique and any(axis.path == ANGLE and axis.values[1:] for axis in layout.axes)):
        raise InputError(
            "a contour needs a sweep of the angle; "
            f"run the cell with --set 'sweep.{ANGLE}={{from: -80, to: 80, points: 33}}'"
        )
    request = replace(request, against=(ANGLE,))
    view = view_of(layout, replace(request, remarks=[]))
    return view_of(layout, request, most=1 if view.free[1:] and len(view.free[1]) > MOST_CURVES else 2)


def _draw_contour(pair: list[Axes], k_t: Array, true: Array, local: Array, colors: tuple[Any, Any]) -> None:
    shown = slice(None, None, 1 + len(k_t) // _MOST_MARKERS)
    # A wave that passes the zone's edge comes back at the other one, and no line joins the two.
    jumps = 1 + np.flatnonzero((true.real[1:] * true.real[:-1] < 0).any(axis=1))
    rings: dict[str, Any] = {"markerfacecolor": "none", "markersize": 4.5, "markeredgewidth": 0.9}
    for axes, part in zip(pair, (np.real, lambda k: np.abs(k.imag)), strict=True):
        line = np.insert(part(true), jumps, np.nan, axis=0), np.insert(k_t, jumps, np.nan)
        axes.plot(*line, color=colors[0], marker=".", markersize=3, zorder=3)
        axes.plot(part(local[shown]), k_t[shown], "o", color=colors[1], **rings)


def _dress(pair: list[Axes], found: NormalWaves, title: str) -> None:
    """At true proportions. The local ζ may have a pole, which must not shrink the lattice's curves."""
    height, both = np.nanmax(np.abs(found.k_t)), np.nan_to_num(np.array([found.true, found.local]))
    reach = max(height, np.abs(both[0]).max())
    width, decay = np.clip([abs(both.real).max(), abs(both.imag).max()], [height, reach / 10], 2 * reach)
    x, y = np.outer([width, max(height, width / 2)], [-1.08, 1.08])
    pair[0].set(xlabel="Re $k_n$ a/2π", ylabel="$k_t$ a/2π", xlim=x, ylim=y, aspect="equal", title=title)
    pair[1].set(xlabel="|Im $k_n$| a/2π", xlim=(-0.05 * decay, 1.08 * decay))
    for axes in pair:
        axes.grid()


def draw_isofrequency(source: Source, request: PlotRequest) -> Figure:
    view = _contour_view(source, request)
    waves, legend = solved_waves(source, view), Legend()
    shown = request.polarizations(waves.polarizations)
    figure = new_figure(heading(source.input, view.caption), 8, 1.2 + 3.8 * len(shown))
    stack = figure.subplots(len(shown), squeeze=False)[:, 0]
    family = [(color, color) for color in family_colors(view.free[1], legend)] if view.free[1:] else []
    for polarization, main in zip(shown, stack, strict=True):
        pair = [main, main.inset_axes((1.05, 0, 0.35, 1), sharey=main)]
        pair[1].tick_params(labelleft=False)
        found = NormalWaves.read(source, view, waves, polarization)
        for member, colors in enumerate(family or [(COLORS[0], COLORS[1])]):
            at: Any = np.s_[:, member] if family else ...
            _draw_contour(pair, found.k_t[at], found.true[at], found.local[at], colors)
        _dress(pair, found, f"{polarization.replace('3D', 'Both')} waves")
    true_ink, local_ink = ("0.3", "0.3") if family else COLORS[:2]
    legend["the lattice"] = Line2D([], [], color=true_ink, marker=".", markersize=3)
    legend["from the local ζ"] = Line2D([], [], color=local_ink, marker="o", mfc="none", ms=4.5, linestyle="")
    add_legend(figure, legend)
    return figure
