"""The bands that ζ predicts, over those of the lattice."""

from dataclasses import dataclass
from typing import Any

import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure

from whitneyhom.arrays import Array
from whitneyhom.errors import InputError
from whitneyhom.plots.core import chart
from whitneyhom.plots.core.curves import Legend, add_legend, isolated, shade
from whitneyhom.plots.core.request import PlotRequest
from whitneyhom.plots.core.style import COLORS, new_figure
from whitneyhom.plots.core.view import run_heading, view_of
from whitneyhom.plots.run.entries import of_polarization
from whitneyhom.plots.run.oblique import NormalWaves
from whitneyhom.plots.run.parameters import solved_waves
from whitneyhom.plots.run.waves import Waves, folded, nearest_turns, predicted_turns
from whitneyhom.results.quantities.names import FIELDS_OF
from whitneyhom.results.table import Source

_MOST_MARKERS = 70
_MOST_ACROSS = 3
_PIXEL = 5e-4
# A step of k under this share of the zone is never taken for a change of branch.
_LEAST_JUMP = 0.03
# At the end of a curve a slope may differ so much more from its one neighbour: from k = 0 it triples.
_ONE_SIDED = 3


@dataclass(frozen=True)
class Band:
    """The forward waves of one direction. `true` and `predicted` are K = ka/2π, (points, waves) complex."""

    names: list[str]
    polarization: str
    true: Array
    predicted: Array
    miss: Array
    zone_edge: float


def _name(direction: tuple[int, ...], gradient: Array, polarization: str) -> str:
    along = np.flatnonzero(np.abs(gradient).max(axis=0) > 1e-12)
    return "xyz"[along[0]] if len(along) == 1 else str(list(direction[: 2 + (polarization == "3D")]))


def bands_of(waves: Waves, zeta: Array, polarization: str) -> list[Band]:
    """Directions whose bands agree to within a pixel share one."""
    own = np.isin(range(6), FIELDS_OF[polarization])
    zeta, bands = of_polarization(zeta, polarization), list[Band]()
    # Where a conductor shorts the static field, k does not go to 0 with the frequency.
    shorted = (waves.frequencies == 0) & ~np.isfinite(zeta[:, own, own]).all(axis=1)
    for direction in waves.basis(polarization):
        true, gradient = waves.turns(polarization, direction), waves.gradient(direction)
        true[shorted] = complex(np.nan, np.nan)
        points = zip(zeta, gradient, waves.frequencies, true, strict=True)
        predicted = np.array([predicted_turns(*point) for point in points])
        size = np.linalg.norm(gradient, axis=-1, keepdims=True)
        name, miss = _name(direction, gradient, polarization), np.abs(folded(true - predicted)) * size
        band = Band([name], polarization, true * size, predicted * size, miss, size.max() / 2)
        for other in bands:
            if np.allclose(_outline(band), _outline(other), rtol=0, atol=_PIXEL, equal_nan=True):
                other.names.append(name)
                break
        else:
            bands.append(band)
    return bands


def _oblique_band(found: NormalWaves, polarization: str) -> Band:
    size = 1 / found.spacing[:, None]
    true = folded(np.split(found.true, 2, axis=1)[0] / size)
    predicted = np.array([nearest_turns(*point) for point in zip(found.local / size, true, strict=True)])
    miss = np.abs(folded(true - predicted)) * size
    return Band(["the normal"], polarization, true * size, predicted * size, miss, np.nanmax(size) / 2)


def _outline(band: Band) -> Array:
    both = np.array([band.true, band.predicted])
    return np.sort(np.abs([both.real, both.imag]), axis=-1)


def branches(true: Array, y: Array, zone_edge: float) -> tuple[Array, Array]:
    """|Re K| + i|Im K| (points, waves) as curves, with their y. Each follows one branch, and NaN parts two.

    The basis takes the least attenuated waves, so it may pass from one branch to another along a sweep.
    """
    k = np.abs(true.real) + 1j * np.abs(true.imag)
    for point in range(1, len(k)) if k.shape[1] == 2 else ():
        # Each curve takes the wave nearer to where it is heading, which carries it through a crossing.
        heading = k[point - 1] + (np.nan_to_num(k[point - 1] - k[point - 2]) if point > 1 else 0)
        if np.abs(k[point, ::-1] - heading).sum() < np.abs(k[point] - heading).sum():
            k[point] = k[point, ::-1].copy()
    # Along a branch cos θ is smooth, even at the edge of a gap. So each slope lies near those beside it.
    with np.errstate(all="ignore"):
        slopes = np.diff(np.cos(np.pi * k / zone_edge), axis=0) / np.diff(y)[:, None]
    padded = np.pad(slopes, ((1, 1), (0, 0)), constant_values=np.nan)
    before, after = padded[:-2], padded[2:]
    is_one_sided = np.isnan(before) | np.isnan(after)
    expected = np.where(is_one_sided, np.where(np.isnan(before), after, before), (before + after) / 2)
    allowed = np.fmax(np.abs(before), np.abs(after)) * np.where(is_one_sided, _ONE_SIDED, 1)
    jumps = (np.abs(slopes - expected) > allowed) & (np.abs(np.diff(k, axis=0)) > _LEAST_JUMP * zone_edge)
    places = 1 + np.flatnonzero(jumps.any(axis=1))
    between = np.where(jumps[places - 1], complex(np.nan, np.nan), k[places])
    return np.insert(k, places, between, axis=0), np.insert(y.astype(float), places, y[places])


def _draw_band(pair: list[Axes], y: Array, band: Band, joined: bool, model: str, legend: Legend) -> None:
    shown = np.arange(0, len(y), 1 + len(y) // _MOST_MARKERS)
    worst = np.nan_to_num(band.miss).max(axis=1).argmax()
    shown = np.union1d(shown, [worst])
    curves, heights = branches(band.true, y, band.zone_edge) if joined else (band.true, y)
    for axes, part in zip(pair, (np.imag, np.real), strict=True):
        look: dict[str, Any] = {"linestyle": "-" if joined else "", "marker": ".", "color": COLORS[0]}
        for curve in np.abs(part(curves)).T:
            dotted = None if len(y) < 30 or not joined else isolated(curve)
            legend["the lattice"] = axes.plot(curve, heights, markevery=dotted, zorder=3, **look)[0]
        look = {"markerfacecolor": "none", "markersize": 4.5, "markeredgewidth": 0.9, "color": COLORS[1]}
        legend[model] = axes.plot(np.abs(part(band.predicted[shown])), y[shown], "o", **look)[0]
        axes.grid()
    reach = np.fmax.reduce(np.abs(band.true.imag), axis=None, initial=0.02)
    reach = min(np.fmax.reduce(np.abs(band.predicted.imag), axis=None, initial=reach), 3 * reach)
    pair[0].set(xlim=(1.08 * reach, -0.05 * reach), xlabel="|Im k| a/2π")
    pair[0].locator_params("x", nbins=3, prune=None)
    pair[1].set(xlim=(-0.025 * band.zone_edge, 1.025 * band.zone_edge), xlabel="|Re k| a/2π")


def draw_bands(source: Source, request: PlotRequest) -> Figure:
    view = view_of(source.layout, request, most=1)
    if not view.free:
        raise InputError(
            "bands need a sweep, and this is one point; run the cell with a range of frequencies"
        )
    waves, zeta, along = solved_waves(source, view), view.read(source, "zeta"), view.free[0]
    shown, model = request.polarizations(waves.polarizations), "from ζ, which was fitted to these waves"
    if source.layout.oblique:
        bands = [_oblique_band(NormalWaves.read(source, view, waves, p), p) for p in shown]
        model = "from the local ζ"
    else:
        bands = [band for polarization in shown for band in bands_of(waves, zeta, polarization)]
    if not bands:
        raise InputError("static points have no bands; run the cell with frequencies above 0")
    across = 2 if len(bands) == 4 else min(len(bands), _MOST_ACROSS)
    down = -(-len(bands) // across)
    figure = new_figure(run_heading(source, view), 1.4 + 4.2 * across, 1.2 + 3.9 * down)
    grid, legend = figure.add_gridspec(down, 2 * across, width_ratios=[1, 2.4] * across), Legend()
    for number, band in enumerate(bands):
        row, column = divmod(number, across)
        pair = [figure.add_subplot(grid[row, 2 * column + side]) for side in (0, 1)]
        _draw_band(pair, along.positions, band, along.is_numeric, model, legend)
        marks = waves.marks(band.polarization)
        for side, axes in enumerate(pair):
            chart.dress(axes, "y", along, not (side or column), bool(side) and column == across - 1)
            shade(axes, "y", along, {n: m for n, m in marks.items() if not side or n != chart.WARNED}, legend)
        miss = band.miss[~marks["zone_edge_gap"] & np.isfinite(band.miss).all(axis=1)]
        title = f"{band.polarization.replace('3D', 'Both')} waves along {', '.join(band.names)}"
        pair[1].set_title(f"{title}\nlargest |Δk| a/2π = {miss.max():.1e}" if miss.size else title)
    add_legend(figure, legend)
    return figure
