"""Cutting a polygon with holes into convex faces, without new vertices, in a way that keeps its symmetries.

The constrained Delaunay triangulation is unique but for triangles that share a circle. Those are merged, so
rectangles, mitres and the sectors of a ring come out whole. A face lists its vertices anticlockwise.
"""

from collections import defaultdict

import numpy as np
import shapely

from whitneyhom.arrays import Array
from whitneyhom.waves.moments.currents.periodic import cross, groups

Face = list[int]

SAME_ANGLE = 1e-5  # radians
_NEARLY_ON_CIRCLE = 0.33  # radians by which the angles opposite a diagonal may fall short of π
_WIDEST = 2.7  # radians; a quadrilateral with a wider angle is worse than its two triangles


def sides_of(face: Face) -> list[tuple[int, int]]:
    return list(zip(face, [*face[1:], face[0]], strict=True))


def inner_angles(corners: Array) -> Array:
    """(..., n) the angles, from 0 to 2π, on the left of closed paths (..., n, 2)."""
    ahead, behind = np.roll(corners, -1, axis=-2) - corners, np.roll(corners, 1, axis=-2) - corners
    return np.arctan2(cross(ahead, behind), (ahead * behind).sum(axis=-1)) % (2 * np.pi)


def delaunay_faces(points: Array, polygon: shapely.Polygon) -> list[Face]:
    """The faces of a polygon whose vertices are `points` (n, 2). The vertices of each lie on one circle."""
    number = {point: i for i, point in enumerate(map(tuple, points.tolist()))}
    corners = shapely.get_coordinates(shapely.constrained_delaunay_triangles(polygon)).reshape(-1, 4, 2)[
        :, :3
    ]
    is_clockwise = cross(corners[:, 1] - corners[:, 0], corners[:, 2] - corners[:, 0]) < 0
    corners[is_clockwise] = corners[is_clockwise, ::-1]
    triangles = [[number[tuple(point)] for point in triangle] for triangle in corners.tolist()]
    return _merged_on_circles(points, triangles, SAME_ANGLE)


def coarsened(points: Array, faces: list[Face]) -> list[Face]:
    """Fewer faces: those nearly on one circle are merged, and then the pairs of triangles that suit best."""
    faces = _merged_on_circles(points, faces, _NEARLY_ON_CIRCLE)
    while True:
        options = defaultdict(list)
        for first, second, _ in _neighbours(faces):
            if len(faces[first]) == len(faces[second]) == 3:
                widest = inner_angles(points[_outline([faces[first], faces[second]])]).max()
                if widest < _WIDEST:
                    options[first].append((widest, second))
                    options[second].append((widest, first))
        # A tie is left alone, since either choice would break a symmetry.
        ranked = {face: [*sorted(found), (np.inf, -1)] for face, found in options.items()}
        best = {face: each[0][1] for face, each in ranked.items() if each[1][0] - each[0][0] > SAME_ANGLE}
        pairs = [(face, other) for face, other in best.items() if best.get(other) == face]
        if not pairs:
            return faces
        faces = _merged(points, faces, pairs)


def _neighbours(faces: list[Face]) -> list[tuple[int, int, tuple[int, int]]]:
    """The pairs of faces that share a side, and that side as the first has it."""
    owner = {side: i for i, face in enumerate(faces) for side in sides_of(face)}
    return [(i, owner[b, a], (a, b)) for (a, b), i in owner.items() if a < b and (b, a) in owner]


def _merged_on_circles(points: Array, faces: list[Face], slack: float) -> list[Face]:
    def opposite(face: Face, start: int, end: int) -> float:
        return inner_angles(points[[start, end, face[face.index(start) - 1]]])[2]

    pairs = [
        (first, second)
        for first, second, (a, b) in _neighbours(faces)
        if opposite(faces[first], a, b) + opposite(faces[second], b, a) > np.pi - slack
    ]
    return _merged(points, faces, pairs)


def _merged(points: Array, faces: list[Face], pairs: list[tuple[int, int]]) -> list[Face]:
    """The faces, with each group that `pairs` joins made one if it is then convex."""
    members = defaultdict(list)
    for face, label in zip(faces, groups(len(faces), pairs), strict=True):
        members[label].append(face)
    merged = []
    for group in members.values():
        outline = _outline(group) if len(group) > 1 else []
        is_convex = outline and inner_angles(points[outline]).max() < np.pi - SAME_ANGLE
        merged += [outline] if is_convex else group
    return merged


def _outline(faces: list[Face]) -> Face:
    """The outline of faces that adjoin, or nothing if they surround a hole."""
    sides = {side for face in faces for side in sides_of(face)}
    outer = sorted((a, b) for a, b in sides if (b, a) not in sides)
    following, outline = dict(outer), [outer[0][0]]
    for _ in outer[1:]:
        outline.append(following[outline[-1]])
    return outline if len(set(outline)) == len(outer) else []
