"""Painting the sheets of one plane into polygons that hold each point of the periodic pattern once."""

from dataclasses import dataclass
from itertools import groupby
from typing import Any

import numpy as np
import shapely
from shapely import affinity

from whitneyhom.arrays import Array
from whitneyhom.cell.geometry import Box, Cylinder, Geometry, Pattern, Prism, Shape, Solid, SplitRing
from whitneyhom.cell.patterned_stack import SHEET_OFFSET
from whitneyhom.errors import SolverError
from whitneyhom.waves.moments.currents.paths import rings_of
from whitneyhom.waves.moments.currents.periodic import SAME_POINT, same_points, shifts_within
from whitneyhom.waves.moments.currents.tessellation import inner_angles

# A circle is a polygon of the same area. With so many sides it has the mirrors of every lattice, and its
# polarizability is that of the circle to about 1e-6.
_CIRCLE_SIDES = 360
_SEAM = 5e-8  # in units of a; slits and slivers of up to twice this width are the rounding of touching shapes
_CLEARANCE = 1e-10  # each polygon shrinks by this, so that an edge on a face of the cell leaves no sliver
_MITRE_LIMIT = 1e3  # keeps the tips of wedges down to a tenth of a degree
_NO_SHEET = -1
_CONTACT = 3e-5  # in units of a; closer edges touch. A circle's polygon strays from it by 3e-5 of its radius.
_CUSP = 0.04  # radians; edges that meet under a smaller angle are tangent, as two circles' polygons can be


@dataclass(frozen=True, eq=False)
class Piece:
    """A polygon of one region: a whole island, or the part of `whole` that lies in the cell."""

    region: int
    polygon: Any
    whole: Any


def shortest_vectors(lattice: Array) -> Array:
    """(2, 2) the shortest two vectors that span a lattice (Lagrange's reduction)."""
    first, second = sorted(lattice, key=lambda vector: vector @ vector)
    while abs(share := first @ second / (first @ first)) > 0.5 + SAME_POINT:
        first, second = sorted([first, second - round(share) * first], key=lambda vector: vector @ vector)
    return np.array([first, second])


def lattice_rays(lattice: Array) -> Array:
    """The angles of six or eight evenly spread rays that every symmetry of the lattice maps to each other."""
    first, second = shortest_vectors(lattice)
    is_rhombic = abs(first @ first - second @ second) < SAME_POINT
    is_hexagonal = is_rhombic and abs(2 * abs(first @ second) - first @ first) < SAME_POINT
    x, y = first + second if is_rhombic and not is_hexagonal else first
    return np.arctan2(y, x) + np.linspace(0, 2 * np.pi, 6 if is_hexagonal else 8, endpoint=False)


def pieces_of(sheets: Geometry, conducting: frozenset[int], centre: Array) -> list[Piece]:
    """The conducting parts of a plane of a `PatternedStack`.

    Small islands stay whole. Other metal is cut by the Wigner-Seitz cell about `centre`, which has all the
    symmetries of the lattice.
    """
    lattice = np.array(sheets.lattice.vectors)
    cell = affinity.translate(_wigner_seitz(lattice), *centre)
    largest = 1.01 * _diagonal(cell)
    # Whatever meets the cell and is cut off by this window is larger than `largest`.
    window = shapely.box(*(np.array(cell.bounds) + 1.01 * largest * np.array([-1, -1, 1, 1])))
    pieces = []
    areas = {region: _without_seams(area) for region, area in _painted(sheets, conducting, window).items()}
    metal = list(areas.values())
    _refuse_contacts(metal[0] if len(metal) == 1 else _without_seams(shapely.union_all(metal)), cell)
    for region, area in areas.items():
        islands = []
        for whole in _polygons(area):
            if not whole.intersects(cell):
                continue
            if _diagonal(whole) < largest:
                islands.append(whole)
            else:
                pieces += [Piece(region, part, whole) for part in _polygons(whole & cell)]
        islands.sort(key=lambda island: island.centroid.distance(cell.centroid))
        # Concentric islands have one centroid, but their boxes have different corners.
        boxes = shapely.bounds(islands).reshape(-1, 4)
        keys = np.column_stack([same_points(boxes[:, :2], lattice), same_points(boxes[:, 2:], lattice)])
        keys = np.column_stack(
            [keys, same_points(shapely.get_coordinates(shapely.centroid(islands)), lattice)]
        )
        pieces += [Piece(region, islands[i], islands[i]) for i in np.unique(keys, True, axis=0)[1]]
    return pieces


def _refuse_contacts(metal: Any, cell: Any) -> None:
    """Refuses a pattern with a contact at one point, through which the current has no definite value."""
    parts = [part for part in _polygons(metal) if shapely.dwithin(part, cell, _CONTACT)]
    if not (rings := [ring for part in parts for ring in rings_of(part)]):
        return
    starts, stops = np.concatenate(rings), np.concatenate([np.roll(ring, -1, axis=0) for ring in rings])
    angles, lengths = np.concatenate([inner_angles(ring) for ring in rings]), np.hypot(*(stops - starts).T)
    numbers = np.repeat(np.arange(len(rings)), list(map(len, rings)))
    sides, surroundings = shapely.linestrings(np.stack([starts, stops], axis=1)), cell.buffer(_CONTACT)
    near = np.flatnonzero(shapely.intersects(surroundings, sides))
    first, second = np.sort(
        near[shapely.STRtree(sides[near]).query(sides[near], "dwithin", _CONTACT)], axis=0
    )
    # The lengths of outline between two sides of one ring, one way round and the other.
    reached = np.cumsum(lengths)
    between = reached[second] - lengths[second] - reached[first]
    around = np.bincount(numbers, lengths)[numbers[first]] - between - lengths[first] - lengths[second]
    touch = (numbers[first] != numbers[second]) | (np.minimum(between, around) > 2 * _CONTACT / _CUSP)
    cusps = starts[np.abs(angles - np.pi) > np.pi - _CUSP]
    if touch.any() or shapely.contains_xy(surroundings, cusps).any():
        raise SolverError("two edges of a sheet touch at a point; let the shapes overlap, or leave a gap")


def _painted(sheets: Geometry, conducting: frozenset[int], window: Any) -> dict[int, Any]:
    """The part of the window that each conducting region covers, later solids lying over earlier ones."""
    lattice, (low, high) = np.array(sheets.lattice.vectors), np.reshape(window.bounds, (2, 2))

    def region_of(solid: Solid) -> int:
        return solid.region - SHEET_OFFSET if solid.region - SHEET_OFFSET in conducting else _NO_SHEET

    painted: dict[int, Any] = {}
    for region, solids in groupby(sheets.solids, region_of):
        images = []
        for solid in solids:
            shape = _placed(solid, lattice)
            first, last = np.reshape(shape.bounds, (2, 2))
            offsets = shifts_within(low - last, high - first, lattice) @ lattice
            images += [affinity.translate(shape, *offset) for offset in offsets]
        coat = shapely.union_all(images) & window
        painted = {other: area - coat for other, area in painted.items()}
        if region != _NO_SHEET:
            painted[region] = painted[region] | coat if region in painted else coat
    return painted


def _placed(solid: Solid, lattice: Array) -> Any:
    (xx, xy, _), (yx, yy, _), _ = solid.rotation
    shape = _polygon(solid.shape, lattice_rays(lattice)[0] - np.arctan2(yx, xx))
    return affinity.affine_transform(shape, [xx, xy, yx, yy, *solid.center[:2]])


def _polygon(shape: Shape, angle: float) -> Any:
    """A 2D shape in its own frame. A disc has a vertex at `angle`."""
    match shape:
        case Box((width, depth)):
            return shapely.box(-width / 2, -depth / 2, width / 2, depth / 2)
        case Cylinder(radius):
            return _disc(radius, angle)
        case Prism(vertices):
            return shapely.Polygon(vertices)
        case Pattern(islands):
            return shapely.union_all([shapely.Polygon(outline, holes) for outline, *holes in islands])
        case SplitRing(outer, inner, gap):
            ring = _disc(outer, 0) - _disc(inner, 0) if inner else _disc(outer, 0)
            return ring - shapely.box(0, -gap / 2, 2 * outer, gap / 2) if gap else ring
    raise SolverError(f"a sheet cannot have the shape {type(shape).__name__}")


def _disc(radius: float, angle: float) -> Any:
    step = 2 * np.pi / _CIRCLE_SIDES
    vertices = radius * np.sqrt(step / np.sin(step)) * np.exp(1j * (angle + step * np.arange(_CIRCLE_SIDES)))
    return shapely.Polygon(np.column_stack([vertices.real, vertices.imag]))


def _wigner_seitz(lattice: Array) -> Any:
    first, second = shortest_vectors(lattice)
    second = -second if first @ second > 0 else second
    third = -first - second
    around = np.array([first, -third, second, -first, third, -second])
    # Each corner is as far from the origin as from two neighbours in turn.
    pairs = np.stack([around, np.roll(around, -1, axis=0)], axis=1)
    corners = np.linalg.solve(pairs, (pairs**2).sum(axis=2, keepdims=True) / 2)[..., 0]
    return shapely.Polygon(corners[np.linalg.norm(corners - np.roll(corners, 1, axis=0), axis=1) > _SEAM])


def _without_seams(area: Any) -> Any:
    for distance in (_SEAM, -2 * _SEAM, _SEAM - _CLEARANCE):
        area = area.buffer(distance, join_style="mitre", mitre_limit=_MITRE_LIMIT)
    return area.simplify(_CLEARANCE)


def _polygons(area: Any) -> list[Any]:
    """The polygons of an area, each with its metal on the left of its outlines."""
    parts = [part for part in shapely.get_parts(area) if part.area > SAME_POINT * part.length]
    return [shapely.orient_polygons(part) for part in parts]


def _diagonal(polygon: Any) -> float:
    low, high = np.reshape(polygon.bounds, (2, 2))
    return float(np.linalg.norm(high - low))
