"""Which material fills a point, and which sheet covers it. Unlike `cell.sampling`, this reads STEP solids."""

from dataclasses import replace
from functools import lru_cache

import numpy as np

from whitneyhom.arrays import Array
from whitneyhom.cell.geometry import Geometry, Lattice, Solid, StepFile
from whitneyhom.cell.sampling import image_centers, in_images, inner_points, sheet_at, wrapped
from whitneyhom.meshing.cad.rays import Surface
from whitneyhom.meshing.cad.step import step_solids
from whitneyhom.meshing.cad.survey import triangles_of
from whitneyhom.meshing.domain import BARE, MeshError

_SAMPLES = 1000  # points in a solid's bounding box, for telling whether any of it shows
_REACH = 5e-7  # points this near to a sheet lie in it; a little above the tolerance of OpenCascade


def regions_at(geometry: Geometry, points: Array) -> Array:
    """(n,) the region at each of the points (n, 3)."""
    regions = np.zeros(len(points), int)
    for solid in geometry.solids:
        if not solid.is_sheet:
            regions[holds(solid, geometry.lattice, points)] = solid.region
    return regions


def holds(solid: Solid, lattice: Lattice, points: Array) -> Array:
    """(n,): whether the solid, or a periodic image of it, contains each of the points (n, 3)."""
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
    """The numbers of the inclusions that later ones cover entirely, up to the last STEP solid."""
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


def with_apertures(geometry: Geometry, apertures: tuple[int, ...]) -> Geometry:
    """The geometry in which the sheets of these regions are `BARE`."""
    solids = (replace(s, region=BARE) if s.is_sheet and s.region in apertures else s for s in geometry.solids)
    return replace(geometry, solids=tuple(solids))


def sheets_at(geometry: Geometry, points: Array, spans: Array) -> Array:
    """(n,) the sheet's region at points (n, 3), on facets that are spanned by the vectors (n, any, 3)."""
    regions, found = np.array([*(s.region for s in geometry.solids), BARE]), np.full(len(points), BARE)
    for normal in map(np.array, {tuple(s.normal): None for s in geometry.solids if s.is_sheet}):
        own = np.abs(spans @ normal).max(axis=1) < 2 * _REACH
        found[own] = regions[sheet_at(geometry, points[own], normal, _REACH, holds)]
    return found
