"""What a mesh must satisfy before it is used."""

from typing import Any

import numpy as np

from whitneyhom.arrays import Array
from whitneyhom.cell.geometry import StepFile
from whitneyhom.cell.sampling import region_at, sample_points
from whitneyhom.meshing.cad.partition import Partition
from whitneyhom.meshing.cad.regions import sheets_at
from whitneyhom.meshing.curved.curving import Curving
from whitneyhom.meshing.curved.locating import locate
from whitneyhom.meshing.curved.mapping import facets_of, simplices
from whitneyhom.meshing.domain import BARE, Domain, MeshError

_ROUNDING = 1e-9  # in a sum of volumes
_IN_WALL = 0.5 - 1e-12  # in lattice coordinates; `matched_nodes` has put the walls' vertices at ±0.5
_ON_SIDE = 1e-4  # a barycentric coordinate that is 0 but for the tolerance of OpenCascade
_MISMATCH = 0.02  # a fraction of a region that exceeds the error of curved elements: a piece was lost


def check_filling(mesh: Any, partition: Partition) -> None:
    """The straight elements must fill the cell once, face to face."""
    cells, domain = simplices(mesh), partition.domain
    corners = mesh.ngmesh.Coordinates()[cells]
    total = np.abs(np.linalg.det(corners[:, :-1] - corners[:, -1:])).sum() / (2 if mesh.dim == 2 else 6)
    if abs(total / domain.volume - 1) > _ROUNDING:
        raise MeshError("the elements do not fill the cell")
    facets, counts = np.unique(facets_of(cells), axis=0, return_counts=True)
    fractions = domain.fractions(mesh.ngmesh.Coordinates())
    in_wall = (np.abs(fractions[facets].mean(axis=1)) > _IN_WALL).any(axis=1)
    if (counts != 2 - in_wall).any():
        raise MeshError("the elements do not meet face to face")


def check_volumes(curving: Curving, partition: Partition) -> None:
    """The curved elements of each region must have the volume of its CAD body."""
    exact = np.bincount(partition.regions, partition.volumes)
    meshed = np.bincount(curving.regions, curving.volumes(), len(exact))
    if (np.abs(meshed - exact) > _MISMATCH * exact + _ROUNDING).any():
        raise MeshError("the meshed regions have the wrong volumes")


def check_shapes(curving: Curving, domain: Domain) -> None:
    """Compare the mesh with the shapes as the user defined them."""
    mesh, regions, geometry = curving.mesh, curving.regions, domain.geometry
    if any(isinstance(solid.shape, StepFile) for solid in geometry.solids):
        return
    # A failed boolean operation drops a piece silently.
    for solid in (solid for solid in geometry.solids if not solid.is_sheet):
        points = domain.folded(sample_points(solid, geometry.lattice))
        found = locate(curving, points[:, : mesh.dim])[0]
        is_wrong = (found >= 0) & (regions[found] != region_at(geometry, points))
        if is_wrong.sum() > _MISMATCH * len(points) + 1:
            raise MeshError("the meshed regions differ from the shapes")


def check_sheets(curving: Curving, side_sheets: Array, domain: Domain) -> None:
    """Each sheet must lie on element sides that carry its region. Netgen may drop a face silently."""
    for sheet in (solid for solid in domain.geometry.solids if solid.is_sheet):
        points = sample_points(sheet, domain.lattice)
        points -= np.outer((points - sheet.center) @ sheet.normal, sheet.normal)
        plane = np.eye(3) - np.outer(sheet.normal, sheet.normal)
        expected = sheets_at(domain.geometry, points, np.broadcast_to(plane, (len(points), 3, 3)))
        found, barycentric = locate(curving, domain.folded(points)[:, : domain.dimension])
        is_right = ((side_sheets[found] == expected[:, None]) & (barycentric < _ON_SIDE)).any(axis=1)
        if ((found >= 0) & (expected != BARE) & ~is_right).sum() > _MISMATCH * len(points) + 1:
            raise MeshError("the meshed sheets differ from the shapes")
