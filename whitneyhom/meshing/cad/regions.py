"""Which material fills a point, for STEP solids too."""

from functools import lru_cache

import numpy as np

from whitneyhom.arrays import Array
from whitneyhom.cell.geometry import Geometry, Lattice, Solid, StepFile
from whitneyhom.cell.sampling import image_centers, in_images, inner_points, wrapped
from whitneyhom.meshing.cad.partition import MeshError
from whitneyhom.meshing.cad.rays import Surface
from whitneyhom.meshing.cad.step import step_solids
from whitneyhom.meshing.cad.survey import triangles_of

_SAMPLES = 1000  # in the box around a solid


def regions_at(geometry: Geometry, points: Array) -> Array:
    """(n,) the region at each of the points (n, 3)."""
    regions = np.zeros(len(points), int)
    for solid in geometry.solids:
        if not solid.is_sheet:
            regions[holds(solid, geometry.lattice, points)] = solid.region
    return regions


def holds(solid: Solid, lattice: Lattice, points: Array) -> Array:
    """`in_images`, for STEP solids too, and for points in any cell."""
    points = wrapped(lattice, points)
    if not isinstance(solid.shape, StepFile):
        return in_images(solid, lattice, points)
    inside = np.zeros(len(points), bool)
    for surface in _surfaces(solid.shape):
        for center in image_centers(solid, lattice, surface.bounds):
            inside |= surface.encloses((points - center) @ np.array(solid.rotation))
    return inside


@lru_cache(maxsize=8)
def _surfaces(file: StepFile) -> list[Surface]:
    surfaces = []
    for body in step_solids(file):
        if (triangles := triangles_of(body)) is None:
            raise MeshError(f"a face in {file.name} cannot be meshed; repair the solid in a CAD program")
        surfaces.append(Surface(triangles))
    return surfaces


def hidden_beside_files(geometry: Geometry) -> list[int]:
    """The inclusions that later ones cover entirely, of those that are or precede a STEP solid."""
    lattice, solids = geometry.lattice, [solid for solid in geometry.solids if not solid.is_sheet]
    last = max(solid.inclusion for solid in solids if isinstance(solid.shape, StepFile))
    suspects, showing = [solid for solid in solids if solid.inclusion <= last], set()
    for solid in suspects:
        if isinstance(solid.shape, StepFile):
            local = np.concatenate([surface.inner_points() for surface in _surfaces(solid.shape)])
            points = local @ np.transpose(solid.rotation) + solid.center
        else:
            points = inner_points(solid, lattice, _SAMPLES)
        is_free = np.ones(len(points), bool)
        for later in (each for each in solids if each.inclusion > solid.inclusion):
            is_free &= ~holds(later, lattice, points)
        if is_free.any() or len(points) == 0:
            showing.add(solid.inclusion)
    return sorted({solid.inclusion for solid in suspects} - showing)
