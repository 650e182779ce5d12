"""Maps of ζ(r) over the cell."""

import math

import numpy as np
from matplotlib.figure import Figure

from whitneyhom.errors import InputError
from whitneyhom.plots.core import poles
from whitneyhom.plots.core.planes import Plane, one_plane
from whitneyhom.plots.core.request import PARTS, PlotRequest
from whitneyhom.plots.core.style import color_scale, heading, new_figure
from whitneyhom.plots.core.view import view_of
from whitneyhom.plots.run.entries import check_drawn, choose_entries, noise_of
from whitneyhom.plots.run.parameters import solved_waves
from whitneyhom.results.table import Source

_MOST_MAPS = 12


def draw_pointwise(source: Source, request: PlotRequest) -> Figure:
    layout = source.layout
    if layout.oblique:
        raise InputError("at an angle of incidence there is no ζ(r); run the cell without the angle")
    if not layout.grid:
        raise InputError("it does not hold ζ(r); run the cell again with --grid 16")
    view = view_of(layout, request, most=0)
    waves = solved_waves(source, view)
    constant = float(view.of_cells(layout, layout.lattice_constant))
    nodes = [(np.arange(count) + 0.5) / count - 0.5 for count in layout.grid_shape]
    plane, place = one_plane(request, Plane(waves.vectors, constant), layout.dimension, nodes)
    zeta = view.read(source, "pointwise/zeta").take(place, plane.normal)
    noise = noise_of(zeta, view.read(source, "indicators/discretization"))
    entries = [
        entry
        for polarization in request.polarizations(waves.polarizations)
        for entry in choose_entries(zeta, noise, polarization, request)
    ]
    check_drawn(zeta, bool(entries), request)
    tiles = [(entry, part) for entry in entries for part in entry.parts(request)]
    if len(tiles) > _MOST_MAPS and not request.entry:
        tiles = [(entry, request.part or entry.larger_part) for entry in entries]
        request.remarks.append("The larger part of each entry is drawn; --part or --entry gives the other.")
    down = math.ceil(len(tiles) / (3 if len(tiles) < 7 else 4))
    across = math.ceil(len(tiles) / down)
    details = [view.caption, "ζ(r)" + f", {plane.title}" * (layout.dimension == 3)]
    details += [f"status {waves.status}"] * (waves.status != "ok").item()
    figure = new_figure(heading(source.input, *details), 1 + 3.3 * across, 0.5 + 2.7 * down)
    bounds = np.linspace(-0.5, 0.5, layout.grid + 1)
    for number, (entry, part) in enumerate(tiles, 1):
        axes = figure.add_subplot(down, across, number, title=entry.named(part))
        values = np.where(np.isfinite(entry.values), PARTS[part][1](entry.values), np.nan)
        colors, extend = color_scale(
            values, *(request.limits or poles.map_extent(values[np.isfinite(values)]))
        )
        figure.colorbar(plane.paint(axes, bounds, bounds, values, **colors), extend=extend, shrink=0.85)
        plane.dress(axes)
    return figure
