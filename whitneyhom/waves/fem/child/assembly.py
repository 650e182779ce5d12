"""The element matrices of a meshed cell, from NGSolve. These functions run in the child process."""

from collections.abc import Iterator
from typing import Any

import ngsolve as ngs
import numpy as np

from whitneyhom.arrays import Array
from whitneyhom.errors import SolverError
from whitneyhom.waves.fem.child.meshed import Meshed, derivative, hat_numbers, meshed_space, regions_beyond
from whitneyhom.waves.fem.child.surfaces import sheet_regions, surface_terms
from whitneyhom.waves.fem.child.traces import no_edge_samples, with_samples
from whitneyhom.waves.fem.space.components import basis, transposed_sign
from whitneyhom.waves.fem.space.discretization import MASS, Discretization, Space, Term, numbered
from whitneyhom.waves.fem.space.jumps import with_sheet_elements
from whitneyhom.waves.fem.space.simplices import facet_areas

# NGSolve's scratch space, enough for one element of the highest order.
_HEAP_BYTES = 200_000_000


def _element_matrices(meshed: Meshed, integrand: Any, region: int | None = None) -> Array:
    """The matrices (elements, n, n) of a bilinear form, in one region or in all.

    Curved elements have rational integrands, and so the quadrature rule is finer than for flat ones.
    """
    where = {} if region is None else {"definedon": meshed.mesh.Materials(str(region))}
    form = ngs.BilinearForm(integrand * ngs.dx(bonus_intorder=2, **where)).Assemble()
    # The view does not keep the form alive, so it is copied here.
    entries, local = form.mat.AsVector().FV().NumPy(), meshed.discontinuous.ndof // meshed.mesh.ne
    blocks = entries.reshape(-1, local, local)  # of the region's elements alone, if there is one
    return blocks[meshed.by_region] if region is None else blocks.copy()


def _tensor_terms(meshed: Meshed, space: Space) -> Iterator[Term]:
    """A term for each component that a region's material tensor has beside the identity."""
    size, regions = meshed.mesh.dim, meshed.regions[meshed.by_region]
    for region, form, component in space.components:
        if len(elements := np.flatnonzero(regions == region)):
            trial, test = (f if form == MASS else derivative(space, f) for f in meshed.discontinuous.TnT())
            tensor = ngs.CF(tuple(basis(size)[component].ravel().tolist()), dims=(size, size))
            blocks = _element_matrices(meshed, (tensor * trial) * test, region)
            yield Term(form, region, elements, blocks, component, transposed_sign(component, size))


def discretize(space: Space, attempt: int) -> Discretization:
    """Everything that the main process needs to know of the mesh, as plain arrays."""
    ngs.SetHeapSize(_HEAP_BYTES)
    meshed = meshed_space(space, attempt)
    mesh, order, lattice = meshed.mesh, meshed.by_region, space.geometry.lattice
    ids = meshed.element_ids()
    dofs, unglued = (np.array([fes.GetDofNrs(e) for e in ids]) for fes in (meshed.periodic, meshed.plain))
    if (np.diff(np.sort(dofs), axis=1) == 0).any():
        raise SolverError("an element spans the whole cell; set a smaller mesh.size")
    shifts = np.zeros((*dofs.shape, 3), np.int8)
    planes = [
        (f"{side}{mirror.axis}", mirror.axis) for mirror in space.sizes.mirrors for side in ("low", "high")
    ]
    for name, axis in dict.fromkeys([*planes, *((f"high{axis}", axis) for axis in range(mesh.dim))]):
        on_wall = np.array(list(meshed.plain.GetDofs(mesh.Boundaries(name))))[unglued]
        shifts[on_wall, axis] = -1 if name.startswith("low") else 1

    points = np.zeros((mesh.nv, 3))
    points[:, : mesh.dim] = [vertex.point for vertex in mesh.vertices]
    vertices = (points @ np.linalg.inv(lattice.matrix))[[[v.nr for v in mesh[e].vertices] for e in ids]]

    trial, test = meshed.discontinuous.TnT()
    stiffness = _element_matrices(meshed, derivative(space, trial) * derivative(space, test))
    mass = _element_matrices(meshed, trial * test)
    regions = meshed.regions[order]
    beyond = regions_beyond(hat_numbers(mesh)[order], vertices, regions)
    sheets = sheet_regions(meshed, space, beyond)
    areas = facet_areas((vertices @ lattice.matrix)[..., : mesh.dim]) * (beyond != regions[:, None])
    found = Discretization(
        space=space,
        regions=regions,
        volumes=np.array(ngs.Integrate(ngs.CF(1), mesh, order=2 * space.order, element_wise=True))[order],
        vertices=vertices,
        dofs=numbered(dofs),
        shifts=shifts,
        stiffness=stiffness,
        mass=mass,
        faces=(),
        edges=no_edge_samples(dofs.shape[1]),
        surfaces={region: areas[regions == region].sum() for region in np.unique(regions).tolist()},
        opening=mesh.opening,
        terms=(*_tensor_terms(meshed, space), *surface_terms(meshed, space, beyond, sheets)),
        sheets=sheets,
        misfits=mesh.misfits,
    )
    if space.kind == "edge" or mesh.dim == 2:
        found = with_samples(meshed, found)
    return with_sheet_elements(found) if space.jumps_at_sheets else found
