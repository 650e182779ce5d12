"""Maps of a basis wave, or of the field in a slab."""

from typing import Any

import numpy as np
from matplotlib.axes import Axes
from matplotlib.collections import LineCollection
from matplotlib.figure import Figure
from matplotlib.patches import Rectangle

from whitneyhom.arrays import Array
from whitneyhom.plots.cell.sheets import Sheets
from whitneyhom.plots.core.planes import Plane, one_plane
from whitneyhom.plots.core.request import PARTS, PlotRequest
from whitneyhom.plots.core.style import color_scale, heading, length_label, length_unit, new_figure
from whitneyhom.plots.fields.cases import TITLES, Shown, choose_field, slab_cut, slab_faces
from whitneyhom.plots.fields.matter import Matter
from whitneyhom.results.fields import FieldResult

_OUTLINE_NODES = 300
# Below this height over width, a map at its true proportions would be a line.
_FLATTEST = 0.06


def _scale(values: Array, part: str, request: PlotRequest) -> tuple[dict[str, Any], Any]:
    """One scale for all the maps. The field at a metal edge is singular, and must not set it."""
    sizes = np.abs(values[np.isfinite(values)])
    reach = min(sizes.max(initial=0), 2 * np.percentile(sizes, 99) or np.inf) if sizes.size else 0
    return color_scale(values, *(request.limits or (-reach * (part != "abs"), reach)))


def _outline(axes: Axes, x: Array, y: Array, materials: Array) -> None:
    """The interfaces between the values of `materials`."""
    from scipy.ndimage import gaussian_filter

    kinds, regions = np.unique(materials, return_inverse=True)
    for region in range(1, len(kinds)):
        inside = (regions.reshape(materials.shape) == region).astype(float)
        # Blurring takes the grid's steps off a round outline, but would erase a thin one.
        blurred = gaussian_filter(inside, 1, mode="nearest")
        inside = blurred if (blurred > 0.5).sum() > 0.9 * inside.sum() else inside
        if inside.min() < 0.5 < inside.max():
            axes.contour(x, y, inside, [0.5], colors="k", linewidths=0.6)


def _add_sheets(axes: Axes, ends: Array) -> LineCollection:
    """`ends` is (n, 2, 2)."""
    lines = LineCollection(list(ends), colors="k", linewidths=1.6)
    axes.add_collection(lines, autolim=False)
    return lines


def _wave_maps(result: FieldResult, shown: Shown, request: PlotRequest) -> Figure:
    # By default the plane holds k and the component drawn.
    used = {int(np.abs(result.vectors @ result.k[shown.case]).argmax()), shown.component % 3}
    normal = max({0, 1, 2} - used) if result.dimension == 3 else 2
    default = Plane(result.vectors, result.lattice_constant, normal)
    plane, place = one_plane(request, default, result.dimension, list(result.grid))
    parts = [request.part] if request.part else ["re", "im"] if result.frequency else ["re"]
    title = heading(result.input, *shown.details, plane.title * (result.dimension == 3))
    figure = new_figure(title, 10.4, 0.7 + 2.9 * len(parts))
    grid = figure.subplots(len(parts), len(shown.fields), squeeze=False, sharex=True, sharey=True)
    cuts = np.array([values.take(place, plane.normal) for values in shown.fields.values()])
    first, second = (result.grid[axis] for axis in plane.spanning)
    points = plane.points(*[np.linspace(-0.4999, 0.4999, _OUTLINE_NODES)] * 2)
    matter = Matter(result, request)
    sheets = Sheets.of(matter.cell, request)
    regions = sheets.laid_over(matter.regions(points).ravel(), plane, points.reshape(-1, 3))
    ends = np.reshape([ends for _, ends in sheets.traces(plane)], (-1, 2, 2)) @ plane.vectors[plane.spanning]
    ends = np.moveaxis(plane.project(ends + plane.level * plane.vectors[plane.normal]), 0, -1)
    x, y = plane.project(points)
    values = np.array([PARTS[part][1](cuts) for part in parts])
    colors, extend = _scale(values, parts[0], request)
    for part, row, maps in zip(parts, grid, values, strict=True):
        for name, axes, cut in zip(shown.fields, row, maps, strict=True):
            mesh = plane.paint(axes, first, second, cut, **colors)
            _outline(axes, x, y, regions.reshape(x.shape))
            _add_sheets(axes, ends)
            plane.dress(axes)
            axes.set_title(TITLES[name] if part == parts[0] else "")
            axes.label_outer()
        figure.colorbar(mesh, ax=row, extend=extend, label=shown.name(part), shrink=0.85)
    return figure


def repeated(values: Array, width: float, k: complex, periods: int) -> Array:
    """(..., n) over one period of the surface, ends included → over several about it, by Bloch's factor."""
    factors = np.exp(2j * np.pi * k * width * (np.arange(periods) - periods // 2))
    return np.concatenate([*(values[..., :-1] * f for f in factors), values[..., -1:] * factors[-1]], axis=-1)


def _slab_maps(result: FieldResult, shown: Shown, request: PlotRequest) -> Figure:
    normal = 1 if result.dimension == 3 and set(request.cut) == {"y"} else 2
    (place,), cut = slab_cut(result, [normal], request)
    (unit, size), part = length_unit(result.lattice_constant), request.part or "re"
    x, y = result.grid[0], result.grid[3 - normal]
    fields = np.array([field.take(place, normal) for field in shown.fields.values()])
    matter, width = Matter(result, request), np.ptp(y)
    # The grid spans a period, unless the surface has a skew lattice.
    if result.dimension == 2 or np.count_nonzero(np.abs(result.vectors[1:]) > 1e-12) == 2:
        periods = 3 if _FLATTEST / 3 < width / np.ptp(x) < 0.15 else 1
        fields = repeated(fields, width, result.k[shown.case, 3 - normal], periods)
        y = y.mean() + width * periods * np.linspace(-0.5, 0.5, fields.shape[-1])
    points = np.full((len(x), len(y), 3), result.grid[normal][place])
    points[..., 0], points[..., 3 - normal] = x[:, None], y
    aspect, values = np.ptp(y) / np.ptp(x), PARTS[part][1](fields)
    height = 0.9 + len(fields) * (7.8 * np.clip(aspect, _FLATTEST, 0.45) + 0.35)
    figure = new_figure(heading(result.input, *shown.details, *cut, matter.frame_text), 9.6, height)
    stack = figure.subplots(len(fields), squeeze=False, sharex=True)[:, 0]
    colors, extend = _scale(values, part, request)
    is_outlined, faces = aspect >= _FLATTEST, slab_faces(result)
    if is_outlined:
        materials = matter.regions(points)
        ends = size * matter.sheets_in_slab(normal, result.grid[normal][place], np.abs(y).max())
    for name, axes, field in zip(shown.fields, stack, values, strict=True):
        mesh = axes.pcolormesh(x * size, y * size, field.T, shading="gouraud", rasterized=True, **colors)
        if name != "effective" and is_outlined:
            _outline(axes, x * size, y * size, materials.T)
            slab = Rectangle(
                (0, 0), min(result.thickness, x.max()) * size, 1, transform=axes.get_xaxis_transform()
            )
            _add_sheets(axes, ends).set_clip_path(slab)
        for face in faces:
            axes.axvline(face, color="k", linewidth=0.8, linestyle="--")
        axes.set(title=TITLES[name] + ": no value" * np.isnan(field).all().item())
        axes.set(ylabel=length_label("xyz"[3 - normal], unit), aspect="equal" if is_outlined else "auto")
    stack[-1].set_xlabel(length_label("x", unit) + "; the wave comes from the left")
    figure.colorbar(mesh, ax=stack, extend=extend, label=shown.name(part), shrink=0.8)
    return figure


def draw_fields(result: FieldResult, request: PlotRequest) -> Figure:
    return (_slab_maps if result.layers else _wave_maps)(result, choose_field(result, request), request)
