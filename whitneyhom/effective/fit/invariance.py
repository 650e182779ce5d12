"""What a crystal's symmetry says of ζ and of its waves. An operation is a Cartesian matrix (3, 3)."""

from collections.abc import Iterable, Sequence
from dataclasses import dataclass
from itertools import compress

import numpy as np

from whitneyhom.arrays import Array
from whitneyhom.cell.geometry import Lattice
from whitneyhom.cell.model import Direction, Polarization
from whitneyhom.cell.symmetry import Symmetry
from whitneyhom.cell.vector_fields import on_fields
from whitneyhom.waves.copies import images, opposite
from whitneyhom.waves.interface import COMPONENTS
from whitneyhom.waves.selection import reciprocal

# The rounding error of an operation is below this. Entries that really differ do so by far more.
_EXACT = 1e-8


def on_components(operation: Array, polarization: Polarization) -> Array:
    """The matrix by which an operation acts on the polarization's components of (E, H)."""
    return on_fields(operation)[np.ix_(COMPONENTS[polarization], COMPONENTS[polarization])]


@dataclass(frozen=True)
class Invariants:
    """The form of a matrix that a symmetry group leaves unchanged. Its entries are numbered row by row.

    projector: averages a matrix over the group.
    source, sign: entry i equals sign[i] times entry source[i]. A sign of 0 means that the entry vanishes.
    """

    projector: Array
    source: Array
    sign: Array

    @classmethod
    def of(cls, group: Iterable[Array], polarization: Polarization) -> "Invariants":
        actions = [on_components(operation, polarization) for operation in group]
        projector = np.mean([np.kron(action, action) for action in actions], axis=0)
        overlaps, lengths = projector @ projector.T, (projector**2).sum(axis=1)
        source = (lengths[:, None] + lengths - 2 * np.abs(overlaps) < _EXACT).argmax(axis=1)
        return cls(projector, source, np.sign(overlaps[range(len(source)), source]) * (lengths > _EXACT))

    def part_of(self, matrices: Array) -> Array:
        """The invariant part of matrices (..., n, n). Forbidden entries are exactly 0, equal ones equal."""
        flat = matrices.reshape(*matrices.shape[:-2], -1) @ self.projector
        return (flat[..., self.source] * self.sign + 0.0).reshape(matrices.shape)


def keeping_basis(lattice: Lattice, group: Sequence[Array], weights: dict[Direction, float]) -> list[Array]:
    """The operations that take each direction of the basis to one of the same weight."""
    both = weights | {opposite(direction): weight for direction, weight in weights.items()}
    kept = [[both.get(image) == w for image in images(lattice, group, d)] for d, w in weights.items()]
    return list(compress(group, np.all(kept, axis=0)))


def about_centre_or_corner(symmetry: Symmetry, uniform: Sequence[int]) -> list[Array]:
    """The larger of the groups that fix the cell's centre and its corner.

    Their operations take the planes on which the cell is cut to equivalent planes. An operation that holds
    only for one length of the cell along a `uniform` axis is left out.
    """
    lattice = symmetry.lattice
    varying = [axis for axis in range(lattice.dimension) if axis not in uniform]
    shifts = np.vstack([np.zeros(3), symmetry.translations])

    def fixing(point: Array) -> list[Array]:
        found = []
        for each in symmetry.operations:
            moves = ((each.matrix @ point + each.shift - point + shifts) @ reciprocal(lattice))[:, varying]
            is_fixed = (np.abs(moves - moves.round()) < _EXACT).all(axis=1).any()
            if is_fixed and not symmetry.indices(each.matrix)[varying][:, list(uniform)].any():
                found.append(each.matrix)
        return found

    return max(fixing(np.zeros(3)), fixing(lattice.matrix.sum(axis=0) / 2), key=len)


def keeps_transverse(lattice: Lattice, group: Iterable[Array], direction: Direction) -> bool:
    """Whether a rotation about a direction forbids its waves a uniform field along it.

    In 2D a mirror does the same, since with that of the plane itself it makes a half turn.
    """
    along = reciprocal(lattice) @ direction
    return any(
        np.abs(operation @ along - along).max() < _EXACT
        and np.trace(operation) < 3 - _EXACT
        and (lattice.dimension == 2 or np.linalg.det(operation) > 0)
        for operation in group
    )
