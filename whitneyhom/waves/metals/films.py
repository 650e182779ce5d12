"""A thin plate of metal as a sheet, with the impedance that its thickness gives it."""

from dataclasses import dataclass, replace
from functools import lru_cache
from itertools import product

import numpy as np

from whitneyhom.arrays import Array
from whitneyhom.cell.geometry import Box, Cylinder, Geometry, Lattice, Pattern, Prism, Solid, SplitRing
from whitneyhom.cell.materials import VACUUM, Material
from whitneyhom.cell.media import Medium
from whitneyhom.cell.model import Cell
from whitneyhom.cell.uniformity import SAME_LENGTH, varying


@dataclass(frozen=True)
class Film(Material):
    """A sheet that stands for a metal plate of thickness t, with the same tangential e on both faces.

    Its conductance is 2 tanh(κt/2)/Z, with κ = -iωn and Z = 1/n. That is -iωεt in a plate much thinner than
    the skin depth, and two surface impedances in parallel in a thick one.
    """

    material: Material
    thickness: float
    is_sheet = True

    def permittivity(self, frequency: float) -> complex:
        return 1 + 0j

    def medium(self, frequency: float) -> Medium:
        if (metal := self.material.medium(frequency)).is_conductor:
            return metal
        n = np.sqrt(complex(metal.tensors[0, 0, 0]))
        return Medium(conductance=complex(2 * n * np.tanh(-1j * np.pi * frequency * n * self.thickness)))

    def generic(self) -> Medium:
        metal = self.material.generic()
        return metal if metal.is_conductor else super().generic()


@dataclass(frozen=True)
class Plate:
    """Solid `number` of a geometry, and the sheet that would take its place.

    is_whole: the plate runs through the lattice without a hole or a rim.
    """

    number: int
    thickness: float
    sheet: Solid
    is_whole: bool


def _flat(solid: Solid, dimension: int) -> tuple[Solid, float] | None:
    """The sheet in the midplane of a box or an extrusion, and the solid's thickness; else None."""
    shape = solid.shape
    if isinstance(shape, Box):
        size = tuple(0.0 if i == np.argmin(shape.size) else side for i, side in enumerate(shape.size))
        return replace(solid, shape=Box(size)), min(shape.size)
    if isinstance(shape, Cylinder | Prism | Pattern | SplitRing) and dimension == 3 and shape.height:
        return replace(solid, shape=replace(shape, height=0.0)), shape.height
    return None


def _half_height(solid: Solid, normal: Array) -> float | None:
    """Half the distance between the solid's faces with this normal, if it has such faces."""
    shape, own = solid.shape, normal @ np.array(solid.rotation)
    if isinstance(shape, Box):
        return shape.size[np.abs(own).argmax()] / 2 if np.abs(own).max() > 1 - SAME_LENGTH else None
    height = getattr(shape, "height", None)
    is_parallel = abs(own @ getattr(shape, "axis", (0, 0, 1))) > 1 - SAME_LENGTH
    return height / 2 if height is not None and is_parallel else None


def _faces(solid: Solid, sheet: Solid, lattice: Lattice) -> Array:
    """(images, 2): the heights over the sheet of the solid's lower and upper faces, if they are parallel."""
    if (half := _half_height(solid, sheet.normal)) is None:
        return np.zeros((0, 2))
    vectors = lattice.matrix[: lattice.dimension]
    offset = np.subtract(solid.center, sheet.center)
    nearest = np.round(offset @ np.linalg.pinv(vectors))
    steps = np.array(list(product((-1, 0, 1), repeat=lattice.dimension))) - nearest
    return ((offset + steps @ vectors) @ sheet.normal)[:, None] + [-half, half]


def _seated(
    geometry: Geometry, number: int, sheet: Solid, thickness: float, metals: tuple[int, ...]
) -> Solid | None:
    """The sheet, moved to the face by which its plate lies on another solid.

    None if flattening would change what touches what: where both faces are shared, where another face lies
    between them, where a later solid cuts the plate and would leave the sheet whole, or where the plate lies
    on a sheet or on one of the `metals`.
    """
    sides, half = set(), thickness / 2
    for other, solid in enumerate(geometry.solids):
        faces = _faces(solid, sheet, geometry.lattice)
        faces = faces[(np.abs(faces) < half + SAME_LENGTH).any(axis=1)]
        for lower, upper in faces.tolist():
            if solid.region == sheet.region and max(abs(lower + half), abs(upper - half)) < SAME_LENGTH:
                continue
            overlaps = min(upper, half) - max(lower, -half) > SAME_LENGTH
            conducts = solid.is_sheet or solid.region in metals
            if conducts or min(abs(lower), abs(upper)) < half - SAME_LENGTH or (overlaps and other > number):
                return None
            sides |= {np.sign(face) for face in (lower, upper) if abs(face) < half + SAME_LENGTH}
    center = sheet.center + sum(sides) * half * sheet.normal
    return replace(sheet, center=tuple(center.tolist())) if len(sides) < 2 else None


@lru_cache(maxsize=16)
def plates_of(geometry: Geometry, regions: tuple[int, ...]) -> tuple[Plate, ...]:
    """The solids of these regions that can be flattened, however thick they are."""
    plates, lattice = [], geometry.lattice
    for number, solid in enumerate(geometry.solids):
        flat = _flat(solid, lattice.dimension) if solid.region in regions and not solid.is_sheet else None
        if flat and (sheet := _seated(geometry, number, *flat, regions)):
            plates.append(Plate(number, flat[1], sheet, round(np.trace(varying(solid, lattice))) == 1))
    return tuple(plates)


def flattened(cell: Cell, plates: tuple[Plate, ...]) -> Cell:
    """The cell with these plates replaced by films, which are new regions.

    The region of a metal that is left without a solid becomes vacuum.
    """
    if not plates:
        return cell
    solids, materials = list(cell.geometry.solids), list(cell.materials)
    for plate in plates:
        if (film := Film(cell.materials[plate.sheet.region], plate.thickness)) not in materials:
            materials.append(film)
        solids[plate.number] = replace(plate.sheet, region=materials.index(film))
    for region in {plate.sheet.region for plate in plates} - {0, *(solid.region for solid in solids)}:
        materials[region] = VACUUM
    return cell.changed(geometry=replace(cell.geometry, solids=tuple(solids)), materials=tuple(materials))
