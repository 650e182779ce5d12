"""What a mesh fills: the cell, or the part of it between its mirrors."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np

from whitneyhom.arrays import Array
from whitneyhom.cell.geometry import Geometry, Lattice, Mirror
from whitneyhom.cell.sampling import wrapped

BARE = -1  # the region of no sheet, and so of an aperture
_ON_FRAME = 1e-7  # in lattice coordinates; the tolerance of OpenCascade


@dataclass(frozen=True)
class Domain:
    """A parallelepiped, in whose own coordinates, the `fractions`, the walls lie at ±½."""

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
        """The axes whose two walls are images of each other. The walls of the others are mirrors."""
        return sorted(set(range(self.dimension)) - {mirror.axis for mirror in self.mirrors})

    @cached_property
    def matrix(self) -> Array:
        """(3, 3), one edge a row."""
        matrix = self.lattice.matrix
        matrix[[mirror.axis for mirror in self.mirrors]] /= 2
        return matrix

    @cached_property
    def center(self) -> Array:
        """(3,)"""
        return sum(((m.position - 0.25) * self.lattice.matrix[m.axis] for m in self.mirrors), np.zeros(3))

    @property
    def volume(self) -> float:
        return float(abs(np.linalg.det(self.matrix)))

    @property
    def planes(self) -> list[tuple[int, float]]:
        """The axis and the fraction of each plane inside that is the mirror image of a face of the cell."""
        return [(mirror.axis, 2 * mirror.position - 0.5) for mirror in self.mirrors if mirror.position < 0.5]

    @property
    def has_imprints(self) -> bool:
        """Whether the mesh must follow surfaces that do not part two regions."""
        return self.geometry.has_sheets or bool(self.planes)

    def fractions(self, points: Array) -> Array:
        """For points (..., 2 or 3)."""
        n = points.shape[-1]
        return (points - self.center[:n]) @ np.linalg.inv(self.matrix)[:n, :n]

    def points(self, fractions: Array) -> Array:
        n = fractions.shape[-1]
        return fractions @ self.matrix[:n, :n] + self.center[:n]

    def on_frame(self, points: Array) -> Array:
        """(n,) which points (n, dimension) lie on the cell's edges (corners in 2D) or on an image of one."""
        cell = points @ np.linalg.inv(self.lattice.matrix)[: self.dimension, : self.dimension]
        for mirror in self.mirrors:
            cell[:, mirror.axis] = 2 * mirror.position - cell[:, mirror.axis]
        return (np.abs(np.abs(cell) - 0.5) < _ON_FRAME).sum(axis=1) >= 2

    def folded(self, points: Array) -> Array:
        """(n, 3) the images in the domain of any points (n, 3)."""
        fractions = self.fractions(wrapped(self.lattice, points))
        for mirror in self.mirrors:
            fractions[:, mirror.axis] = 0.5 - np.abs((fractions[:, mirror.axis] + 0.5) % 2 - 1)
        return self.points(fractions)
