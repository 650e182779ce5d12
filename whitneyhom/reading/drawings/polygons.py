"""Overlapping outlines and paths as one shape of the cell."""

from collections import Counter
from collections.abc import Iterable, Sequence
from dataclasses import dataclass

import numpy as np
import shapely

from whitneyhom.arrays import Array
from whitneyhom.cell.geometry import Loop, Pattern, Prism
from whitneyhom.errors import InputError
from whitneyhom.reading import limits
from whitneyhom.reading.drawings.plane import check_finite
from whitneyhom.reading.drawings.union import (
    FEW_SIDES,
    REMEDY,
    check_islands,
    check_lines,
    near_pairs,
    polygonal,
    sides,
    turns,
    united,
)
from whitneyhom.reading.mistakes import listing

_GRID = 1e-12  # in units of a; corners are rounded to it, so that sides which should meet do
_STRAIGHT = 1e-11  # in units of a: what that rounding leaves of a corner in a straight side
_MITRE = 5  # in half widths; a longer point, of a bend sharper than 23°, is cut off


@dataclass(frozen=True)
class Drawing:
    """One layer of a file, in the file's own numbers, and what its user should know of how it was read."""

    areas: tuple[shapely.Geometry, ...]
    notes: tuple[str, ...] = ()


def left_out(counts: Counter[str], reason: str) -> list[str]:
    """A note that names the things which were counted, if there are any."""
    things = listing(f"{count:,} {kind}" for kind, count in sorted(counts.items()) if count)
    return [f"left out {reason}: {things}"] if things else []


def filled(*outlines: Array, even_odd: bool = False) -> shapely.Geometry:
    """The area around which outlines (n, 2) wind: at all, or an odd number of times.

    An outline may touch or cross itself, as one does that is cut open to a hole.
    """
    for outline in outlines:
        check_finite(outline)
    rings = [shapely.LinearRing(outline) for outline in outlines if len(outline) > 2]
    check_lines(rings)
    if len(rings) == 1 and (simple := shapely.Polygon(rings[0])).is_valid:
        return simple
    faces = shapely.get_parts(shapely.polygonize([shapely.union_all(rings)]))
    ends, windings = sides(rings), np.zeros(len(faces), int)
    for number, point in enumerate(shapely.get_coordinates(shapely.point_on_surface(faces))):
        is_above = ends[..., 1] > point[1]
        windings[number] = np.sign(turns(ends[is_above[:, 0] != is_above[:, 1]], point)).sum() / 2
    return polygonal(shapely.union_all(faces[(windings % 2 if even_odd else windings) != 0]))


def each_filled(corners: Array, sizes: Array | list[int]) -> Array:
    """The areas of the outlines whose corners (n, 2) follow each other. Most are simple, and made at once."""
    counts, areas = np.array(sizes, int), np.full(len(sizes), shapely.Polygon())
    is_small = (counts > 2) & (counts <= FEW_SIDES)
    owners = np.arange(is_small.sum()).repeat(counts[is_small])
    if len(owners):
        areas[is_small] = shapely.polygons(
            shapely.linearrings(corners[is_small.repeat(counts)], indices=owners)
        )
    ends = counts.cumsum()
    for number in np.flatnonzero(~(is_small & shapely.is_valid(areas))):
        areas[number] = filled(corners[ends[number] - counts[number] : ends[number]])
    return areas


def stroked(points: Array, width: float) -> shapely.Geometry:
    """A strip along the points (n, 2), with mitred bends. It is a loop if it ends where it starts."""
    is_loop = len(points) > 3 and (points[0] == points[-1]).all()
    line = shapely.LinearRing(points) if is_loop else shapely.LineString(points)
    check_lines([line])
    return line.buffer(width / 2, cap_style="flat", join_style="mitre", mitre_limit=_MITRE)


def nesting(areas: Array) -> tuple[Array, Array]:
    """The depth (n,) of each area within the others, and the pairs (2, m) of an area and one around it."""
    order = np.argsort(-shapely.area(areas), kind="stable")
    ranks, depths, found = order.argsort(), np.zeros(len(areas), int), [np.zeros((2, 0), int)]
    shapely.prepare(areas)
    for pairs in list(near_pairs(shapely.point_on_surface(areas), areas, limits.NESTED_PAIRS)):
        inner, outer = pairs = pairs[:, ranks[pairs[0]] > ranks[pairs[1]]]
        found.append(pairs[:, shapely.covers(areas[outer], areas[inner])])
    pairs = np.hstack(found)
    for inner, outer in pairs[:, ranks[pairs[0]].argsort()].T.tolist():
        depths[inner] = max(depths[inner], depths[outer] + 1)
    return depths, pairs


def nested(outlines: Sequence[shapely.Geometry]) -> list[shapely.Geometry]:
    """An outline within another is a hole in it, and one within a hole is an island."""
    areas = np.array(outlines, object)
    areas = areas[shapely.area(areas) > 0]
    depths, (inner, outer) = nesting(areas)
    is_hole = (depths[outer] % 2 == 0) & (depths[inner] == depths[outer] + 1)
    for number in np.unique(outer[is_hole]):
        check_islands(holes := areas[inner[is_hole & (outer == number)]])
        areas[number] = areas[number].difference(united(holes))
    return list(areas[depths % 2 == 0])


def merged(areas: Iterable[shapely.Geometry], scale: float, height: float | None) -> Prism | Pattern:
    """Their union, with every coordinate times `scale`."""
    scaled = shapely.transform(np.array(list(areas), object), lambda points: points * scale)
    if not (reach := np.abs(shapely.get_coordinates(scaled)).max(initial=0)) < limits.LONGEST:
        raise InputError(f"it reaches {reach:.3g} lattice constants from its origin; check its unit")
    check_islands(scaled := scaled[~shapely.is_empty(scaled)])
    union = united(scaled, _GRID)
    parts = [part for part in shapely.get_parts(union.normalize()) if part.area]
    if not parts or np.ptp(shapely.get_coordinates(union), axis=0).max() < 1 / limits.LONGEST:
        raise InputError("it has no area to speak of beside the cell; check its size and its unit")
    rings = ([_corners(ring) for ring in shapely.get_rings(part)] for part in parts)
    islands = tuple(tuple(filter(None, loops)) for loops in rings if loops[0])
    if (count := sum(len(loop) for island in islands for loop in island)) > limits.PATTERN_VERTICES:
        cause = f"its {count:,} corners pass the limit of {limits.PATTERN_VERTICES:,}"
        raise InputError(f"{cause}; {REMEDY}")
    return Prism(islands[0][0], height) if [*map(len, islands)] == [1] else Pattern(islands, height)


def _corners(ring: shapely.LinearRing) -> Loop:
    """Less those in a straight side, which would only burden a mesh. None are left of a sliver."""
    points = shapely.get_coordinates(ring.simplify(_STRAIGHT))[:-1] + 0.0
    return tuple(map(tuple, points.tolist())) if shapely.Polygon(ring).area > _STRAIGHT * ring.length else ()
