"""Painting the sheets of one plane into polygons that hold each point of the periodic pattern once."""

from collections import defaultdict
from collections.abc import Iterator
from dataclasses import dataclass
from functools import partial
from itertools import groupby
from typing import Any

import numpy as np
import shapely
from shapely import affinity

from whitneyhom.arrays import Array
from whitneyhom.cell.geometry import Box, Cylinder, Geometry, Pattern, Prism, Shape, Solid, SplitRing
from whitneyhom.cell.patterned_stack import SHEET_OFFSET
from whitneyhom.errors import OutOfReach, SolverError
from whitneyhom.waves.moments.currents.periodic import SAME_POINT, shifts_of, shifts_within
from whitneyhom.waves.moments.currents.widths import Rim

# A circle is a polygon of the same area. With so many sides it has the mirrors of every lattice, and its
# polarizability is that of the circle to about 1e-6.
_CIRCLE_SIDES = 360
_SEAM = 5e-8  # in units of a; slits and slivers of up to twice this width are the rounding of touching shapes
_CLEARANCE = 1e-10  # each polygon shrinks by this, so that an edge on a face of the cell leaves no sliver
_MITRE_LIMIT = 1e3  # keeps the tips of wedges down to a tenth of a degree
_NO_SHEET = -1
_MARGIN = 1.3e-3  # in units of a; the pattern is painted so far past the cell, to see what runs on
MOST_MARKS = 1500  # corners and bends; each brings several unknowns, and dense matrices hold some thousands
TOO_INTRICATE = f"the pattern of a sheet has more than {MOST_MARKS} corners and bends"


@dataclass(frozen=True, eq=False)
class Piece:
    """A polygon of one region: a whole island, or the part in the cell of `whole`, which runs past it."""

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


def pieces_of(sheets: Geometry, conducting: frozenset[int], centre: Array) -> tuple[list[Piece], Rim]:
    """The conducting parts of a plane of a `PatternedStack`, and the rim of all of them together.

    Islands stay whole. Metal without end is cut by the Wigner-Seitz cell about `centre`, which has all the
    symmetries of the lattice.
    """
    lattice = np.array(sheets.lattice.vectors)
    cell = affinity.translate(_wigner_seitz(lattice), *centre)
    painted = _painted(sheets, conducting, cell.buffer(_MARGIN, join_style="mitre"))
    if 3 * len(shapely.get_rings(shapely.get_parts(list(painted.values()) or None))) > MOST_MARKS:
        raise OutOfReach(TOO_INTRICATE)
    areas = {region: _without_seams(area) for region, area in painted.items()}
    metal = list(areas.values())
    rim = Rim(_polygons(metal[0] if len(metal) == 1 else _without_seams(shapely.union_all(metal))), cell)
    pieces = []
    for region, area in areas.items():
        parts = [part for part in _polygons(area) if part.intersects(cell)]
        for shifts, is_endless in _joined(parts, lattice):
            if is_endless:
                pieces += [Piece(region, cut, parts[i]) for i in shifts for cut in _polygons(parts[i] & cell)]
                continue
            moved = [affinity.translate(parts[i], *shift @ lattice) for i, shift in shifts.items()]
            island = moved[0] if len(moved) == 1 else _without_seams(shapely.union_all(moved))
            pieces += [Piece(region, whole, whole) for whole in _polygons(island)]
    return pieces, rim


def narrowest(sheets: Geometry, conducting: frozenset[int]) -> float:
    """The least width of a trace, an island or a gap on a plane. It is infinite if there is no edge."""
    pieces, rim = pieces_of(sheets, conducting, np.zeros(2))
    # For a triangle, which has no parallel sides, this is the diameter of the inscribed circle.
    sizes = [4 * piece.whole.area / piece.whole.length for piece in pieces if piece.polygon is piece.whole]
    return rim.least_width(np.array(sheets.lattice.vectors), min(sizes, default=np.inf))


def _joined(parts: list[Any], lattice: Array) -> Iterator[tuple[dict[int, Array], bool]]:
    """The conductors that parts form across the cell's faces.

    Each comes as the shift of each of its parts, and whether it runs on into its own images.
    """
    neighbours, tree = defaultdict(list), shapely.STRtree(parts)
    for offset in np.array([[1, 0], [0, 1], [1, 1], [1, -1]]) @ shortest_vectors(lattice) if parts else ():
        moved, shift = shapely.transform(parts, partial(np.add, offset)), shifts_of(offset, lattice)
        for other, part in tree.query(moved, "intersects").T.tolist():
            neighbours[part].append((other, shift))
            neighbours[other].append((part, -shift))
    left = sorted(range(len(parts)), key=lambda part: parts[part].area)
    while left:
        waiting, shifts, is_endless = [left[-1]], {left[-1]: np.zeros(2, int)}, False
        for part in waiting:
            for other, shift in neighbours[part]:
                if other not in shifts:
                    waiting.append(other)
                is_endless |= bool(
                    (shifts.setdefault(other, shifts[part] + shift) != shifts[part] + shift).any()
                )
        left = [part for part in left if part not in shifts]
        yield shifts, is_endless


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
            offsets = (
                np.zeros((1, 2))
                if shape.covers(window)
                else shifts_within(low - last, high - first, lattice) @ lattice
            )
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
