"""A field along a line: across a slab, or through a cell along the wave."""

from itertools import cycle
from typing import Any

import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure

from whitneyhom.arrays import Array
from whitneyhom.cell.media import Medium
from whitneyhom.errors import InputError
from whitneyhom.plots.cell.materials_key import medium_text
from whitneyhom.plots.core.curves import Legend, add_legend
from whitneyhom.plots.core.request import PARTS, PlotRequest
from whitneyhom.plots.core.style import COLORS, heading, length_label, length_unit, new_figure
from whitneyhom.plots.fields.cases import TITLES, choose_field, slab_cut, slab_faces
from whitneyhom.plots.fields.matter import Matter
from whitneyhom.results.fields import FieldResult

_GREYS = ("0.9", "0.8", "0.95", "0.7")


def _shade_matter(axes: Axes, x: Array, regions: Array, matter: Matter, legend: Legend) -> None:
    bounds = np.concatenate([x[:1], (x[1:] + x[:-1]) / 2, x[-1:]])
    filled = [region for region in np.unique(regions) if matter.media[region] != Medium()]
    for region, grey in zip(filled, cycle(_GREYS)):
        label = medium_text(matter.media[region])
        look: dict[str, Any] = {"step": "post", "color": grey, "linewidth": 0}
        inside = np.append(regions == region, False)
        legend[label] = axes.fill_between(bounds, inside, transform=axes.get_xaxis_transform(), **look)


def draw_profile(result: FieldResult, request: PlotRequest) -> Figure:
    shown, (unit, size), legend = (
        choose_field(result, request),
        length_unit(result.lattice_constant),
        Legend(),
    )
    if result.layers:
        (j, k), details = slab_cut(result, [1, 2], request)
        line: tuple[Any, ...] = (slice(None), j, k)
        x, label = result.grid[0] * size, length_label("x", unit) + "; the wave comes from the left"
    else:
        if request.cut:
            raise InputError("a wave's profile runs through the cell's centre; leave out --cut")
        direction = result.k[shown.case] if result.frequency else np.eye(3)[shown.component % 3]
        along = int(np.abs(result.vectors[: result.dimension] @ direction).argmax())
        line = tuple(slice(None) if n == along else np.abs(g).argmin() for n, g in enumerate(result.grid))
        x, details = result.grid[along] * np.linalg.norm(result.vectors[along]) * size, ["through the centre"]
        label = length_label(f"position along lattice vector {along + 1}", unit)
    matter = Matter(result, request)
    regions = matter.regions(result.points[line])
    parts = [request.part] if request.part else ["re", "im"]
    figure = new_figure(
        heading(result.input, *shown.details, *details, matter.frame_text), 8, 1.1 + 2.3 * len(parts)
    )
    stack = figure.subplots(len(parts), squeeze=False, sharex=True)[:, 0]
    for part, axes in zip(parts, stack, strict=True):
        for (name, field), color, style in zip(shown.fields.items(), COLORS, ("-", "--", ":"), strict=False):
            (legend[TITLES[name]],) = axes.plot(x, PARTS[part][1](field[line]), style, color=color)
        _shade_matter(axes, x, regions, matter, legend)
        for face in slab_faces(result) if result.layers else ():
            legend["faces of the slab"] = axes.axvline(face, color="k", linewidth=0.8, linestyle="--")
        axes.set(ylabel=shown.name(part), xlim=(x[0], x[-1]), ylim=request.limits)
        axes.axhline(0, color="0.5", linewidth=0.7, zorder=1)
    stack[-1].set_xlabel(label)
    add_legend(figure, legend)
    return figure
