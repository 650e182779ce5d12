"""NGSolve's mesh and finite-element spaces for a `Space`, which the child process keeps between calls."""

from dataclasses import dataclass
from functools import lru_cache
from math import comb
from typing import Any

import ngsolve as ngs
import numpy as np

from whitneyhom.arrays import Array
from whitneyhom.meshing.build import build_mesh
from whitneyhom.waves.fem.space.discretization import Space
from whitneyhom.waves.fem.space.simplices import neighbours

# The rounding in a coordinate that should lie on a facet or on a face of the cell.
ROUNDING = 1e-12


@dataclass(frozen=True)
class Meshed:
    """A mesh with three finite-element spaces of the same order.

    plain: the space whose opposite faces are independent.
    periodic: the space whose opposite faces share their unknowns.
    discontinuous: the space in which no two elements share an unknown, so that its matrices are the
        elements'.
    regions: (elements,), in NGSolve's order. `by_region` is the permutation that sorts them.
    """

    mesh: Any
    plain: Any
    periodic: Any
    discontinuous: Any
    regions: Array
    by_region: Array

    def element_ids(self) -> list[Any]:
        """NGSolve's handles on the elements, sorted by region."""
        return [ngs.ElementId(ngs.VOL, int(number)) for number in self.by_region]


@lru_cache(maxsize=4)
def meshed_space(space: Space, attempt: int) -> Meshed:
    """The mesh and the spaces. Each further `attempt` meshes with slightly different settings."""
    # The highest order of curving at which the elements still hold a uniform field exactly.
    curving = space.order + (space.kind == "edge")
    mesh = build_mesh(space.geometry, space.sizes, curving, attempt)
    space_type = ngs.H1 if space.kind == "nodal" else ngs.HCurl
    plain, periodic = space_type(mesh, order=space.order), ngs.Periodic(space_type(mesh, order=space.order))
    regions = np.array([int(element.mat) for element in mesh.Elements(ngs.VOL)])
    return Meshed(
        mesh, plain, periodic, ngs.Discontinuous(periodic), regions, np.argsort(regions, kind="stable")
    )


def matrix_bytes(space: Space, attempt: int) -> int:
    """The size of the element matrices, known from the mesh before they are assembled."""
    dimension, order = space.geometry.lattice.dimension, space.order
    local = comb(order + dimension, dimension) * (1 if space.kind == "nodal" else 3)
    regions = meshed_space(space, attempt).regions
    tensors = sum(np.count_nonzero(regions == region) for region, *_ in space.components)
    return 8 * local**2 * int(2 * len(regions) + tensors)


def derivative(space: Space, field: Any) -> Any:
    """The gradient of a nodal field, or the curl of one in edge elements."""
    return ngs.grad(field) if space.kind == "nodal" else ngs.curl(field)


def hat_numbers(mesh: Any) -> Array:
    """(elements, corners): a number for each vertex, which its periodic images share."""
    hats = ngs.Periodic(ngs.H1(mesh, order=1))
    return np.array([hats.GetDofNrs(ngs.ElementId(ngs.VOL, number)) for number in range(mesh.ne)])


def regions_beyond(hats: Array, vertices: Array, regions: Array) -> Array:
    """(elements, corners): the region of the neighbour opposite each vertex.

    `hats` are the `hat_numbers`, and `vertices` is in lattice coordinates.
    """
    return regions[neighbours(hats, vertices > 0.5 - ROUNDING)]
