"""What a cell file describes, before any solve."""

import math
from collections.abc import Iterator
from itertools import product
from typing import Any, cast

import numpy as np
from matplotlib.axes import Axes
from matplotlib.collections import LineCollection
from matplotlib.figure import Figure
from matplotlib.transforms import Affine2D, Transform

from whitneyhom.arrays import Array
from whitneyhom.cell.geometry import Geometry
from whitneyhom.cell.materials import APERTURE, VACUUM
from whitneyhom.errors import InputError
from whitneyhom.plots.cell.materials_key import add_key, region_colors
from whitneyhom.plots.cell.sheets import Sheets
from whitneyhom.plots.cell.solid import draw_solid
from whitneyhom.plots.cell.stack import draw_stack
from whitneyhom.plots.core.dimensions import Dimension
from whitneyhom.plots.core.planes import Plane, asked_planes
from whitneyhom.plots.core.request import PlotRequest
from whitneyhom.plots.core.style import SHEET_WIDTH, heading, length_unit, new_figure
from whitneyhom.plots.core.view import choose
from whitneyhom.reading.study import Study
from whitneyhom.results.stored import StoredInput

_PIXELS = 600
_VOXELS = 96
# Samples times solids. Past it, a cell with hundreds of solids is sampled more coarsely.
_EFFORT = 2e7
_MOST_NEIGHBOURS = 3
_MOST_SHEET_CUTS = 3
_WIRE_ROWS = 3


def _nodes(geometry: Geometry, axis: int, count: int) -> Array:
    """Midpoints, of which the nearest moves onto each solid's centre, so that a thin film or wire shows."""
    nodes = (np.arange(count) + 0.5) / count - 0.5
    for solid in (solid for solid in geometry.solids if not solid.is_sheet):
        centre = (np.array(solid.center) @ np.linalg.inv(geometry.lattice.matrix))[axis]
        centre -= round(centre)
        nodes[np.abs(nodes - centre).argmin()] = centre
    return nodes


def _count(geometry: Geometry, most: int, dimension: int) -> int:
    return min(most, int((_EFFORT / max(1, len(geometry.solids))) ** (1 / dimension)))


def _window(steps: Array, with_neighbours: bool) -> Array:
    """(2,) half the width and height to show of a cell whose sides are the columns of `steps`."""
    return np.abs(steps).sum(axis=1) / 2 + with_neighbours * 0.55 * np.linalg.norm(steps, axis=0).min()


def _draw_neighbours(
    axes: Axes, image: Array, ends: Array, inks: Array, steps: Array, placed: Transform
) -> None:
    """The cells around a 2D one, faded, and the lattice vectors. Sheets have `ends` (n, 2, 2) and `inks`."""
    reach = np.abs(np.linalg.inv(steps)) @ _window(steps, True)
    across, up = np.minimum(np.ceil(reach - 0.5).astype(int), _MOST_NEIGHBOURS)
    faded = np.tile(image[::2, ::2] // 2 + 128, (2 * up + 1, 2 * across + 1, 1))
    extent = -across - 0.5, across + 0.5, -up - 0.5, up + 0.5
    axes.imshow(faded, origin="lower", extent=extent, transform=placed, zorder=-1)
    for shift in product(range(-across, across + 1), range(-up, up + 1)):
        lines = LineCollection(list(ends + shift), colors=(inks + 1) / 2, linewidths=SHEET_WIDTH, zorder=1)
        lines.set_transform(placed)
        axes.add_collection(lines, autolim=False)
    corner = -steps.sum(axis=1) / 2
    for name, step, other in zip(("$a_1$", "$a_2$"), steps.T, steps.T[::-1], strict=True):
        arrow = {"arrowstyle": "-|>", "color": "k", "shrinkA": 0, "shrinkB": 0, "linewidth": 1.4}
        axes.annotate("", tuple(corner + step), tuple(corner), arrowprops=arrow)
        offset = tuple(-13 * other / np.linalg.norm(other))
        look: dict[str, Any] = {"textcoords": "offset points", "ha": "center", "va": "center", "size": 11}
        axes.annotate(name, tuple(corner + step / 2), offset, **look)


def _draw_cut(axes: Axes, sheets: Sheets, plane: Plane) -> list[int]:
    """Returns the regions seen."""
    cell, colors = sheets.cell, region_colors(sheets.cell)
    geometry, is_flat = cell.geometry, cell.lattice.dimension == 2
    count = _count(geometry, _PIXELS, 2)
    points = plane.points(*(_nodes(geometry, axis, count) for axis in plane.spanning)).reshape(-1, 3)
    regions = sheets.laid_over(sheets.request.regions(geometry, points), plane, points)
    image = (255 * colors).astype(np.uint8)[regions.reshape(count, count).T]
    traces = list(sheets.traces(plane))
    crossed, ends = [region for region, _ in traces], np.reshape([ends for _, ends in traces], (-1, 2, 2))
    steps = plane.project(plane.vectors[plane.spanning])
    centre = plane.project(plane.level * plane.vectors[plane.normal])
    placed = Affine2D(np.vstack([np.column_stack([steps, centre]), [0, 0, 1]])) + axes.transData
    axes.imshow(image, origin="lower", extent=(-0.5, 0.5, -0.5, 0.5), transform=placed)
    lines = LineCollection(
        list(ends), colors=colors[crossed], linewidths=SHEET_WIDTH, zorder=3, clip_on=False
    )
    lines.set_transform(placed)
    axes.add_collection(lines, autolim=False)
    if is_flat:
        _draw_neighbours(axes, image, ends, colors[crossed], steps, placed)
    plane.dress(axes)
    x, y = centre[:, None] + _window(steps, is_flat)[:, None] * [-1, 1]
    axes.set(xlim=x, ylim=y)
    return [*np.flatnonzero(np.bincount(regions)), *crossed]


def _centre_levels(geometry: Geometry, normal: int) -> list[float]:
    centres = np.array([(0, 0, 0), *(solid.center for solid in geometry.solids)])
    levels = (centres @ np.linalg.inv(geometry.lattice.matrix))[:, normal]
    return list(dict.fromkeys((levels - np.round(levels)).tolist()))


def _film_levels(geometry: Geometry, regions: Array, nodes: list[Array], normal: int) -> Iterator[float]:
    """Where a solid is one sample thick, over more than the few rows of samples that a wire takes."""
    for level in _centre_levels(geometry, normal):
        place = np.abs(nodes[normal] - level).argmin()
        before, here, after = (regions.take(place + step, normal, mode="wrap") for step in (-1, 0, 1))
        if np.count_nonzero((here != before) & (here != after)) > _WIRE_ROWS * len(here):
            yield level


def _telling_plane(sheets: Sheets, regions: Array, nodes: list[Array], normal: int) -> Plane:
    """Of the planes through the centres of the cell and its solids, the one that shows the most."""
    cell, vectors = sheets.cell, sheets.cell.lattice.matrix

    def worth(level: float) -> tuple[int, int, int]:
        cut = regions.take(np.abs(nodes[normal] - level).argmin(), normal)
        crossed = [region for region, _ in sheets.traces(Plane(vectors, None, normal, level))]
        edges = sum(int(np.count_nonzero(np.diff(cut, axis=axis))) for axis in (0, 1))
        return len({*np.unique(cut), *crossed}), len(crossed), edges

    level = max(_centre_levels(cell.geometry, normal), key=worth)
    if worth(level)[0] == 1:  # such as a ring about its centre, or a STEP solid far from its origin
        level = max([level, *nodes[normal]], key=worth)
    return Plane(vectors, cell.lattice_constant, normal, level)


def _default_planes(sheets: Sheets, regions: Array, nodes: list[Array]) -> list[Plane]:
    """Those of the sheets and thin films, and one across each other lattice vector."""
    cell = sheets.cell
    held = [
        (normal, level)
        for normal in (2, 1, 0)
        for level in sorted({*sheets.levels(normal), *_film_levels(cell.geometry, regions, nodes, normal)})[
            ::-1
        ]
    ]
    if held[_MOST_SHEET_CUTS:]:
        sheets.request.remarks.append(
            f"{_MOST_SHEET_CUTS} of the {len(held)} planes with thin layers are drawn; --cut chooses others."
        )
    planes = [Plane(cell.lattice.matrix, cell.lattice_constant, *each) for each in held[:_MOST_SHEET_CUTS]]
    others = [normal for normal in (2, 1, 0) if all(plane.normal != normal for plane in planes)]
    return planes + [_telling_plane(sheets, regions, nodes, normal) for normal in others]


def _draw_3d(figure: Figure, sheets: Sheets, planes: list[Plane]) -> list[int]:
    cell = sheets.cell
    geometry, vectors = cell.geometry, cell.lattice.matrix
    nodes = [_nodes(geometry, axis, _count(geometry, _VOXELS, 3)) for axis in range(3)]
    points = np.stack(np.meshgrid(*nodes, indexing="ij"), axis=-1) @ vectors
    regions = sheets.request.regions(geometry, points.reshape(-1, 3)).reshape(points.shape[:3])
    planes = planes or _default_planes(sheets, regions, nodes)
    grid = (1, 2) if len(planes) == 1 else (2, math.ceil((1 + len(planes)) / 2))
    figure.set_size_inches(1 + 3.5 * grid[1], 0.9 + 3.6 * grid[0])
    # Holes that open to the outside are seen best with the host drawn solid.
    outside = np.unique([regions.take([0, -1], axis).ravel() for axis in range(3)])
    clear = next((region for region in outside if cell.materials[region] == VACUUM), 0)
    axes = figure.add_subplot(*grid, 1, title="without the vacuum" if clear else "without the host")
    seen = [*np.flatnonzero(np.bincount(regions.ravel()))]
    seen += draw_solid(axes, regions, sheets, region_colors(cell), clear)
    for number, plane in enumerate(planes, 2):
        seen += _draw_cut(figure.add_subplot(*grid, number, title=plane.title), sheets, plane)
    return seen


def draw_geometry(study: Study, request: PlotRequest) -> Figure:
    dimensions = [Dimension.swept(axis.path, axis.values, axis.unit) for axis in study.axes]
    view = choose(lambda index: dimensions, request, most=0)
    cell = study.cell(cast(tuple[int, ...], view.index))
    vectors, constant = cell.lattice.matrix, cell.lattice_constant
    is_stack, sheets = bool(study.template.tree.get("layers")), Sheets.of(cell, request)
    if is_stack and request.cut:
        raise InputError("a stack of layers is drawn whole; leave out --cut")
    planes = asked_planes(request, vectors, constant, cell.lattice.dimension)
    unit, size = length_unit(constant)
    title = heading(StoredInput.of(study), view.caption, f"a = {size:.6g} {unit}" if constant else "")
    if is_stack:
        figure, seen = new_figure(title, 7.5, 3.4), list(range(len(cell.materials)))
        draw_stack(figure.add_subplot(), cell, region_colors(cell))
    elif cell.lattice.dimension == 2:
        width, height = _window(vectors[:2, :2].T, True)
        figure = new_figure(title, 6, 1.4 + 4.6 * np.clip(height / width, 0.3, 1.3))
        seen = _draw_cut(figure.add_subplot(), sheets, Plane(vectors, constant))
    else:
        figure = new_figure(title, 8, 8)
        seen = _draw_3d(figure, sheets, planes)
    add_key(figure, study, cell, request)
    solids = [solid for solid in cell.geometry.solids if cell.materials[solid.region] != APERTURE]
    if unseen := [*dict.fromkeys(str(solid.inclusion) for solid in solids if solid.region not in seen)]:
        request.remarks.append(
            f"Nothing is seen of inclusion {', '.join(unseen[:10])}: later ones cover it, "
            "or it is thinner than a pixel."
        )
    return figure
