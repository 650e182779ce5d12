"""The shape of tetrahedra that fill prisms standing on a curved 2D mesh."""

from dataclasses import dataclass

import numpy as np

from whitneyhom.arrays import Array
from whitneyhom.meshing.curved.curving import Curving
from whitneyhom.meshing.curved.cutting import Subdivision
from whitneyhom.meshing.curved.locating import locate

_ROUNDING = 1e-9  # a point this far beyond a wall is still in the cell


@dataclass(frozen=True)
class Prisms:
    """Three tetrahedra to each prism. Tetrahedron e stands on triangle e // (3 × slices) of `plane`.

    `axes` are those of the `PatternedStack`, and `levels` are the heights between its slices.
    `corners` (elements, 4, 4) holds each vertex's barycentric coordinates in the triangle, and its height.
    """

    plane: Curving
    axes: Array
    levels: Array
    corners: Array
    regions: Array
    parts: Subdivision

    @property
    def order(self) -> int:
        return self.plane.order

    @property
    def elements(self) -> Array:
        return self.parts.parents

    def positions(self, elements: Array, barycentric: Array) -> Array:
        local = barycentric @ self.corners[elements]
        in_plane = self.plane.positions(elements // (3 * len(self.levels) - 3), local[..., :3])
        return np.concatenate([in_plane, local[..., 3:]], axis=-1) @ self.axes

    def locate(self, points: Array) -> tuple[Array, Array]:
        local = points @ self.axes.T
        triangles, in_triangle = locate(self.plane, local[:, :2])
        slices = np.searchsorted(self.levels[1:-1], local[:, 2])
        candidates = 3 * (triangles * (len(self.levels) - 1) + slices)[:, None] + np.arange(3)
        inverses = np.linalg.inv(self.corners)[candidates]
        barycentric = np.einsum("na,ncab->ncb", np.column_stack([in_triangle, local[:, 2]]), inverses)
        deepest = np.arange(len(points)), barycentric.min(axis=-1).argmax(axis=1)
        is_found = (triangles >= 0) & (
            np.abs(local[:, 2] - np.clip(local[:, 2], *self.levels[[0, -1]])) < _ROUNDING
        )
        return np.where(is_found, candidates[deepest], -1), barycentric[deepest]
