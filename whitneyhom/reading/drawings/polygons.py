"""Overlapping outlines and paths as one shape of the cell."""

from collections.abc import Iterable, Sequence
from dataclasses import dataclass

import numpy as np
import shapely

from whitneyhom.arrays import Array
from whitneyhom.cell.geometry import Loop, Pattern, Prism
from whitneyhom.errors import InputError
from whitneyhom.reading import limits

_GRID = 1e-12  # in units of a; corners are rounded to it, so that sides which should meet do
_STRAIGHT = 1e-11  # in units of a: what that rounding leaves of a corner in a straight side
_MITRE = 5  # in half widths; a longer point, of a bend sharper than 23°, is cut off


@dataclass(frozen=True)
class Drawing:
    """One layer of a file, in the file's own numbers. `unit` is the metres in one, if the file says."""

    areas: tuple[shapely.Geometry, ...]
    unit: float | None
    notes: tuple[str, ...] = ()


def filled(outline: Array) -> shapely.Geometry:
    """The area within an outline (n, 2), which may touch itself, as one does that is cut open to a hole."""
    if len(outline) < 3:
        return shapely.Polygon()
    return shapely.make_valid(shapely.Polygon(outline), method="structure", keep_collapsed=False)


def stroked(points: Array, width: float) -> shapely.Geometry:
    """A strip along the points (n, 2), with mitred bends. It is a loop if it ends where it starts."""
    is_loop = len(points) > 3 and (points[0] == points[-1]).all()
    line = shapely.LinearRing(points) if is_loop else shapely.LineString(points)
    return line.buffer(width / 2, cap_style="flat", join_style="mitre", mitre_limit=_MITRE)


def nested(outlines: Sequence[shapely.Geometry]) -> list[shapely.Geometry]:
    """An outline within another is a hole in it, and one within a hole is an island."""
    areas = sorted((each for each in outlines if each.area), key=lambda each: -each.area)
    tree, depths = shapely.STRtree(areas), np.zeros(len(areas), int)
    for number, area in enumerate(areas):
        around = tree.query(area, predicate="covered_by")
        depths[number] = depths[around[around < number]].max(initial=-1) + 1
    islands = []
    for number in np.flatnonzero(depths % 2 == 0).tolist():
        holes = [areas[i] for i in tree.query(areas[number], "covers") if depths[i] == depths[number] + 1]
        islands.append(areas[number].difference(shapely.union_all(holes)))
    return islands


def merged(areas: Iterable[shapely.Geometry], scale: float, height: float | None) -> Prism | Pattern:
    """Their union, with every coordinate times `scale`."""
    scaled = shapely.transform(np.array(list(areas), object), lambda points: points * scale)
    if not (reach := np.abs(shapely.get_coordinates(scaled)).max(initial=0)) < limits.LONGEST:
        raise InputError(f"it reaches {reach:.3g} lattice constants from its origin; check its unit")
    union = shapely.union_all(shapely.set_precision(shapely.make_valid(scaled), _GRID), grid_size=_GRID)
    parts = [part for part in shapely.get_parts(union.normalize()) if part.area]
    if not parts or np.ptp(shapely.get_coordinates(union), axis=0).max() < 1 / limits.LONGEST:
        raise InputError("it has no area to speak of beside the cell; check its size and its unit")
    rings = ([_corners(ring) for ring in shapely.get_rings(part)] for part in parts)
    islands = tuple(tuple(filter(None, loops)) for loops in rings if loops[0])
    if (count := sum(len(loop) for island in islands for loop in island)) > limits.PATTERN_VERTICES:
        cause = f"its {count:,} corners pass the limit of {limits.PATTERN_VERTICES:,}"
        raise InputError(f"{cause}; give one unit cell, and draw curves with fewer sides")
    return Prism(islands[0][0], height) if [*map(len, islands)] == [1] else Pattern(islands, height)


def _corners(ring: shapely.LinearRing) -> Loop:
    """Less those in a straight side, which would only burden a mesh. None are left of a sliver."""
    points = shapely.get_coordinates(ring.simplify(_STRAIGHT))[:-1] + 0.0
    return tuple(map(tuple, points.tolist())) if shapely.Polygon(ring).area > _STRAIGHT * ring.length else ()
