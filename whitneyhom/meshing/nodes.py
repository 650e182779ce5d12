"""Which vertices of a mesh are periodic images of each other."""

from dataclasses import dataclass
from typing import Any

import ngsolve as ngs
import numpy as np
from scipy.spatial import KDTree

from whitneyhom.arrays import Array
from whitneyhom.cell.geometry import Lattice
from whitneyhom.meshing.partition import IMAGE_DISTANCE, MeshError

Key = tuple[int, ...]


@dataclass(frozen=True)
class Nodes:
    """Vertex i is the image of vertex `family[i]` under `offset[i]` (dimension,), each entry 0 or 1."""

    family: Array
    offset: Array

    def key(self, vertices: Any) -> Key:
        """The same for an edge or a face and for all its periodic images."""
        ordered = sorted(vertices, key=lambda vertex: (self.family[vertex], *self.offset[vertex]))
        shifts = self.offset[ordered[1:]] - self.offset[ordered[0]]
        return (*self.family[ordered].tolist(), *shifts.ravel().tolist())


def matched_nodes(mesh: Any, lattice: Lattice) -> Nodes:
    """Pair the vertices on opposite walls, check the pairs, and move them to be exact images."""
    dimension = lattice.dimension
    matrix, points = lattice.matrix[:dimension, :dimension], mesh.ngmesh.Coordinates()
    fractions = points @ np.linalg.inv(matrix)
    boundary = mesh.ngmesh.Elements1D() if dimension == 2 else mesh.ngmesh.Elements2D()
    facets = boundary.NumPy()["nodes"][:, :dimension] - 1
    names = np.array(mesh.GetBoundaries())[[element.index for element in mesh.Elements(ngs.BND)]]
    identified = {frozenset((a.nr - 1, b.nr - 1)) for a, b, *_ in mesh.ngmesh.GetIdentifications()}
    family, offset = np.arange(len(points)), np.zeros(points.shape, int)
    for axis, step in enumerate(np.eye(dimension)):
        low_facets, high_facets = facets[names == f"low{axis}"], facets[names == f"high{axis}"]
        low, high = np.unique(low_facets), np.unique(high_facets)
        if len(low) != len(high) or len(low) == 0:
            raise MeshError("opposite walls have different meshes")
        distances, nearest = KDTree(fractions[low]).query(fractions[high] - step)
        image = np.arange(len(points))
        image[high] = low[nearest]
        pairs = map(frozenset, zip(high.tolist(), image[high].tolist(), strict=True))
        own, copied = (set(map(frozenset, each.tolist())) for each in (low_facets, image[high_facets]))
        if distances.max() > IMAGE_DISTANCE or own != copied or not identified.issuperset(pairs):
            raise MeshError("opposite walls have different meshes")
        family, offset[high, axis], fractions[low, axis] = image[family], 1, -0.5
    points[:] = (fractions[family] + offset) @ matrix
    return Nodes(family, offset)
