"""What a crystal's symmetry says of ζ and of its waves. An operation is a Cartesian matrix (3, 3)."""

from collections.abc import Iterable, Sequence
from dataclasses import dataclass

import numpy as np

from whitneyhom.arrays import Array
from whitneyhom.cell.geometry import Lattice
from whitneyhom.cell.model import Direction, Polarization
from whitneyhom.cell.symmetry import Symmetry
from whitneyhom.waves.interface import COMPONENTS
from whitneyhom.waves.selection import reciprocal

# The operations are exact to this, and their entries differ by far more if they differ at all.
_EXACT = 1e-8


def on_fields(operation: Array, polarization: Polarization) -> Array:
    """How it acts on the polarization's components of (E, H). H is an axial vector."""
    components = COMPONENTS[polarization]
    return np.kron(np.diag([1, np.linalg.det(operation).round()]), operation)[np.ix_(components, components)]


@dataclass(frozen=True)
class Invariants:
    """The matrices that a group leaves unchanged, flattened.

    projector: the mean over the group. Entry i equals sign[i] times entry source[i]; a sign of 0 forbids it.
    """

    projector: Array
    source: Array
    sign: Array

    @classmethod
    def of(cls, group: Iterable[Array], polarization: Polarization) -> "Invariants":
        actions = [on_fields(operation, polarization) for operation in group]
        projector = np.mean([np.kron(action, action) for action in actions], axis=0)
        overlaps, lengths = projector @ projector.T, (projector**2).sum(axis=1)
        source = (lengths[:, None] + lengths - 2 * np.abs(overlaps) < _EXACT).argmax(axis=1)
        return cls(projector, source, np.sign(overlaps[range(len(source)), source]) * (lengths > _EXACT))

    def part_of(self, matrices: Array) -> Array:
        """Of (..., n, n), with forbidden entries exactly 0 and equal ones exactly equal."""
        flat = matrices.reshape(*matrices.shape[:-2], -1) @ self.projector
        return (flat[..., self.source] * self.sign + 0.0).reshape(matrices.shape)


def image(lattice: Lattice, operation: Array, direction: Direction) -> Direction:
    p, q, r = np.round(lattice.matrix @ operation @ reciprocal(lattice) @ direction).astype(int).tolist()
    return p, q, r


def opposite(direction: Direction) -> Direction:
    return -direction[0], -direction[1], -direction[2]


def keeping_basis(lattice: Lattice, group: Iterable[Array], weights: dict[Direction, float]) -> list[Array]:
    """The operations that take each direction to one of the same weight."""
    both = weights | {opposite(direction): weight for direction, weight in weights.items()}
    return [
        operation
        for operation in group
        if all(both.get(image(lattice, operation, direction)) == w for direction, w in weights.items())
    ]


def about_centre_or_corner(symmetry: Symmetry, uniform: Sequence[int]) -> list[Array]:
    """The larger of the groups that fix the cell's centre and its corner.

    They take the planes on which the cell is cut to planes like them. Those that need a certain length along
    a `uniform` axis are left out.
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


def originals(symmetry: Symmetry, directions: Sequence[Direction]) -> dict[Direction, tuple[Direction, int]]:
    """For each direction, the first one whose waves have the same phases, up to the sign that is given."""
    found: dict[Direction, tuple[Direction, int]] = {}
    for direction in directions:
        for each in symmetry.operations:
            turned = image(symmetry.lattice, each.matrix, direction)
            found.setdefault(turned, (direction, 1))
            found.setdefault(opposite(turned), (direction, -1))
    return {direction: found[direction] for direction in directions}
