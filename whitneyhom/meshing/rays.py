"""Whether points lie inside a closed surface of triangles: a ray from there crosses an odd number."""

import numpy as np
from scipy.spatial import KDTree

from whitneyhom.arrays import Array

# Rays run along the last row. It is oblique, so that from a regular grid none meets the edge of a triangle.
_FRAME = np.linalg.qr(np.sqrt([[2, 3, 5], [17, 11, 7], [13, 29, 19]]))[0]
_BEHIND = 1e-3  # a share of the least width
_EDGE_ON = 1e-14  # a triangle whose shadow is less than this share of its size squared is not crossed


class Surface:
    def __init__(self, triangles: Array) -> None:
        """`triangles` is (n, 3 corners, 3)."""
        self.bounds = np.array([triangles.min(axis=(0, 1)), triangles.max(axis=(0, 1))])
        corners = triangles @ _FRAME.T
        sides = corners[:, 1:] - corners[:, :1]
        seen = np.abs(np.linalg.det(sides[..., :2])) > _EDGE_ON * (sides**2).sum(axis=(1, 2))
        self._corners, self._rises = corners[seen], sides[seen, :, 2]
        self._inverses = np.linalg.inv(sides[seen, :, :2])

    def inner_points(self) -> Array:
        """(n, 3) just behind the centres of the triangles."""
        centres, step = (
            self._corners.mean(axis=1) @ _FRAME,
            _BEHIND * np.ptp(self.bounds, axis=0).min() * _FRAME[2],
        )
        points = np.concatenate([centres + step, centres - step])
        return points[self.encloses(points)]

    def encloses(self, points: Array) -> Array:
        """(n,) for points (n, 3)."""
        inside = ((points >= self.bounds[0]) & (points <= self.bounds[1])).all(axis=1)
        starts = points[inside] @ _FRAME.T
        tree, crossings = KDTree(starts[:, :2]), np.zeros(len(starts), int)
        for corners, inverse, rises in zip(self._corners, self._inverses, self._rises, strict=True):
            low, high = corners[:, :2].min(axis=0), corners[:, :2].max(axis=0)
            near = np.array(tree.query_ball_point((low + high) / 2, (high - low).max() / 2, p=np.inf), int)
            offsets = starts[near] - corners[0]
            local = offsets[:, :2] @ inverse
            crossings[near] += (
                (local.min(axis=1) >= 0) & (local.sum(axis=1) < 1) & (local @ rises > offsets[:, 2])
            )
        inside[inside] = crossings % 2 == 1
        return inside
