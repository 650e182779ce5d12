"""Whether points lie inside a closed surface of triangles, by counting the crossings of a ray."""

from collections.abc import Iterator

import numpy as np

from whitneyhom.arrays import Array

# Rays run along the last row. It is oblique, so that from a regular grid none meets the edge of a triangle.
_RAY_AXES = np.linalg.qr(np.sqrt([[2, 3, 5], [17, 11, 7], [13, 29, 19]]))[0]
_BEHIND = 1e-3  # the depth of `inner_points` under the surface, over the solid's least width
_EDGE_ON = 1e-14  # a triangle whose projected area is below this times its size squared is not crossed
_PAIRS_AT_ONCE = 200_000  # pairs of a point and a triangle that are tested together; it bounds the memory


class Surface:
    def __init__(self, triangles: Array) -> None:
        """`triangles` is (n, 3 corners, 3)."""
        self.bounds = np.array([triangles.min(axis=(0, 1)), triangles.max(axis=(0, 1))])
        corners = triangles @ _RAY_AXES.T
        sides = corners[:, 1:] - corners[:, :1]
        seen = np.abs(np.linalg.det(sides[..., :2])) > _EDGE_ON * (sides**2).sum(axis=(1, 2))
        self._corners, self._rises = corners[seen], sides[seen, :, 2]
        self._inverses = np.linalg.inv(sides[seen, :, :2])

    def inner_points(self) -> Array:
        """(n, 3): points inside the solid, just under the centres of its triangles."""
        centres, step = (
            self._corners.mean(axis=1) @ _RAY_AXES,
            _BEHIND * np.ptp(self.bounds, axis=0).min() * _RAY_AXES[2],
        )
        points = np.concatenate([centres + step, centres - step])
        return points[self.encloses(points)]

    def encloses(self, points: Array) -> Array:
        """(n,): whether each of the points (n, 3) is inside."""
        inside = ((points >= self.bounds[0]) & (points <= self.bounds[1])).all(axis=1)
        starts = points[inside] @ _RAY_AXES.T
        crossings = np.zeros(len(starts), int)
        for near, triangle in self._pairs(starts[:, :2]) if len(starts) else ():
            offsets = starts[near] - self._corners[triangle, 0]
            u, v = np.einsum("ni,nij->jn", offsets[:, :2], self._inverses[triangle])
            is_ahead = u * self._rises[triangle, 0] + v * self._rises[triangle, 1] > offsets[:, 2]
            np.add.at(crossings, near[(u >= 0) & (v >= 0) & (u + v < 1) & is_ahead], 1)
        inside[inside] = crossings % 2 == 1
        return inside

    def _pairs(self, points: Array) -> Iterator[tuple[Array, Array]]:
        """Indices of points (n, 2) and of the triangles whose projections may hold them, found by binning."""
        shadows, count = self._corners[..., :2], int(np.sqrt(len(points)))
        origin, size = shadows.min(axis=(0, 1)), np.ptp(shadows, axis=(0, 1))
        bins, low, high = (
            np.clip((each - origin) / size * count, 0, count - 1).astype(int)
            for each in (points, shadows.min(axis=1), shadows.max(axis=1))
        )
        order = np.argsort(keys := bins @ [count, 1])
        # In each row of bins, those under a triangle hold one run of the sorted points.
        rows, triangles = _ranges(low[:, 0], high[:, 0] + 1)
        ends = rows * count + [low[triangles, 1], high[triangles, 1] + 1]
        first, last = np.searchsorted(keys[order], ends)
        batches = np.cumsum(last - first) // _PAIRS_AT_ONCE
        for runs in np.split(np.arange(len(rows)), 1 + np.flatnonzero(np.diff(batches))):
            places, run = _ranges(first[runs], last[runs])
            yield order[places], triangles[runs[run]]


def _ranges(starts: Array, stops: Array) -> tuple[Array, Array]:
    """The integers of all these ranges, and the number of the range that each belongs to."""
    owners = np.repeat(np.arange(len(starts)), stops - starts)
    return np.arange(len(owners)) + (stops - np.cumsum(stops - starts))[owners], owners
