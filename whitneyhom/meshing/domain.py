"""The volume that a mesh fills: the cell, or the part of it between its mirror planes."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np

from whitneyhom.arrays import Array
from whitneyhom.cell.geometry import Geometry, Lattice, Mirror
from whitneyhom.cell.sampling import wrapped
from whitneyhom.errors import SolverError

BARE = -1  # stands for a sheet's region where there is no sheet, as in an aperture
MERGE_DISTANCE = 1e-7  # OpenCascade treats points that are closer than this as one
COINCIDENT = 3 * MERGE_DISTANCE  # each boolean operation may move a vertex by that distance
IMAGE_DISTANCE = 1e-5  # how far from its exact place a periodic image may lie, after integrating or meshing


class MeshError(SolverError):
    """No valid mesh was found."""


@dataclass(frozen=True)
class Domain:
    """The parallelepiped to be meshed. `fractions` are coordinates along its edges, ±½ on its walls."""

    geometry: Geometry
    mirrors: tuple[Mirror, ...] = ()

    @property
    def lattice(self) -> Lattice:
        return self.geometry.lattice

    @property
    def dimension(self) -> int:
        return self.lattice.dimension

    @cached_property
    def periodic(self) -> list[int]:
        """The axes whose two walls are periodic images. On the other axes the walls are mirror planes."""
        return sorted(set(range(self.dimension)) - {mirror.axis for mirror in self.mirrors})

    @cached_property
    def matrix(self) -> Array:
        """(3, 3): the domain's edge vectors, as rows."""
        matrix = self.lattice.matrix
        matrix[[mirror.axis for mirror in self.mirrors]] /= 2
        return matrix

    @cached_property
    def center(self) -> Array:
        """(3,): the Cartesian position of the domain's centre."""
        return sum(((m.position - 0.25) * self.lattice.matrix[m.axis] for m in self.mirrors), np.zeros(3))

    @property
    def volume(self) -> float:
        return float(abs(np.linalg.det(self.matrix)))

    @property
    def planes(self) -> list[tuple[int, float]]:
        """The mirror images of the cell's faces that cross the domain, each as (axis, fraction)."""
        return [(mirror.axis, 2 * mirror.position - 0.5) for mirror in self.mirrors if mirror.position < 0.5]

    @property
    def has_imprints(self) -> bool:
        """Whether the mesh must follow surfaces other than material interfaces: sheets, or `planes`."""
        return self.geometry.has_sheets or bool(self.planes)

    def fractions(self, points: Array) -> Array:
        """The domain's own coordinates of Cartesian points (..., 2 or 3)."""
        n = points.shape[-1]
        return (points - self.center[:n]) @ np.linalg.inv(self.matrix)[:n, :n]

    def points(self, fractions: Array) -> Array:
        n = fractions.shape[-1]
        return fractions @ self.matrix[:n, :n] + self.center[:n]

    def on_cell_edges(self, points: Array) -> Array:
        """(n,): which points (n, dimension) lie on a cell edge (a corner in 2D) or on its mirror image."""
        cell = points @ np.linalg.inv(self.lattice.matrix)[: self.dimension, : self.dimension]
        for mirror in self.mirrors:
            cell[:, mirror.axis] = 2 * mirror.position - cell[:, mirror.axis]
        return (np.abs(np.abs(cell) - 0.5) < MERGE_DISTANCE).sum(axis=1) >= 2

    def folded(self, points: Array) -> Array:
        """Points (n, 3) brought into the domain by lattice translations and mirror reflections."""
        fractions = self.fractions(wrapped(self.lattice, points))
        for mirror in self.mirrors:
            fractions[:, mirror.axis] = 0.5 - np.abs((fractions[:, mirror.axis] + 0.5) % 2 - 1)
        return self.points(fractions)
