"""A new mesh whose elements are parts of the elements of a curved one."""

from itertools import permutations
from typing import Any

import ngsolve as ngs
import numpy as np
from netgen import meshing

from whitneyhom.arrays import Array
from whitneyhom.meshing.curved.curving import Curving, sample_grid
from whitneyhom.meshing.curved.cutting import Subdivision
from whitneyhom.meshing.curved.locating import locate
from whitneyhom.meshing.curved.mapping import (
    barycentric_grid,
    determinants,
    facets_of,
    jacobians,
    mesh_points,
)
from whitneyhom.meshing.curved.prisms import Prisms
from whitneyhom.meshing.domain import Domain
from whitneyhom.meshing.grading.crowding import Crowding

_WALLS = np.array([-0.5, 0.5])
_STRAIGHT = 1e-14  # an element that departs from its straight shape by less is straight, to rounding


class Remapped(ngs.Mesh):
    """An NGSolve mesh whose straight elements are deformed onto parts of curved ones.

    NGSolve's own search for points would ignore the deformation, so `__call__` replaces it.
    """

    def __init__(
        self, parent: Curving | Prisms, parts: Subdivision, domain: Domain, crowding: Crowding | None = None
    ) -> None:
        super().__init__(_straight(parent, parts, domain))
        self.parent, self.parts = parent, parts
        self.crowding = crowding or Crowding(np.zeros(parts.cells.shape))
        if (displacement := _displacement(self, parent, parts, self.crowding)) is not None:
            self.SetDeformation(displacement)

    def folded(self) -> Array:
        """The crowded elements whose Jacobian changes its sign."""
        bent = np.flatnonzero(self.crowding.is_bent)
        values = determinants(jacobians(self, bent, sample_grid(self.dim, self.parent.order)))
        return bent[values.min(axis=1) * values.max(axis=1) <= 0]

    def __call__(self, *coordinates: Any) -> Array:
        """(points,): NGSolve's mesh points at these coordinates, with element -1 for one outside."""
        parent, points = self.parent, np.column_stack(coordinates[: self.dim]).astype(float)
        found, barycentric = parent.locate(points) if isinstance(parent, Prisms) else locate(parent, points)
        first, last = (np.searchsorted(self.parts.parents, found, side) for side in ("left", "right"))
        inverses = np.linalg.inv(self.parts.corners)
        elements, best = np.full(len(found), -1), np.full(barycentric.shape, -np.inf)
        for child in range((last - first).max(initial=0)):
            points = np.flatnonzero(first + child < last)
            local = np.einsum("na,nab->nb", barycentric[points], inverses[first[points] + child])
            deeper = local.min(axis=1) > best[points].min(axis=1)
            elements[points[deeper]], best[points[deeper]] = first[points[deeper]] + child, local[deeper]
        best[elements < 0] = 0
        return mesh_points(self, elements, self.crowding.backward(elements, best)[:, None])


def _straight(parent: Curving | Prisms, parts: Subdivision, domain: Domain) -> Any:
    """The Netgen mesh of straight elements, with its regions, walls and periodic pairs."""
    dimension, cells, nodes = domain.dimension, parts.cells, parts.nodes
    points = np.zeros((len(nodes.original), dimension))
    points[cells] = parent.positions(parts.parents, parts.corners)
    fractions, regions = domain.fractions(points), parent.regions[parts.parents]
    facets = facets_of(cells)
    order = np.lexsort(facets.T)
    facets, beside = facets[order], np.repeat(regions, dimension + 1)[order]
    is_shared = (facets[1:] == facets[:-1]).all(axis=1)
    outer = facets[~np.append(is_shared, False) & ~np.append(False, is_shared)]
    # Each outer facet is put exactly into the wall that it is nearest to.
    walls = np.abs(fractions[outer][..., None] - _WALLS).max(axis=1).reshape(len(outer), -1).argmin(axis=1)
    fractions[outer, walls[:, None] // 2] = _WALLS[walls[:, None] % 2]

    mesh = meshing.Mesh(dim=dimension)
    mesh.AddPoints(np.ascontiguousarray(domain.points(fractions[nodes.original] + nodes.offset)))

    def add(name: str, simplices: Array) -> None:
        size = simplices.shape[1] - 1
        mesh.AddElements(size, mesh.AddRegion(name, size), np.ascontiguousarray(simplices, np.int32))

    for run in np.split(np.arange(len(cells)), np.flatnonzero(np.diff(regions)) + 1):
        add(str(regions[run[0]]), cells[run])
    number = {(f, *o): i + 1 for i, (f, o) in enumerate(zip(nodes.original, nodes.offset, strict=True))}
    for axis, step in enumerate(np.eye(dimension, dtype=int)):
        for side, name in enumerate(("low", "high")):
            add(f"{name}{axis}", outer[walls == 2 * axis + side])
        for high in np.flatnonzero(nodes.offset[:, axis]):
            low = number[(nodes.original[high], *(nodes.offset[high] - step))]
            mesh.AddPointIdentification(meshing.PointId(low), meshing.PointId(int(high) + 1), axis + 1)
    between = is_shared & (beside[1:] != beside[:-1])
    if between.any():
        add("interface", facets[1:][between])
    return mesh


def _displacement(mesh: Any, parent: Curving | Prisms, parts: Subdivision, crowding: Crowding) -> Any:
    """The polynomial that takes the straight elements onto their part of the parent, or None if it is 0."""
    dimension, grid = mesh.dim, barycentric_grid(mesh.dim + 1, parent.order)
    bends = parent.positions(parent.elements, np.concatenate([np.eye(dimension + 1), grid]))
    depths = np.abs(bends[:, dimension + 1 :] - grid @ bends[:, : dimension + 1]).max(axis=(1, 2))
    curved = np.flatnonzero((depths[parts.parents] > _STRAIGHT) | crowding.is_bent)
    if len(curved) == 0:
        return None
    order = parent.order if depths.max() > _STRAIGHT else min(parent.order, 2)
    grid = barycentric_grid(dimension + 1, order)
    space = ngs.H1(mesh, order=order, dim=dimension)
    displacement = ngs.GridFunction(space)
    values = displacement.vec.FV().NumPy().reshape(-1, dimension)
    ranks = np.argsort(parts.cells[curved], axis=1)
    # Elements whose vertex numbers are in the same order have the same shape functions.
    for ranking in permutations(range(dimension + 1)):
        group = curved[(ranks == ranking).all(axis=1)]
        if len(group) == 0:
            continue
        ids = [ngs.ElementId(ngs.VOL, int(element)) for element in group]
        element = space.GetFE(ids[0])
        shapes = np.array([element.CalcShape(*point[:dimension]).NumPy().copy() for point in grid])
        targets = parent.positions(parts.parents[group], crowding.forward(group, grid) @ parts.corners[group])
        straight = grid @ mesh.ngmesh.Coordinates()[parts.cells[group]]
        values[np.array([space.GetDofNrs(i) for i in ids])] = np.linalg.inv(shapes) @ (targets - straight)
    values[: mesh.nv] = 0
    return displacement
