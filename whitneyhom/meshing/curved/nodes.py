"""Which vertices of a mesh are periodic images of each other."""

from dataclasses import dataclass
from typing import Any

import ngsolve as ngs
import numpy as np
from scipy.spatial import KDTree

from whitneyhom.arrays import Array
from whitneyhom.meshing.domain import COINCIDENT, IMAGE_DISTANCE, Domain, MeshError

Key = tuple[int, ...]


@dataclass(frozen=True)
class Nodes:
    """Vertex i is vertex `original[i]` moved by the lattice step `offset[i]`, whose entries are 0 or 1.

    Where a set of vertices is given by its originals, it includes all their periodic images.
    """

    original: Array
    offset: Array

    def keys(self, vertices: Array) -> Array:
        """(n, any): integers that name each edge or face (n, vertices), alike for its periodic images."""
        ranks = self.original[vertices] * 8 + self.offset[vertices] @ [4, 2, 1][: self.offset.shape[1]]
        ordered = np.take_along_axis(vertices, np.argsort(ranks, axis=1), axis=1)
        shifts = self.offset[ordered[:, 1:]] - self.offset[ordered[:, :1]]
        return np.hstack([self.original[ordered], *shifts.swapaxes(0, 1)])


def matched_nodes(mesh: Any, domain: Domain) -> Nodes:
    """Pair the vertices on opposite walls, check the pairs, and move them to be exact images."""
    dimension, points = domain.dimension, mesh.ngmesh.Coordinates()
    fractions = domain.fractions(points)
    boundary = mesh.ngmesh.Elements1D() if dimension == 2 else mesh.ngmesh.Elements2D()
    facets = boundary.NumPy()["nodes"][:, :dimension] - 1
    names = np.array(mesh.GetBoundaries())[[element.index for element in mesh.Elements(ngs.BND)]]
    identified = {frozenset((a.nr - 1, b.nr - 1)) for a, b, *_ in mesh.ngmesh.GetIdentifications()}
    original, offset = np.arange(len(points)), np.zeros(points.shape, int)
    for axis, step in enumerate(np.eye(dimension)):
        low_facets, high_facets = facets[names == f"low{axis}"], facets[names == f"high{axis}"]
        low, high = np.unique(low_facets), np.unique(high_facets)
        if axis not in domain.periodic:
            fractions[low, axis], fractions[high, axis] = -0.5, 0.5
            continue
        if len(low) != len(high) or len(low) == 0:
            raise MeshError("opposite walls have different meshes")
        distances, nearest = KDTree(fractions[low]).query(fractions[high] - step)
        image = np.arange(len(points))
        image[high] = low[nearest]
        pairs = map(frozenset, zip(high.tolist(), image[high].tolist(), strict=True))
        own, copied = (set(map(frozenset, each.tolist())) for each in (low_facets, image[high_facets]))
        if distances.max() > IMAGE_DISTANCE or own != copied or not identified.issuperset(pairs):
            raise MeshError("opposite walls have different meshes")
        original, offset[high, axis], fractions[low, axis] = image[original], 1, -0.5
    for axis, level in domain.planes:
        fractions[np.abs(fractions[:, axis] - level) < COINCIDENT, axis] = level
    points[:] = domain.points(fractions[original] + offset)
    return Nodes(original, offset)
