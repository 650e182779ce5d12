"""What a mesh must satisfy before it is used."""

from itertools import combinations
from typing import Any

import numpy as np

from whitneyhom.cell.geometry import Geometry, StepFile
from whitneyhom.cell.sampling import region_at, sample_points, wrapped
from whitneyhom.meshing.curving import Curving
from whitneyhom.meshing.locating import locate
from whitneyhom.meshing.mapping import simplices
from whitneyhom.meshing.partition import MeshError, Partition


def check_filling(mesh: Any, partition: Partition) -> None:
    """The straight elements must fill the cell once, face to face."""
    cells, lattice = simplices(mesh), partition.geometry.lattice
    corners = mesh.ngmesh.Coordinates()[cells]
    total = np.abs(np.linalg.det(corners[:, :-1] - corners[:, -1:])).sum() / (2 if mesh.dim == 2 else 6)
    if abs(total / abs(np.linalg.det(lattice.matrix)) - 1) > 1e-9:
        raise MeshError("the elements do not fill the cell")
    facets = np.sort(cells[:, list(combinations(range(mesh.dim + 1), mesh.dim))].reshape(-1, mesh.dim))
    facets, counts = np.unique(facets, axis=0, return_counts=True)
    fractions = mesh.ngmesh.Coordinates() @ np.linalg.inv(lattice.matrix)[: mesh.dim, : mesh.dim]
    in_wall = (np.abs(fractions[facets].mean(axis=1)) > 0.5 - 1e-12).any(axis=1)
    if (counts != 2 - in_wall).any():
        raise MeshError("the elements do not meet face to face")


def check_volumes(curving: Curving, partition: Partition) -> None:
    """The curved elements must fill the pieces."""
    exact = np.bincount(partition.regions, partition.volumes)
    if (
        np.abs(np.bincount(curving.regions, curving.volumes(), len(exact)) - exact) > 0.02 * exact + 1e-9
    ).any():
        raise MeshError("the meshed regions have the wrong volumes")


def check_shapes(curving: Curving, geometry: Geometry) -> None:
    """Compare the mesh with the shapes as the user defined them."""
    mesh, regions = curving.mesh, curving.regions
    if any(isinstance(solid.shape, StepFile) for solid in geometry.solids):
        return
    # A failed boolean operation drops a piece without a word.
    for solid in geometry.solids:
        points = wrapped(geometry.lattice, sample_points(solid, geometry.lattice))
        found = locate(curving, points[:, : mesh.dim])[0]
        if ((found >= 0) & (regions[found] != region_at(geometry, points))).sum() > 0.02 * len(points) + 1:
            raise MeshError("the meshed regions differ from the shapes")
