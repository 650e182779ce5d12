"""Cutting a pattern into a few four-sided blocks, which are the same at every level.

The outlines are cut at marks: their corners, some points on each curve, and the feet of the perpendiculars
from the marks across the metal. A mark counts on every outline through one of its images, so the blocks
match across the cell's faces and between materials.
"""

from dataclasses import dataclass

import numpy as np
import shapely

from whitneyhom.arrays import Array
from whitneyhom.errors import OutOfReach, SolverError
from whitneyhom.waves.moments.currents import paths
from whitneyhom.waves.moments.currents.outlines import MOST_MARKS, TOO_INTRICATE, Piece, lattice_rays
from whitneyhom.waves.moments.currents.periodic import SAME_POINT, cross, same_points, shifts_within
from whitneyhom.waves.moments.currents.tessellation import (
    SAME_ANGLE,
    Face,
    coarsened,
    delaunay_faces,
    inner_angles,
    sides_of,
)

_MOST_TURNING = 1.1  # radians along one side of a block
_OBTUSE = 1.75  # radians; a mark that sees a side under a wider angle drops a perpendicular on it
_NEAR_END = 0.37  # but not if the foot is nearer to the side's end than this share of the perpendicular
_NARROW = 0.023  # a gap is narrow beside an edge if it is less than this share of the edge's length
_CLEAR_OF_END = 3.1  # widths of such a gap from the edge's end, within which the end's own grading serves
_ROUND = 0.61  # a convex polygon is round if 4π area / perimeter² is above this, as for an ellipse of 3 to 1
_MOST_ROUNDS = 40  # of adding marks


@dataclass(frozen=True, eq=False)
class Block:
    """Four paths, anticlockwise. In a triangle the third is a single point, the apex."""

    region: int
    sides: tuple[Array, ...]


def singular_points(pieces: list[Piece], lattice: Array) -> Array:
    """(n, 2) the pattern's own corners, and the points of long edges that face one across a narrow gap."""
    rings = [(piece.polygon, ring) for piece in pieces for ring in paths.rings_of(piece.whole)]

    def on(polygon: shapely.Polygon, points: Array) -> Array:
        return points[shapely.dwithin(polygon, shapely.points(points), SAME_POINT)]

    found = [corners := np.concatenate([on(polygon, paths.corners_of(ring)) for polygon, ring in rings])]
    for polygon, ring in rings if 0 < len(corners) <= MOST_MARKS else ():
        sides = np.roll(ring, -1, axis=0) - ring
        lengths = np.linalg.norm(sides, axis=1)
        is_long = lengths > paths.LONG_SIDE
        if not is_long.any():
            continue
        margin = _NARROW * lengths.max()
        low, high = ring.min(axis=0) - corners.max(axis=0), ring.max(axis=0) - corners.min(axis=0)
        images = (corners + (shifts_within(low - margin, high + margin, lattice) @ lattice)[:, None]).reshape(
            -1, 2
        )
        for start, side, length in zip(ring[is_long], sides[is_long], lengths[is_long], strict=True):
            along, gaps = (images - start) @ side / length, cross(images - start, side) / length
            is_facing = (gaps > SAME_POINT) & (gaps < _NARROW * length)
            is_facing &= np.minimum(along, length - along) > _CLEAR_OF_END * gaps
            found.append(on(polygon, start + np.outer(along[is_facing], side / length)))
    return np.concatenate(found)


def first_marks(pieces: list[Piece], lattice: Array) -> Array:
    """(n, 2) the corners and the ends of straight edges, and some points on each outline that has none."""
    marks = []
    for ring in (ring for piece in pieces for ring in paths.rings_of(piece.polygon)):
        if not len(breaks := paths.breaks_of(ring)):
            line, angles = shapely.LinearRing(ring), lattice_rays(lattice)
            middle = shapely.get_coordinates(shapely.Polygon(ring).centroid)[0]
            tips = middle + line.length * np.column_stack([np.cos(angles), np.sin(angles)])
            breaks = shapely.get_coordinates([line & shapely.LineString([middle, tip]) for tip in tips])
        marks.append(breaks)
    return np.concatenate(marks)


def blocks_of(pieces: list[Piece], marks: Array, lattice: Array) -> tuple[list[Block], Array]:
    """The blocks of a pattern, and the marks that they needed, `marks` among them."""
    for _ in range(_MOST_ROUNDS):
        marks = marks[np.unique(same_points(marks, lattice), return_index=True)[1]]
        if len(marks) > MOST_MARKS:
            raise OutOfReach(TOO_INTRICATE)
        outlines = [_Outline.of(piece, marks, lattice) for piece in pieces]
        wanted = [mark for outline in outlines for mark in outline.marks_on_curves()]
        if not wanted:
            faces = [outline.faces() for outline in outlines]
            wanted = [foot for each, own in zip(outlines, faces, strict=True) for foot in each.feet(own)]
        if not wanted:
            return [b for each, own in zip(outlines, faces, strict=True) for b in each.blocks(own)], marks
        marks = np.vstack([marks, *wanted])
    raise SolverError("the pattern of a sheet could not be cut into blocks, as when two of its edges touch")


@dataclass(frozen=True, eq=False)
class _Outline:
    """A piece cut at its marks `points`. `edges` holds the path from each mark to the next."""

    piece: Piece
    points: Array
    rings: list[Face]
    edges: dict[tuple[int, int], Array]

    @classmethod
    def of(cls, piece: Piece, marks: Array, lattice: Array) -> "_Outline":
        rings: list[Face] = []
        edges: dict[tuple[int, int], Array] = {}
        for ring in paths.rings_of(piece.polygon):
            cut = paths.cut_at(ring, marks, lattice)
            rings.append(list(range(len(edges), len(edges) + len(cut))))
            edges.update(zip(sides_of(rings[-1]), cut, strict=True))
        return cls(piece, np.array([path[0] for path in edges.values()]), rings, edges)

    @property
    def chords(self) -> shapely.Polygon:
        """The polygon of the marks."""
        return shapely.Polygon(self.points[self.rings[0]], [self.points[ring] for ring in self.rings[1:]])

    def marks_on_curves(self) -> list[Array]:
        """The marks that curves need, because they turn too far or because their chords cross."""
        curves = [path for path in self.edges.values() if len(path) > 2]
        counts = [int(paths.turning_of(path) / _MOST_TURNING) + 1 for path in curves]
        if max(counts, default=1) == 1 and not self._has_valid_chords():
            return [paths.points_on(path, [0.5]) for path in self._misleading_curves()]
        wanted = [(path, count) for path, count in zip(curves, counts, strict=True) if count > 1]
        # The outer side of a bent trace goes first, and passes its marks on to the inner side.
        wanted = [each for each in wanted if not paths.is_hollow(each[0])] or wanted
        return [
            mark for path, count in wanted for i in range(1, count) for mark in self._across(path, i, count)
        ]

    def _across(self, path: Array, step: int, count: int) -> list[Array]:
        """A mark `step` of `count` steps along a path, and the point opposite if the metal is narrow."""
        before, mark, after = paths.points_on(path, (step + np.array([-0.1, 0, 0.1])) / count)
        inward = 3 * (after - before)[::-1] * [-1, 1]
        ray = shapely.LineString([mark + 1e-4 * inward, mark + inward])
        hits = shapely.get_coordinates(ray & self.piece.polygon.boundary)
        if len(hits):
            widths = np.linalg.norm(hits - mark, axis=1)
            if np.linalg.norm(self.points - hits[widths.argmin()], axis=1).min() > _NEAR_END * widths.min():
                return [mark, hits[widths.argmin()]]
        return [mark]

    def _misleading_curves(self) -> list[Array]:
        """The curves of rings with too few marks, and those with another mark or chord beside their own."""
        curves = {side: path for side, path in self.edges.items() if len(path) > 2}
        if not curves:
            raise SolverError("the outline of a sheet touches itself")
        few = {mark for ring in self.rings if len(ring) < 3 for mark in ring}
        chords = shapely.linestrings(self.points[list(self.edges)])
        found = []
        for side, path in curves.items():
            lens = shapely.MultiPoint(path).convex_hull.buffer(-SAME_POINT)
            if side[0] in few or shapely.intersects(lens, chords).any():
                found.append(path)
        return found or list(curves.values())

    def _has_valid_chords(self) -> bool:
        return min(map(len, self.rings)) > 2 and self.chords.is_valid and self.chords.exterior.is_ccw

    def faces(self) -> list[Face]:
        chords = self.chords
        is_convex = len(self.rings) == 1 and inner_angles(self.points).max() < np.pi - SAME_ANGLE
        if is_convex and 4 * np.pi * chords.area > _ROUND * chords.length**2:
            return self.rings
        return delaunay_faces(self.points, chords)

    def feet(self, faces: list[Face]) -> list[Array]:
        """The feet of the perpendiculars from marks to the long edges that they face."""
        feet = []
        for face in faces:
            for side in filter(self.edges.__contains__, sides_of(face)):
                for apex in set(face) - set(side):
                    if inner_angles(self.points[[*side, apex]])[2] > _OBTUSE:
                        line = shapely.shortest_line(
                            shapely.LineString(self.edges[side]), shapely.Point(self.points[apex])
                        )
                        foot = shapely.get_coordinates(line)[0]
                        to_end = np.linalg.norm(self.points[list(side)] - foot, axis=1).min()
                        if to_end > max(_NEAR_END * line.length, 10 * SAME_POINT):
                            feet.append(foot)
        return feet

    def blocks(self, faces: list[Face]) -> list[Block]:
        return [
            Block(self.piece.region, s) for face in coarsened(self.points, faces) for s in self._split(face)
        ]

    def _split(self, face: Face) -> list[tuple[Array, ...]]:
        """A face as one block if it can be, and otherwise as triangles about its centroid."""
        sides = [self.edges.get(side, self.points[list(side)]) for side in sides_of(face)]
        tangents = [[sides[i - 1][-2], side[0], side[1]] for i, side in enumerate(sides)]
        if inner_angles(np.array(tangents))[:, 1].max() < np.pi - paths.CORNER:
            if len(face) == 4:
                return [tuple(sides)]
            if len(face) == 3 and (base := self._base(face)) is not None:
                return [(sides[base], sides[base - 2], sides[base - 1][:1], sides[base - 1])]
        apex = shapely.get_coordinates(shapely.Polygon(self.points[face]).centroid)
        return [(side, np.vstack([side[-1], apex]), apex, np.vstack([apex, side[0]])) for side in sides]

    def _base(self, face: Face) -> int | None:
        """The side of a triangle that differs from the other two, by being on the outline or in length."""
        is_edge = [side in self.edges for side in sides_of(face)]
        if len(set(is_edge)) == 2:
            return is_edge.index(sum(is_edge) == 1)
        lengths = [paths.length_of(self.points[list(side)]) for side in sides_of(face)]
        order, gaps = np.argsort(lengths), np.diff(np.sort(lengths)) > SAME_POINT
        return int(order[0]) if gaps[0] else int(order[2]) if gaps[1] else None
