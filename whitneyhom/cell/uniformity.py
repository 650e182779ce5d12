"""The directions along which a cell does not vary, and cells that vary along one only.

This is read from the shapes and never from samples, which could miss a narrow gap.
"""

from dataclasses import dataclass, replace
from functools import lru_cache
from itertools import product

import numpy as np

from whitneyhom.arrays import Array
from whitneyhom.cell.geometry import Box, Cylinder, Geometry, Lattice, Loop, Pattern, Prism, Solid, SplitRing

# Lengths closer than this, in units of a, are the same length typed in two ways.
SAME_LENGTH = 1e-9


def corners(loop: Loop) -> Array:
    """(n, 2): a polygon's vertices, but for those that repeat or lie on a straight side."""
    points = np.array(loop, float)
    points = points[np.linalg.norm(points - np.roll(points, 1, axis=0), axis=1) > SAME_LENGTH]
    before, after = points - np.roll(points, 1, axis=0), np.roll(points, -1, axis=0) - points
    area = before[:, 0] * after[:, 1] - before[:, 1] * after[:, 0]
    return points[np.abs(area) > SAME_LENGTH * np.linalg.norm(before + after, axis=1)]


def as_patterns(solid: Solid, dimension: int) -> list[Pattern]:
    """A flat-sided shape as one pattern for each of its islands. Any other shape gives none."""
    match solid.shape:
        case Box(size):
            x, y = size[0] / 2, size[1] / 2
            return [Pattern(((((-x, -y), (x, -y), (x, y), (-x, y)),),), size[2] if dimension == 3 else None)]
        case Prism(vertices, height):
            return [Pattern(((vertices,),), height)]
        case Pattern(islands, height):
            return [Pattern((island,), height) for island in islands]
    return []


def _extrusions(solid: Solid, dimension: int) -> list[tuple[Array, float]]:
    """The unit vectors, in the shape's own frame, along which it is extruded, and how far."""
    unit, shape = np.eye(3), solid.shape
    if isinstance(shape, Box):
        return list(zip(unit, shape.size, strict=False))
    found = []
    if isinstance(shape, Cylinder | Prism | Pattern | SplitRing) and dimension == 3:
        found.append(
            (np.array(getattr(shape, "axis", unit[2])), np.inf if shape.height is None else shape.height)
        )
    loops = [loop for pattern in as_patterns(solid, dimension) for loop in pattern.islands[0]]
    if len(loops) == 1 and len(points := corners(loops[0])) == 4:
        sides = np.diff(points, axis=0) @ unit[:2]
        if np.abs(sides[0] + sides[2]).max() < SAME_LENGTH:
            found += [(side / np.linalg.norm(side), float(np.linalg.norm(side))) for side in sides[:2]]
    return found


def varying(solid: Solid, lattice: Lattice) -> Array:
    """(3, 3): the projector that removes the directions along which a solid joins its images seamlessly."""
    dimension = lattice.dimension
    across = np.diag(1.0 * (np.arange(3) < dimension))
    periods = np.array(list(product((-1, 0, 1), repeat=dimension))) @ lattice.matrix[:dimension]
    extrusions = _extrusions(solid, dimension)
    for axis, length in extrusions * len(extrusions):  # one direction can bring the next within reach
        along = across @ np.array(solid.rotation) @ axis
        if (size := np.linalg.norm(along)) < SAME_LENGTH:
            continue
        along, steps = along / size, periods @ across
        reach = steps @ along
        is_parallel = np.linalg.norm(steps - np.outer(reach, along), axis=1) < SAME_LENGTH
        if (
            length == np.inf
            or (is_parallel & (reach > SAME_LENGTH) & (reach < length * size + SAME_LENGTH)).any()
        ):
            across = across - np.outer(along, along)
    return across


def _islands(solid: Solid) -> list[Solid]:
    if not isinstance(solid.shape, Pattern):
        return [solid]
    return [Solid(shape, solid.region, solid.center, solid.rotation) for shape in as_patterns(solid, 3)]


def visible_parts(geometry: Geometry) -> list[Solid]:
    """The solids, island by island, without the first ones if they are made of the host."""
    solids = [island for solid in geometry.solids for island in _islands(solid)]
    first = next((i for i, solid in enumerate(solids) if solid.region or solid.is_sheet), len(solids))
    return solids[first:]


@lru_cache(maxsize=16)
def uniform_axes(geometry: Geometry) -> tuple[int, ...]:
    """The lattice vectors along which nothing varies."""
    lattice = geometry.lattice
    axes = list(range(lattice.dimension))
    for solid in visible_parts(geometry):
        left = np.abs(lattice.matrix @ varying(solid, lattice)).max(axis=1)
        if not (axes := [axis for axis in axes if left[axis] < SAME_LENGTH]):
            break
    return tuple(axes)


def shortened(geometry: Geometry, divisors: tuple[int, ...]) -> Geometry:
    """The same crystal with each lattice vector divided, which is possible only on the `uniform_axes`."""
    count = geometry.lattice.dimension
    vectors = geometry.lattice.matrix[:count] / np.array(divisors)[:count, None]
    solids = geometry.solids
    for vector in vectors[np.array(divisors)[:count] > 1]:
        solids = tuple(_cut_to(solid, vector) for solid in solids)
    return Geometry(Lattice(tuple(map(tuple, vectors[:, :count].tolist()))), solids)


def _cut_to(solid: Solid, period: Array) -> Solid:
    """No longer than this period, so that a mesher has fewer images to join."""
    shape, length = solid.shape, float(np.linalg.norm(period))
    is_along = np.linalg.norm(np.cross(np.transpose(solid.rotation), period), axis=1) < SAME_LENGTH
    if isinstance(shape, Box):
        sides = zip(shape.size, is_along, strict=False)
        return replace(solid, shape=Box(tuple(min(side, length) if along else side for side, along in sides)))
    is_upright = np.linalg.norm(np.cross(solid.normal, period)) < SAME_LENGTH
    if isinstance(shape, Cylinder | Prism | Pattern | SplitRing) and is_upright and not solid.is_sheet:
        return replace(solid, shape=replace(shape, height=None))
    return solid


@dataclass(frozen=True)
class Stack:
    """Layers along the lattice coordinate of `axis`: layer i holds `regions[i]` from `levels[i]` to the next.

    The levels run from -½ to ½. `sheets[i]` is the region of the sheet at `levels[i]`, or None.
    """

    axis: int
    levels: tuple[float, ...]
    regions: tuple[int, ...]
    sheets: tuple[int | None, ...]


def _extent(solid: Solid, lattice: Lattice, axis: int) -> tuple[float, float]:
    """The middle and half the width of a layer, in the lattice coordinate."""
    gradient = np.linalg.inv(lattice.matrix)[:, axis]
    if np.abs(varying(solid, lattice) @ gradient).max() < SAME_LENGTH:
        return 0.0, np.inf
    (pattern,), local = as_patterns(solid, lattice.dimension), gradient @ np.array(solid.rotation)
    levels = np.array(pattern.islands[0][0]) @ local[:2]
    middle = gradient @ solid.center + (levels.max() + levels.min()) / 2
    return float(middle), float(np.ptp(levels) + abs(local[2]) * (pattern.height or 0)) / 2


@lru_cache(maxsize=16)
def as_stack(geometry: Geometry) -> Stack | None:
    """None if the cell varies along several lattice vectors. A homogeneous cell is one layer along a₁."""
    lattice, solids = geometry.lattice, visible_parts(geometry)
    axis, *others = sorted(set(range(lattice.dimension)) - set(uniform_axes(geometry))) or [0]
    if others:
        return None
    extents = [_extent(solid, lattice, axis) for solid in solids]
    ends = np.array([middle + side * half for middle, half in extents if half < 0.5 for side in (-1, 1)])
    ends = np.sort([-0.5, *(ends - np.round(ends))])
    levels = ends[(np.diff(ends, prepend=-1) > SAME_LENGTH) & (ends < 0.5 - SAME_LENGTH)]
    middles = (levels + np.append(levels[1:], 0.5)) / 2
    regions, sheets = np.zeros(len(levels), int), np.full(len(levels), None)
    for solid, (middle, half) in zip(solids, extents, strict=True):
        to_level, to_middle = (np.abs(u - middle - np.round(u - middle)) for u in (levels, middles))
        if solid.is_sheet:
            sheets[to_level < 2 * SAME_LENGTH] = solid.region
        else:
            regions[to_middle < half], sheets[to_level < half - 2 * SAME_LENGTH] = solid.region, None
    return Stack(axis, (*levels.tolist(), 0.5), tuple(regions.tolist()), tuple(sheets.tolist()))
