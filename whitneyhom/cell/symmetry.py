"""The mirrors and rotations of a crystal, from its shapes and its materials."""

from dataclasses import dataclass
from functools import cached_property, lru_cache
from itertools import product

import numpy as np

from whitneyhom.arrays import Array
from whitneyhom.cell.congruence import Arrangement
from whitneyhom.cell.geometry import Geometry, Lattice, Mirror
from whitneyhom.cell.media import Medium
from whitneyhom.cell.model import Cell
from whitneyhom.cell.uniformity import SAME_LENGTH

# A rotation takes a lattice vector to a combination with indices up to this, unless the cell is very skew.
_LARGEST_INDEX = 2
# Tensors that differ by less than this share are equal but for the rounding of a rotation.
_SAME_TENSOR = 1e-12
# The order of a rotation by its trace, 1 + 2 cos φ.
_ORDERS = {3: 1, -1: 2, 0: 3, 1: 4, 2: 6}


@dataclass(frozen=True, eq=False)
class Operation:
    """r → matrix @ r + shift, Cartesian. The shift is 0 wherever it can be."""

    matrix: Array
    shift: Array


@dataclass(frozen=True, eq=False)
class Symmetry:
    """operations: one for each element of the point group, the identity first. In 2D they all keep z."""

    lattice: Lattice
    operations: tuple[Operation, ...]
    arrangement: Arrangement

    @cached_property
    def translations(self) -> Array:
        """(n, 3): the shifts, other than lattice vectors, by which the crystal repeats inside its cell."""
        found = np.zeros((1, 3))
        for shift in self.arrangement.shifts(np.eye(3)):
            if np.abs(self.arrangement.nearest(found - shift)).max(axis=1).min() > SAME_LENGTH:
                found = np.vstack([found, shift])
        return found[1:]

    @cached_property
    def of_centre(self) -> tuple[Array, ...]:
        """The matrices of the operations that leave the cell's centre in place."""
        return tuple(each.matrix for each in self.operations if not each.shift.any())

    @cached_property
    def of_cell(self) -> tuple[Array, ...]:
        """Those that also map the cell, as it is cut, onto itself."""
        count = self.lattice.dimension
        return tuple(m for m in self.of_centre if np.abs(self.indices(m)[:count]).sum() == count)

    def indices(self, matrix: Array) -> Array:
        """(3, 3) integers: row i is the image of lattice vector i, in lattice coordinates."""
        vectors = self.lattice.matrix
        return np.round(vectors @ matrix.T @ np.linalg.inv(vectors)).astype(int)

    @cached_property
    def mirrors(self) -> tuple[Mirror, ...]:
        """At most one for each lattice vector that is normal to the others; a centred one if there is one."""
        found: dict[int, Mirror] = {}
        inverse = np.linalg.inv(self.lattice.matrix)
        for each in self.operations:
            signs = np.diag(indices := self.indices(each.matrix))
            if np.count_nonzero(indices) == 3 and sorted(signs) == [-1, 1, 1]:
                axis = int(signs.argmin())
                for shift in (each.shift + np.vstack([np.zeros(3), self.translations])) @ inverse:
                    if np.abs(np.delete(shift - np.round(shift), axis)).max() < SAME_LENGTH:  # not a glide
                        found.setdefault(axis, Mirror(axis, float(shift[axis] % 1 / 2) or 0.5))
        return tuple(found[axis] for axis in sorted(found))

    @cached_property
    def name(self) -> str:
        """Schoenflies' symbol of the point group."""
        kinds = [(round(np.linalg.det(g.matrix)), round(np.trace(g.matrix))) for g in self.operations]
        orders = [_ORDERS[trace] for sign, trace in kinds if sign > 0]
        n, mirrors, is_chiral = max(orders), kinds.count((-1, 1)), len(orders) == len(kinds)
        if orders.count(3) > 2:
            return "TO"[n == 4] + ("" if is_chiral else "h" if (-1, -3) in kinds else "d")
        if len(orders) > n:
            return f"D{n}" + ("" if is_chiral else "h" if mirrors > n else "d")
        if is_chiral:
            return f"C{n}"
        if n == 1:
            return "Cs" if mirrors else "Ci"
        return f"C{n}{'h' if mirrors == 1 else 'v'}" if mirrors else f"S{2 * n}"


def symmetry_of(cell: Cell) -> Symmetry:
    """Only the identity if the cell asks for none. A cell that is nearly symmetric is not symmetric."""
    tensors = frozenset(medium for medium in cell.generic_media if not medium.is_isotropic)
    return _symmetry(cell.geometry, tensors, cell.uses_symmetry)


@lru_cache(maxsize=16)
def _symmetry(geometry: Geometry, media: frozenset[Medium], is_wanted: bool) -> Symmetry:
    arrangement, operations = Arrangement(geometry), [Operation(np.eye(3), np.zeros(3))]
    for matrix in _holohedry(geometry.lattice)[1:] if is_wanted else ():
        kept = all(_keeps(matrix, tensor) for medium in media for tensor in medium.tensors)
        if kept and (found := next(arrangement.shifts(matrix), None)) is not None:
            operations.append(Operation(matrix, found))
    return Symmetry(geometry.lattice, tuple(operations), arrangement)


def _keeps(matrix: Array, tensor: Array) -> bool:
    return bool(np.abs(matrix @ tensor @ matrix.T - tensor).max() <= _SAME_TENSOR * np.abs(tensor).max())


@lru_cache(maxsize=4)
def _holohedry(lattice: Lattice) -> Array:
    """(n, 3, 3): the orthogonal maps of the lattice onto itself, the identity first."""
    count, vectors = lattice.dimension, lattice.matrix
    steps = (
        np.array(list(product(range(-_LARGEST_INDEX, _LARGEST_INDEX + 1), repeat=count))) @ vectors[:count]
    )
    lengths = np.linalg.norm(steps, axis=1)
    options = [steps[np.abs(lengths - np.linalg.norm(vector)) < SAME_LENGTH] for vector in vectors[:count]]
    images = np.array(list(product(*options, *[vectors[2:]] * (3 - count))))
    images = images[np.abs(images @ images.mT - vectors @ vectors.T).max(axis=(1, 2)) < SAME_LENGTH]
    matrices = (np.linalg.inv(vectors) @ images).mT
    # Whole entries are made exact, so that a mirror gives exact zeros.
    matrices = np.where(np.abs(matrices - matrices.round()) < SAME_LENGTH, matrices.round() + 0.0, matrices)
    return matrices[np.argsort(-np.trace(matrices, axis1=1, axis2=2), kind="stable")]
