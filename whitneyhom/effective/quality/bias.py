"""The cell with its bias reversed, against which a gyrotropic cell's reciprocity is measured."""

from dataclasses import dataclass, replace

import numpy as np

from whitneyhom.arrays import Array
from whitneyhom.cell.materials import Constant, Material
from whitneyhom.cell.media import Medium, as_value
from whitneyhom.cell.model import Cell, Direction
from whitneyhom.cell.symmetry import symmetry_of
from whitneyhom.cell.vector_fields import on_fields
from whitneyhom.effective.fit.invariance import keeping_basis

# Tensors that differ by less than this share are equal but for the rounding of a rotation.
_SAME = 1e-12


@dataclass(frozen=True)
class _Reversed(Material):
    """A material with its magnetic bias reversed, which transposes ε and μ."""

    material: Material

    def permittivity(self, frequency: float) -> complex:
        return self.material.permittivity(frequency)

    def medium(self, frequency: float) -> Medium:
        return _transposed(self.material.medium(frequency))

    def generic(self) -> Medium:
        return _transposed(self.material.generic())


def _transposed(medium: Medium) -> Medium:
    if medium.is_reciprocal:
        return medium
    eps, mu = medium.tensors.mT
    return replace(medium, eps=as_value(eps), mu=as_value(mu))


def reversed_cell(cell: Cell) -> Cell:
    return cell.changed(materials=tuple(map(_Reversed, cell.materials)))


def reversal(cell: Cell, leading: Direction | None = None) -> Array | None:
    """(6, 6): how an operation that reverses the bias and keeps all else acts on (E, H), if there is one.

    It must also keep the `leading` direction of a laminate.
    """
    shapes = cell.changed(materials=tuple(map(Constant, range(1, len(cell.materials) + 1))))
    weights = dict(zip(cell.basis.directions, cell.basis.weights, strict=True))
    if leading:
        weights[leading] = np.inf
    tensors = np.array([m.tensors for m in cell.generic_media if not m.is_isotropic])
    for operation in keeping_basis(cell.lattice, symmetry_of(shapes).of_cell, weights):
        misses = np.abs(operation @ tensors @ operation.T - tensors.mT)
        if (misses <= _SAME * np.abs(tensors).max(axis=(-2, -1), keepdims=True)).all():
            return on_fields(operation)
    return None
