"""The static cell problems, by scalar potentials that rise by 1 along one lattice vector.

A potential's energy gives its flux, so the result converges twice as fast as the field.
"""

from collections.abc import Callable
from dataclasses import dataclass, replace

import numpy as np

from whitneyhom.arrays import Array
from whitneyhom.cell.media import conductors
from whitneyhom.cell.model import Cell, Polarization
from whitneyhom.waves import memory
from whitneyhom.waves.fem.space.components import split
from whitneyhom.waves.fem.space.conductors import bodies, has_closed_loops
from whitneyhom.waves.fem.space.discretization import STIFFNESS, Discretization, numbered
from whitneyhom.waves.fem.space.jumps import split_dofs
from whitneyhom.waves.fem.space.mesh_handle import MeshHandle
from whitneyhom.waves.fem.space.operator import assemble, gather_matrix, incidence
from whitneyhom.waves.fem.space.terms import on_surfaces
from whitneyhom.waves.interface import LOOPS, SHORTED, Statics
from whitneyhom.waves.sparse.dissection import dissect
from whitneyhom.waves.sparse.frontal import factorize


@dataclass(frozen=True)
class _Problems:
    """The solved static problems of one field, e or h.

    axes: the lattice vector along which each problem's potential rises.
    means: (problems, 3), the mean flux densities.
    field: gives the field (points, 3, problems) at given points.
    """

    axes: list[int]
    means: Array
    field: Callable[[Array], Array]


def solve_statics(
    cell: Cell, handle: MeshHandle, mesh: Discretization, polarization: Polarization
) -> Statics:
    """The static problems of one polarization, on the whole cell's `mesh`.

    Any sheet that conducts is an equipotential, but only a perfect one keeps the magnetic field out.
    """
    media, dimension = cell.media(0.0), cell.lattice.dimension
    metal, perfect = np.isin(mesh.regions, conductors(media)), np.isin(mesh.sheets, conductors(media))
    sheets = [region for region, medium in enumerate(media) if medium.is_conductor or medium.conductance]
    eps, mu = np.array([np.zeros((2, 3, 3)) if m.is_conductor else m.tensors for m in media]).swapaxes(0, 1)
    split_mesh = replace(mesh, dofs=numbered(split_dofs(mesh, conductors(media)))) if perfect.any() else mesh
    parts: list[tuple[int, _Problems]] = []
    remarks = []
    if polarization != "Ez":
        parts.append((0, _electric(cell, handle, mesh, eps, metal, sheets)))
        remarks += [SHORTED] * (len(parts[0][1].axes) < dimension)
    elif metal.any() or np.isin(mesh.sheets, sheets).any():
        remarks.append(SHORTED)
    else:
        parts.append((0, _along_z(handle, mesh, eps, ~metal)))
    if polarization == "Hz":
        parts.append((3, _along_z(handle, mesh, mu, _open(split_mesh, metal))))
    elif not (metal.any() or perfect.any()) and (mu[mesh.regions] == mu[mesh.regions[0]]).all():
        parts.append((3, _uniform(cell, mu[mesh.regions[0]])))
    elif dimension == 3 and has_closed_loops(mesh, metal, perfect, bodies(split_mesh, ~metal)):
        remarks.append(LOOPS)
    else:
        parts.append((3, _magnetic(cell, handle, split_mesh, mu, metal)))

    def placed(values: Array, first: int) -> Array:
        """The three components of e or h among all six, from index `first` on the last axis but one."""
        return np.concatenate([values, 0 * values] if first == 0 else [0 * values, values], axis=-2)

    return Statics(
        applied=np.array([first + axis for first, part in parts for axis in part.axes], int),
        means=np.hstack([placed(part.means.T, first) for first, part in parts]).T,
        fields=lambda points: np.concatenate(
            [placed(part.field(points), first) for first, part in parts], axis=-1
        ),
        remarks=tuple(remarks),
    )


def _open(mesh: Discretization, metal: Array) -> Array:
    """(elements,): outside the conductors, and not in a cavity that they enclose."""
    space = bodies(mesh, ~metal)
    endless = [body for body, windings in enumerate(space.windings) if windings.any()]
    return ~metal & np.isin(space.label[mesh.dofs[:, 0]], endless)


def _along_z(handle: MeshHandle, mesh: Discretization, tensors: Array, filled: Array) -> _Problems:
    """The problem of a 2D cell's field along z, which is uniform in the elements `filled` and 0 elsewhere."""
    local = np.zeros((*mesh.dofs.shape, 1))
    local[filled, :3] = 1
    total = (tensors[mesh.regions, 2, 2] * mesh.volumes)[filled].sum()
    mean = total / abs(np.linalg.det(mesh.space.geometry.lattice.matrix))
    return _Problems(
        [2],
        np.array([[0, 0, mean]]),
        lambda points: handle.evaluate(local, points)[0][:, :1] * np.eye(3)[:, 2:],
    )


def _electric(
    cell: Cell, handle: MeshHandle, mesh: Discretization, eps: Array, metal: Array, sheets: list[int]
) -> _Problems:
    """The electric problems, in which each conductor floats at one potential.

    An axis along which a conductor never ends has no problem, since the field is shorted out.
    """
    corners, wires = mesh.vertices.shape[1], bodies(mesh, metal, np.isin(mesh.sheets, sheets))
    shorted = np.abs(np.vstack([np.zeros((1, 3)), *wires.windings])).sum(axis=0)
    unknown = np.arange(len(wires.label))
    unknown[mesh.dofs[:, corners:][(metal[:, None] | on_surfaces(mesh, sheets))[:, corners:]]] = -1
    unknown[wires.label >= 0] = len(unknown) + wires.label[wires.label >= 0]
    unknown[unknown == unknown[mesh.dofs[0, 0]]] = -1  # the ground
    rises = mesh.shifts - wires.cell[mesh.dofs]
    axes = [axis for axis in range(cell.lattice.dimension) if not shorted[axis]]
    return _potentials(cell, handle, mesh, eps, unknown[mesh.dofs], rises, axes)


def _uniform(cell: Cell, mu: Array) -> _Problems:
    """The magnetic problems of a cell with the same μ everywhere, whose fields are uniform."""
    axes = list(range(cell.lattice.dimension))
    uniform = np.linalg.inv(cell.lattice.matrix)[:, axes]
    return _Problems(axes, (mu @ uniform).T, lambda points: np.tile(uniform, (len(points), 1, 1)))


def _magnetic(cell: Cell, handle: MeshHandle, mesh: Discretization, mu: Array, metal: Array) -> _Problems:
    """The magnetic problems, in which conductors expel the field and carry no net current."""
    space = bodies(mesh, ~metal)
    grounds = [np.argmax(space.label == body) for body in range(len(space.windings))]
    dofs = np.where(np.isin(mesh.dofs, grounds), -1, mesh.dofs)
    return _potentials(cell, handle, mesh, mu, dofs, mesh.shifts, list(range(cell.lattice.dimension)))


def _element_matrices(mesh: Discretization, tensors: Array) -> Array:
    """(elements, n, n): ∫ grad·(tensor grad), for each region's tensor (regions, size, size)."""
    table = np.array([split(tensor) for tensor in tensors])
    table = table if table.imag.any() else table.real
    blocks = table[mesh.regions, 0, None, None] * mesh.stiffness
    for term in mesh.terms:
        if term.form == STIFFNESS:
            blocks[term.elements] += table[term.region, term.component] * term.blocks
    return blocks


def _potentials(
    cell: Cell,
    handle: MeshHandle,
    mesh: Discretization,
    tensors: Array,
    dofs: Array,
    rises: Array,
    axes: list[int],
) -> _Problems:
    """Solves div(tensor grad φ) = 0 for φ = unknowns (`dofs`, -1 for none) + `rises` on the vertices."""
    corners, lattice = mesh.vertices.shape[1], cell.lattice.matrix
    tensors = tensors[:, : corners - 1, : corners - 1]
    empty = np.abs(tensors).sum(axis=(1, 2))[mesh.regions] == 0
    symmetric = bool((tensors == tensors.mT).all())
    dofs = numbered(dofs, (dofs >= 0) & ~empty[:, None])
    unknowns, blocks = int(dofs.max()) + 1, _element_matrices(mesh, tensors)
    local = np.zeros((*dofs.shape, len(axes)), blocks.dtype)
    local[:, :corners] = rises[:, :corners, axes]
    if axes:
        dissection, gather = dissect(incidence(dofs, unknowns)), gather_matrix(dofs, unknowns)
        memory.require(dissection.memory(blocks.dtype, symmetric) + 3 * blocks.nbytes, cell, unknowns)
        factors = factorize(assemble(blocks, dofs, unknowns), dissection, symmetric)
        local -= (gather @ factors.solve(gather.T @ (blocks @ local).reshape(-1, len(axes)))).reshape(
            local.shape
        )
    fluxes = np.einsum("eni,enj->ji", local, blocks @ local)
    local[empty] = 0

    def field(points: Array) -> Array:
        gradient = np.zeros((len(points), 3, len(axes)), complex)
        if axes:
            gradient[:, : cell.lattice.dimension] = handle.evaluate(local, points)[0][:, 1:]
        return gradient

    return _Problems(axes, fluxes @ lattice[axes] / abs(np.linalg.det(lattice)), field)
