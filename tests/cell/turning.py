"""The same cell in other axes."""

from dataclasses import dataclass, replace

import numpy as np

from whitneyhom.arrays import Array
from whitneyhom.cell.geometry import Geometry, Lattice, Solid
from whitneyhom.cell.materials import Material
from whitneyhom.cell.media import Medium
from whitneyhom.cell.model import Cell

Matrix = tuple[tuple[float, ...], ...]


@dataclass(frozen=True)
class TurnedMaterial(Material):
    material: Material
    rotation: Matrix

    def permittivity(self, frequency: float) -> complex:
        return self.material.permittivity(frequency)

    def medium(self, frequency: float) -> Medium:
        return self.material.medium(frequency).turned(np.array(self.rotation))

    def generic(self) -> Medium:
        return self.material.generic().turned(np.array(self.rotation))


def _rows(matrix: Array) -> Matrix:
    return tuple(map(tuple, (matrix + 0.0).tolist()))


def _turned_solid(solid: Solid, rotation: Array) -> Solid:
    x, y, z = (rotation @ solid.center + 0.0).tolist()
    first, second, third = ((a, b, c) for a, b, c in _rows(rotation @ solid.rotation))
    return replace(solid, center=(x, y, z), rotation=(first, second, third))


def turned(cell: Cell, rotation: Array) -> Cell:
    """After r → rotation @ r, a proper rotation (3, 3) that keeps z in 2D. The lattice vectors keep their
    order, so that the basis directions mean the same waves; `incidence` stays as it is."""
    if (rotation == np.eye(3)).all():
        return cell
    dimension = cell.lattice.dimension
    lattice = Lattice(_rows((cell.lattice.matrix @ rotation.T)[:dimension, :dimension]))
    solids = tuple(_turned_solid(solid, rotation) for solid in cell.geometry.solids)
    materials = tuple(
        material if material.generic().is_isotropic else TurnedMaterial(material, _rows(rotation))
        for material in cell.materials
    )
    return cell.changed(geometry=Geometry(lattice, solids), materials=materials)
