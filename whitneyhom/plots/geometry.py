"""What a cell file describes, before any solve."""

from collections.abc import Iterator
from contextlib import suppress
from typing import Any, cast

import numpy as np
from matplotlib import colormaps
from matplotlib.axes import Axes
from matplotlib.colors import to_rgba_array
from matplotlib.figure import Figure
from matplotlib.patches import Patch
from matplotlib.transforms import Affine2D, Transform

from whitneyhom.arrays import Array
from whitneyhom.cell.geometry import Geometry
from whitneyhom.cell.materials import PEC, VACUUM
from whitneyhom.cell.model import Cell
from whitneyhom.plots.dimensions import Dimension
from whitneyhom.plots.planes import Plane, asked_planes
from whitneyhom.plots.request import PlotRequest
from whitneyhom.plots.solid import draw_solid
from whitneyhom.plots.style import heading, length_unit, new_figure, plain
from whitneyhom.plots.view import choose
from whitneyhom.reading.study import Study
from whitneyhom.results.stored import StoredInput
from whitneyhom.results.summary import value_text

_FILLS = ("#4c9bd1", "#ee8a3c", "#45b592", "#cc79a7", "#e8c547", "#8c6bb1", "#a6761d", "#b3de69")
_PIXELS = 600
_VOXELS = 96
# Samples times solids. Past it, a cell with hundreds of solids is sampled more coarsely.
_EFFORT = 2e7
_MOST_IN_LEGEND = 12
_MOST_NEIGHBOURS = 3


def _colors(cell: Cell) -> Array:
    """(regions, 3). Vacuum is white, a perfect conductor grey and any other host pale."""
    count = len(cell.materials)
    many = colormaps["turbo"](np.linspace(0.1, 0.9, count))
    fills: Iterator = iter(_FILLS if count <= len(_FILLS) else many)
    own = {VACUUM: "white", PEC: "#8a8d93"}
    colors = [own.get(cell.materials[0], "#cddbe4"), *(own.get(m) or next(fills) for m in cell.materials[1:])]
    return to_rgba_array(colors)[:, :3]


def _material_label(study: Study, cell: Cell, region: int) -> str:
    solids = [n for n, solid in enumerate(cell.geometry.solids) if solid.region == region]
    listed = ", ".join(map(str, solids[:4])) + ", …" * (len(solids) > 4)
    users = ["host"] * (region == 0) + [f"inclusion{'s' * (len(solids) > 1)} {listed}"] * bool(solids)
    material, tree, name = cell.materials[region], study.template.tree, ""
    path = f"inclusions.{solids[0]}.material" if region else "host"
    with suppress(LookupError, TypeError):
        typed = tree["inclusions"][solids[0]]["material"] if region else tree["host"]
        if typed in tree["materials"] and not any(path.startswith(axis.path) for axis in study.axes):
            name = f"{plain(typed, 30)}, "
    first, *others = (material.permittivity(f) for f in cell.frequencies)
    value = "perfect conductor" if material == PEC else f"ε = {value_text(first, digits=4)}"
    if any(other != first for other in others):
        constant = np.array(cell.lattice_constant or np.nan)
        spectrum = Dimension.spectral(
            np.array(cell.frequencies), constant, "nm" * (study.spectral_unit[-1:] == "m")
        )
        value += f" at {spectrum.text(0) if spectrum.unit else spectrum.setting(0)}"
    return f"{' and '.join(users)}: {name}{value}"


def _nodes(geometry: Geometry, axis: int, count: int) -> Array:
    """Midpoints, of which the nearest moves onto each solid's centre, so that a thin sheet or wire shows."""
    nodes = (np.arange(count) + 0.5) / count - 0.5
    for solid in geometry.solids:
        centre = (np.array(solid.center) @ np.linalg.inv(geometry.lattice.matrix))[axis]
        centre -= round(centre)
        nodes[np.abs(nodes - centre).argmin()] = centre
    return nodes


def _count(geometry: Geometry, most: int, dimension: int) -> int:
    return min(most, int((_EFFORT / max(1, len(geometry.solids))) ** (1 / dimension)))


def _window(steps: Array, with_neighbours: bool) -> Array:
    """(2,) half the width and height to show of a cell whose sides are the columns of `steps`."""
    return np.abs(steps).sum(axis=1) / 2 + with_neighbours * 0.55 * np.linalg.norm(steps, axis=0).min()


def _draw_neighbours(axes: Axes, image: Array, steps: Array, placed: Transform) -> None:
    """The cells around a 2D one, faded, and the lattice vectors."""
    reach = np.abs(np.linalg.inv(steps)) @ _window(steps, True)
    across, up = np.minimum(np.ceil(reach - 0.5).astype(int), _MOST_NEIGHBOURS)
    faded = np.tile(image[::2, ::2] // 2 + 128, (2 * up + 1, 2 * across + 1, 1))
    extent = -across - 0.5, across + 0.5, -up - 0.5, up + 0.5
    axes.imshow(faded, origin="lower", extent=extent, transform=placed, zorder=-1)
    corner = -steps.sum(axis=1) / 2
    for name, step, other in zip(("$a_1$", "$a_2$"), steps.T, steps.T[::-1], strict=True):
        arrow = {"arrowstyle": "-|>", "color": "k", "shrinkA": 0, "shrinkB": 0, "linewidth": 1.4}
        axes.annotate("", tuple(corner + step), tuple(corner), arrowprops=arrow)
        offset = tuple(-13 * other / np.linalg.norm(other))
        look: dict[str, Any] = {"textcoords": "offset points", "ha": "center", "va": "center", "size": 11}
        axes.annotate(name, tuple(corner + step / 2), offset, **look)


def _draw_cut(axes: Axes, cell: Cell, plane: Plane, request: PlotRequest) -> Array:
    """Returns the regions seen."""
    geometry, is_flat = cell.geometry, cell.lattice.dimension == 2
    count = _count(geometry, _PIXELS, 2)
    points = plane.points(*(_nodes(geometry, axis, count) for axis in plane.spanning))
    regions = request.regions(geometry, points.reshape(-1, 3)).reshape(count, count)
    image = (255 * _colors(cell)).astype(np.uint8)[regions.T]
    steps = plane.project(plane.vectors[plane.spanning])
    centre = plane.project(plane.level * plane.vectors[plane.normal])
    placed = Affine2D(np.vstack([np.column_stack([steps, centre]), [0, 0, 1]])) + axes.transData
    axes.imshow(image, origin="lower", extent=(-0.5, 0.5, -0.5, 0.5), transform=placed)
    if is_flat:
        _draw_neighbours(axes, image, steps, placed)
    plane.dress(axes)
    x, y = centre[:, None] + _window(steps, is_flat)[:, None] * [-1, 1]
    axes.set(xlim=x, ylim=y)
    return np.unique(regions)


def _telling_plane(cell: Cell, regions: Array, nodes: list[Array], normal: int) -> Plane:
    """Of the planes through the centres of the cell and its solids, the one that shows the most."""
    vectors = cell.lattice.matrix
    centres = np.array([(0, 0, 0), *(solid.center for solid in cell.geometry.solids)]) @ np.linalg.inv(
        vectors
    )
    levels = (centres - np.round(centres))[:, normal]

    def worth(level: float) -> tuple[int, int]:
        cut = regions.take(np.abs(nodes[normal] - level).argmin(), normal)
        return len(np.unique(cut)), sum(int(np.count_nonzero(np.diff(cut, axis=axis))) for axis in (0, 1))

    level = max(dict.fromkeys(levels.tolist()), key=worth)
    if worth(level)[0] == 1:  # such as a ring about its centre, or a STEP solid far from its origin
        level = max([level, *nodes[normal]], key=worth)
    return Plane(vectors, cell.lattice_constant, normal, level)


def _draw_3d(figure: Figure, cell: Cell, planes: list[Plane], request: PlotRequest) -> Array:
    geometry, vectors = cell.geometry, cell.lattice.matrix
    nodes = [_nodes(geometry, axis, _count(geometry, _VOXELS, 3)) for axis in range(3)]
    points = np.stack(np.meshgrid(*nodes, indexing="ij"), axis=-1) @ vectors
    regions = request.regions(geometry, points.reshape(-1, 3)).reshape(points.shape[:3])
    planes = planes or [_telling_plane(cell, regions, nodes, normal) for normal in (2, 1, 0)]
    grid = (1, 2) if len(planes) == 1 else (2, 2)
    figure.set_figheight(0.9 + 3.6 * grid[0])
    # Holes that open to the outside are seen best with the host drawn solid.
    outside = np.unique([regions.take([0, -1], axis).ravel() for axis in range(3)])
    clear = next((region for region in outside if cell.materials[region] == VACUUM), 0)
    axes = figure.add_subplot(*grid, 1, title="without the vacuum" if clear else "without the host")
    draw_solid(axes, regions, vectors, _colors(cell), clear)
    seen = [np.unique(regions)]
    for number, plane in enumerate(planes, 2):
        seen.append(_draw_cut(figure.add_subplot(*grid, number, title=plane.title), cell, plane, request))
    return np.concatenate(seen)


def draw_geometry(study: Study, request: PlotRequest) -> Figure:
    dimensions = [Dimension.swept(axis.path, axis.values, axis.unit) for axis in study.axes]
    view = choose(lambda index: dimensions, request, most=0)
    cell = study.cell(cast(tuple[int, ...], view.index))
    vectors, constant = cell.lattice.matrix, cell.lattice_constant
    planes = asked_planes(request, vectors, constant, cell.lattice.dimension)
    unit, size = length_unit(constant)
    title = heading(StoredInput.of(study), view.caption, f"a = {size:.6g} {unit}" if constant else "")
    if cell.lattice.dimension == 2:
        width, height = _window(vectors[:2, :2].T, True)
        figure = new_figure(title, 6, 1.4 + 4.6 * np.clip(height / width, 0.3, 1.3))
        seen = _draw_cut(figure.add_subplot(), cell, Plane(vectors, constant), request)
    else:
        figure = new_figure(title, 8, 8)
        seen = _draw_3d(figure, cell, planes, request)
    listed = range(min(len(cell.materials), _MOST_IN_LEGEND))
    labels = [_material_label(study, cell, region) for region in listed]
    patches = [Patch(facecolor=color, edgecolor="0.4", linewidth=0.6) for color in _colors(cell)[listed]]
    figure.legend(patches, labels, loc="outside lower center", ncols=1 + (len(labels) > 3), frameon=False)
    if len(cell.materials) > _MOST_IN_LEGEND:
        request.remarks.append(f"The legend lists {_MOST_IN_LEGEND} of {len(cell.materials)} materials.")
    if unseen := [str(n) for n, solid in enumerate(cell.geometry.solids) if solid.region not in seen]:
        request.remarks.append(
            f"Nothing is seen of inclusion {', '.join(unseen[:10])}: later ones cover it, "
            "or it is thinner than a pixel."
        )
    return figure
