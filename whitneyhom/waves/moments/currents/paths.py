"""Paths (n, 2) along the outlines of a pattern: where they are cut, and the polygons that stand for them.

A curve is a polyline that turns gently at each vertex, whether it began as a circle or came from a layout.
"""

import numpy as np
import shapely

from whitneyhom.arrays import Array
from whitneyhom.waves.moments.currents.periodic import SAME_POINT, cross, shifts_within
from whitneyhom.waves.moments.currents.tessellation import SAME_ANGLE, inner_angles

# The thresholds avoid round numbers, at which rounding would treat mirror images differently.
CORNER = 0.41  # radians; a vertex that turns by more is a corner, toward which the mesh is graded
LONG_SIDE = 0.0613  # in units of a; a longer side is a straight edge, and no part of a curve
_UNEVEN = 4.3  # a side that is so many times its neighbour, and a quarter of the above, is straight too


def rings_of(polygon: shapely.Polygon) -> list[Array]:
    """The vertices (n, 2) of each outline of a polygon, none of them repeated."""
    rings = [shapely.get_coordinates(ring) for ring in shapely.get_rings(polygon)]
    return [ring[1:][_steps(ring) > SAME_POINT / 10] for ring in rings]


def corners_of(ring: Array) -> Array:
    """(n, 2) the vertices at which a ring turns sharply."""
    return ring[np.abs(inner_angles(ring) - np.pi) > CORNER]


def breaks_of(ring: Array) -> Array:
    """(n, 2) the corners of a ring and the ends of its straight edges."""
    turns, ahead = np.abs(inner_angles(ring) - np.pi), _steps(np.vstack([ring, ring[0]]))
    # An offset curve has sides of uneven lengths, so a side is compared with the next few.
    behind, is_end = np.roll(ahead, 1), np.zeros(len(ring), bool)
    for own, others, way in ((ahead, behind, 1), (behind, ahead, -1)):
        beyond = np.max([np.roll(others, way * i) for i in range(2)], axis=0)
        is_end |= own > np.clip(_UNEVEN * beyond, LONG_SIDE / 4, LONG_SIDE)
    return ring[(turns > CORNER) | (is_end & (turns > SAME_ANGLE))]


def cut_at(ring: Array, marks: Array, lattice: Array) -> list[Array]:
    """The paths into which the images of the points `marks` (n, 2) cut a ring. None lies on it: no path."""
    closed = np.vstack([ring, ring[0]])
    low, high = ring.min(axis=0) - SAME_POINT, ring.max(axis=0) + SAME_POINT
    offsets = shifts_within(low - marks.max(axis=0), high - marks.min(axis=0), lattice) @ lattice
    images = (marks + offsets[:, None]).reshape(-1, 2)
    points = shapely.points(images[((images >= low) & (images <= high)).all(axis=1)])
    line, along = shapely.LineString(closed), _distances(closed)
    cuts = np.sort(shapely.line_locate_point(line, points[shapely.dwithin(line, points, SAME_POINT)]))
    if not len(cuts):
        return []
    cuts = cuts[np.diff(cuts, append=cuts[0] + along[-1]) > 2 * SAME_POINT]
    twice, along_twice = np.vstack([ring, closed]), np.concatenate([along[:-1], along + along[-1]])
    ends = _interpolated(closed, along, cuts)
    paths = []
    for i, (start, stop) in enumerate(zip(cuts, [*cuts[1:], cuts[0] + along[-1]], strict=True)):
        between = twice[(along_twice > start + SAME_POINT) & (along_twice < stop - SAME_POINT)]
        paths.append(np.vstack([ends[i], between, ends[(i + 1) % len(ends)]]))
    return paths


def length_of(path: Array) -> float:
    return float(_steps(path).sum())


def turning_of(path: Array) -> float:
    """The sum of the angles by which a path turns, to either side."""
    return float(np.abs(inner_angles(path)[1:-1] - np.pi).sum()) if len(path) > 2 else 0.0


def is_hollow(path: Array) -> bool:
    """Whether a path turns to the right on the whole, as the rim of a hole does."""
    return bool((inner_angles(path)[1:-1] - np.pi).sum() > SAME_ANGLE)


def points_on(path: Array, shares: Array | list[float]) -> Array:
    """(n, 2) the points at these shares of a path's length."""
    along = _distances(path)
    return _interpolated(path, along, np.asarray(shares) * along[-1])


def nodes_on(path: Array, shares: Array) -> Array:
    """(n, 2) a polyline with the ends of a path and the same area beside it. `shares` rises from 0 to 1.

    Chords alone would lose an area of the order 1/n², which would be the largest error of the method.
    """
    nodes = points_on(path, shares)
    if len(path) == 2:
        return nodes
    along, start = _distances(path), path[0]
    swept = np.concatenate([[0], np.cumsum(cross(path[:-1] - start, path[1:] - start))]) / 2
    lost = (
        np.diff(np.interp(shares * along[-1], along, swept))
        - cross(nodes[:-1] - start, nodes[1:] - start) / 2
    )
    # The area lost at each chord is given to its two nodes, or to one if the other is an end of the path.
    owed = (lost[:-1] + lost[1:]) / 2
    owed[0] += lost[0] / 2
    owed[-1] += lost[-1] / 2
    spans = nodes[2:] - nodes[:-2]
    moves = np.zeros_like(nodes)
    moves[1:-1] = 2 * (owed / (spans**2).sum(axis=1))[:, None] * spans[:, ::-1] * [1, -1]
    # Moving neighbours together adds an area of the second order, which one more step removes.
    extra = cross(moves[:-1], moves[1:]).sum() / 2
    return nodes + moves * (1 - extra * owed.sum() / (np.abs(owed).sum() ** 2 + np.finfo(float).tiny))


def _steps(path: Array) -> Array:
    return np.linalg.norm(np.diff(path, axis=0), axis=1)


def _distances(path: Array) -> Array:
    return np.concatenate([[0], np.cumsum(_steps(path))])


def _interpolated(path: Array, along: Array, distances: Array) -> Array:
    return np.column_stack([np.interp(distances, along, coordinate) for coordinate in path.T])
