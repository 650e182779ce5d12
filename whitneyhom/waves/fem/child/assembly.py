"""Element matrices and field values from NGSolve. These functions run in the child process."""

from collections.abc import Iterator
from dataclasses import dataclass
from functools import lru_cache
from math import comb
from typing import Any

import ngsolve as ngs
import numpy as np

from whitneyhom.arrays import Array
from whitneyhom.errors import SolverError
from whitneyhom.meshing.build import build_mesh
from whitneyhom.waves.fem.child.mirrored_traces import mirrored, with_samples
from whitneyhom.waves.fem.child.surfaces import (
    facet_areas,
    hat_numbers,
    regions_beyond,
    sheet_regions,
    surface_terms,
)
from whitneyhom.waves.fem.child.traces import Elements, face_samples, no_edge_samples
from whitneyhom.waves.fem.space.components import basis, transposed_sign
from whitneyhom.waves.fem.space.discretization import MASS, Discretization, Space, Term
from whitneyhom.waves.fem.space.parting import renumbered, with_joints

# NGSolve's scratch space, enough for one element of the highest order.
_HEAP_BYTES = 200_000_000
# Degrees of the rule beyond those of the shape functions, for the modes' own oscillation.
_SPARE_DEGREES = {2: 24, 3: 12}


@dataclass(frozen=True)
class Meshed:
    """`broken` has the periodic space's elements, but no unknown shared between them."""

    mesh: Any
    plain: Any
    periodic: Any
    broken: Any
    regions: Array
    order: Array


@lru_cache(maxsize=4)
def meshed_space(space: Space, attempt: int) -> Meshed:
    # The highest order of curving at which the elements still hold a uniform field exactly.
    curving = space.order + (space.kind == "edge")
    mesh = build_mesh(space.geometry, space.sizes, curving, attempt)
    family = ngs.H1 if space.kind == "nodal" else ngs.HCurl
    plain, periodic = family(mesh, order=space.order), ngs.Periodic(family(mesh, order=space.order))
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


def _derivative(space: Space, field: Any) -> Any:
    return ngs.grad(field) if space.kind == "nodal" else ngs.curl(field)


def _element_matrices(meshed: Meshed, integrand: Any, region: int | None = None) -> Array:
    """(elements, n, n). Curved elements have rational integrands, and so get a finer rule."""
    where = {} if region is None else {"definedon": meshed.mesh.Materials(str(region))}
    form = ngs.BilinearForm(integrand * ngs.dx(bonus_intorder=2, **where)).Assemble()
    # The view does not keep the form alive, so it is copied here.
    entries, local = form.mat.AsVector().FV().NumPy(), meshed.broken.ndof // meshed.mesh.ne
    blocks = entries.reshape(-1, local, local)  # of the region's elements alone, if there is one
    return blocks[meshed.order] if region is None else blocks.copy()


def _tensor_terms(meshed: Meshed, space: Space) -> Iterator[Term]:
    size, regions = meshed.mesh.dim, meshed.regions[meshed.order]
    for region, form, component in space.components:
        if len(elements := np.flatnonzero(regions == region)):
            trial, test = (f if form == MASS else _derivative(space, f) for f in meshed.broken.TnT())
            tensor = ngs.CF(tuple(basis(size)[component].ravel().tolist()), dims=(size, size))
            blocks = _element_matrices(meshed, (tensor * trial) * test, region)
            yield Term(form, region, elements, blocks, component, transposed_sign(component, size))


def discretize(space: Space, attempt: int) -> Discretization:
    ngs.SetHeapSize(_HEAP_BYTES)
    meshed = meshed_space(space, attempt)
    mesh, order, lattice = meshed.mesh, meshed.order, space.geometry.lattice
    ids = [ngs.ElementId(ngs.VOL, int(number)) for number in order]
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

    trial, test = meshed.broken.TnT()
    stiffness = _element_matrices(meshed, _derivative(space, trial) * _derivative(space, test))
    mass = _element_matrices(meshed, trial * test)
    regions = meshed.regions[order]
    beyond = regions_beyond(hat_numbers(mesh)[order], vertices, regions)
    live, sheets = ~np.isin(regions, space.conductors), sheet_regions(meshed, space, beyond)
    elements = Elements(mesh, meshed.broken, ids, vertices, live, lattice, by_angle=bool(sheets.max() >= 0))
    areas = facet_areas((vertices @ lattice.matrix)[..., : mesh.dim]) * (beyond != regions[:, None])
    found = Discretization(
        space=space,
        regions=regions,
        volumes=np.array(ngs.Integrate(ngs.CF(1), mesh, order=2 * space.order, element_wise=True))[order],
        vertices=vertices,
        dofs=renumbered(dofs),
        shifts=shifts,
        stiffness=stiffness,
        mass=mass,
        faces=(),
        edges=no_edge_samples(dofs.shape[1]),
        surfaces={region: areas[regions == region].sum() for region in np.unique(regions).tolist()},
        opening=mesh.opening,
        terms=(*_tensor_terms(meshed, space), *surface_terms(meshed, space, beyond, sheets)),
        sheets=sheets,
    )
    if space.kind == "edge" or mesh.dim == 2:
        found = with_samples(elements, found)
    return with_joints(found) if space.parted else found


def _parts(space: Space, attempt: int, local: Array) -> tuple[Any, Any]:
    """The real and imaginary parts of the field with local coefficients (elements, n)."""
    meshed = meshed_space(space, attempt)
    fields = ngs.GridFunction(meshed.broken), ngs.GridFunction(meshed.broken)
    for field, part in zip(fields, (local.real, local.imag), strict=True):
        field.vec.FV().NumPy().reshape(-1, local.shape[1])[meshed.order] = part[: len(meshed.order)]
    return fields


def evaluate(space: Space, attempt: int, local: Array, points: Array) -> tuple[Array, Array]:
    """The field and its derivative (points, components, waves), and the region (points,).

    `local` is (elements, n, waves), and the points (points, 3) lie in the mesh.
    """
    meshed = meshed_space(space, attempt)
    mesh, vectors = meshed.mesh, space.geometry.lattice.matrix
    centre = sum((mirror.position - 0.25) * vectors[mirror.axis] for mirror in space.sizes.mirrors)
    found = mesh(*(points + 1e-10 * (centre - points)).T[: mesh.dim])
    # The search can lose a point on the border of two curved elements.
    for nudge in (1e-8, 1e-6, 1e-4):
        if (lost := found["nr"] < 0).any():
            steps = 9 * (centre - points[lost]) + np.array([0.7, -0.4, 0.5])
            found[lost] = mesh(*(points[lost] + nudge * steps).T[: mesh.dim])
    if (found["nr"] < 0).any():
        raise SolverError(f"the point {points[found['nr'] < 0][0]} lies outside the meshed cell")
    values = []
    for wave in range(local.shape[-1]):
        real, imaginary = (
            ngs.CF((part, _derivative(space, part)))(found)
            for part in _parts(space, attempt, local[..., wave])
        )
        values.append(real + 1j * imaginary)
    return np.stack(values, axis=-1), meshed.regions[found["nr"]]


def phased_means(space: Space, attempt: int, local: Array, k: Array) -> Array:
    """(regions, components, waves): each region's part in the mean of (field, derivative) exp(-ik·r)."""
    meshed = meshed_space(space, attempt)
    means = np.zeros((meshed.regions.max() + 1, 6 if space.kind == "edge" else 3, len(k)), complex)
    for wave, (kx, ky, kz) in enumerate(k.tolist()):
        real, imaginary = (
            ngs.CF((p, _derivative(space, p))) for p in _parts(space, attempt, local[..., wave])
        )
        field = (real + 1j * imaginary) * ngs.exp(-1j * (kx * ngs.x + ky * ngs.y + kz * ngs.z))
        for region in np.unique(meshed.regions):
            inside = meshed.mesh.Materials(str(region))
            means[region, :, wave] = ngs.Integrate(
                field, meshed.mesh, definedon=inside, order=space.order + 4
            )
    return means / abs(np.linalg.det(space.geometry.lattice.matrix))


def sample_surface(
    space: Space, attempt: int, vertices: Array, axis: int
) -> tuple[Array, Array, Array, Array]:
    """On the low face of `axis`, conductors included: each sample's element, its lattice coordinates, the
    shape functions (samples, 1 or 3, n), which are u in 2D and e in 3D, and its weight."""
    meshed, lattice = meshed_space(space, attempt), space.geometry.lattice
    ids = [ngs.ElementId(ngs.VOL, int(number)) for number in meshed.order]
    on_low_face = np.isclose(vertices[..., axis].min(axis=1), -0.5)
    elements = mirrored(Elements(meshed.mesh, meshed.broken, ids, vertices, on_low_face, lattice), space)
    face = face_samples(elements, axis, space.order + _SPARE_DEGREES[lattice.dimension])
    values = face.samples.values[:, : 1 if lattice.dimension == 2 else 3]
    return face.samples.elements, face.u, values, face.weights
