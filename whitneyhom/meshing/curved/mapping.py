"""The maps from the reference triangle or tetrahedron to the curved elements of a mesh, as arrays."""

from functools import cache
from itertools import combinations, product
from typing import Any

import ngsolve as ngs
import numpy as np

from whitneyhom.arrays import Array


@cache
def barycentric_grid(corners: int, order: int, inset: float = 0.0) -> Array:
    """(points, corners) equally spaced on a simplex, and drawn toward its centre by the share `inset`."""
    steps = [(*s, order - sum(s)) for s in product(range(order + 1), repeat=corners - 1) if sum(s) <= order]
    return (1 - inset) * (np.array(steps) / order) + inset / corners


def edge_ends(corners: int) -> Array:
    """(2, edges) the vertices at the ends of each edge of a simplex."""
    return np.array(list(combinations(range(corners), 2))).T


def side_corners(corners: int) -> Array:
    """(corners, corners - 1) the vertices of the side opposite each vertex of a simplex."""
    return np.array(list(combinations(range(corners), corners - 1)))[::-1]


def skeleton(mesh: Any, kind: Any) -> Array:
    """(n, vertices) the mesh's elements on the geometry's sides (BND), or on the borders of those (BBND)."""
    vertices = [[vertex.nr for vertex in element.vertices] for element in mesh.Elements(kind)]
    return np.array(vertices, int).reshape(-1, mesh.dim - (kind == ngs.BBND))


def facets_of(cells: Array) -> Array:
    """(elements * corners, corners - 1) the sorted vertices of the side opposite each vertex."""
    corners = cells.shape[1]
    return np.sort(cells[:, side_corners(corners)]).reshape(-1, corners - 1)


def simplices(mesh: Any) -> Array:
    """(elements, dimension + 1): the vertex numbers of each element."""
    elements = mesh.ngmesh.Elements2D() if mesh.dim == 2 else mesh.ngmesh.Elements3D()
    return elements.NumPy()["nodes"][:, : mesh.dim + 1].astype(int) - 1


def pieces_of(mesh: Any) -> Array:
    """(elements,) the number of each element's material, in Netgen's list."""
    return (mesh.ngmesh.Elements2D() if mesh.dim == 2 else mesh.ngmesh.Elements3D()).NumPy()["index"] - 1


def regions_of(mesh: Any) -> Array:
    """(elements,): the region of each element."""
    return np.array([int(name) for name in mesh.GetMaterials()])[pieces_of(mesh)]


def mesh_points(mesh: Any, elements: Array, barycentric: Array) -> Array:
    """NGSolve's points, flattened, for elements (n,) and barycentric coordinates ([n,] points, corners)."""
    template = mesh.MapToAllElements(ngs.IntegrationRule([(0.0,) * mesh.dim], [1.0]), ngs.VOL)[0]
    points = np.full((len(elements), barycentric.shape[-2]), template)
    points["nr"] = elements[:, None]
    for axis in range(mesh.dim):
        points["xyz"[axis]] = barycentric[..., axis]
    return points.ravel()


def positions(mesh: Any, elements: Array, barycentric: Array) -> Array:
    """(elements, points, dimension): the Cartesian positions at barycentric coordinates."""
    values = ngs.CF((ngs.x, ngs.y, ngs.z)[: mesh.dim])(mesh_points(mesh, elements, barycentric))
    return values.reshape(len(elements), barycentric.shape[-2], mesh.dim)


def jacobians(mesh: Any, elements: Array, barycentric: Array) -> Array:
    """(elements, points, dimension, dimension) ∂x/∂λ, the last barycentric coordinate being dependent."""
    values = ngs.specialcf.JacobianMatrix(mesh.dim)(mesh_points(mesh, elements, barycentric))
    return values.reshape(len(elements), barycentric.shape[-2], mesh.dim, mesh.dim)


def determinants(matrices: Array) -> Array:
    """The determinants of matrices (..., d, d) with d = 2 or 3, several times as fast as by LAPACK."""
    m = np.moveaxis(matrices, (-2, -1), (0, 1))
    if len(m) == 2:
        return m[0, 0] * m[1, 1] - m[0, 1] * m[1, 0]
    a, b, c = (m[0, i] * (m[1, i - 2] * m[2, i - 1] - m[1, i - 1] * m[2, i - 2]) for i in range(3))
    return a + b + c
