"""The static cell problems, by scalar potentials that rise by 1 along one lattice vector.

A potential's energy gives its flux, so the result converges twice as fast as the field.
"""

from collections.abc import Callable
from dataclasses import dataclass

import numpy as np

from whitneyhom.arrays import Array
from whitneyhom.cell.media import conductors
from whitneyhom.cell.model import Cell, Polarization
from whitneyhom.waves.fem import memory
from whitneyhom.waves.fem.conductors import bodies, has_closed_loops
from whitneyhom.waves.fem.discretization import Discretization
from whitneyhom.waves.fem.dissection import dissect
from whitneyhom.waves.fem.frontal import factorize
from whitneyhom.waves.fem.mesh_handle import MeshHandle
from whitneyhom.waves.fem.operator import assemble, gather_matrix, incidence
from whitneyhom.waves.interface import SHORTED, Statics

LOOPS = (
    "A perfect conductor forms a closed loop, whose persistent current the static problem leaves out, so μ "
    "is given as NaN; use a small frequency such as 0.01 instead."
)


@dataclass(frozen=True)
class _Problems:
    """For e or for h: the lattice axes solved, the mean flux densities (problems, 3), and the field
    (points, 3, problems) at given points."""

    axes: list[int]
    means: Array
    field: Callable[[Array], Array]


def solve_statics(
    cell: Cell, handle: MeshHandle, mesh: Discretization, polarization: Polarization
) -> Statics:
    media = cell.media(0.0)
    metal = np.isin(mesh.regions, conductors(media))
    weights = np.where(metal, 0, np.array([medium.eps for medium in media])[mesh.regions])
    weights = weights if weights.imag.any() else weights.real
    parts: list[tuple[int, _Problems]] = []
    gaps = []
    if polarization != "Ez":
        parts.append((0, _electric(cell, handle, mesh, weights, metal)))
        gaps += [SHORTED] * (len(parts[0][1].axes) < cell.lattice.dimension)
    elif metal.any():
        gaps.append(SHORTED)
    else:
        parts.append((0, _along_z(handle, mesh, weights, ~metal)))
    if polarization == "Hz":
        parts.append((3, _along_z(handle, mesh, np.ones(len(metal)), _open(mesh, metal))))
    elif polarization == "3D" and metal.any() and has_closed_loops(mesh, metal):
        gaps.append(LOOPS)
    else:
        parts.append((3, _magnetic(cell, handle, mesh, metal)))

    def placed(values: Array, first: int) -> Array:
        """From three components to six, on the last axis but one."""
        return np.concatenate([values, 0 * values] if first == 0 else [0 * values, values], axis=-2)

    return Statics(
        applied=np.array([first + axis for first, part in parts for axis in part.axes], int),
        means=np.hstack([placed(part.means.T, first) for first, part in parts]).T,
        fields=lambda points: np.concatenate(
            [placed(part.field(points), first) for first, part in parts], axis=-1
        ),
        gaps=tuple(gaps),
    )


def _open(mesh: Discretization, metal: Array) -> Array:
    """(elements,): outside the conductors, and not in a cavity that they enclose."""
    space = bodies(mesh, ~metal)
    endless = [body for body, windings in enumerate(space.windings) if windings.any()]
    return ~metal & np.isin(space.label[mesh.dofs[:, 0]], endless)


def _along_z(handle: MeshHandle, mesh: Discretization, weights: Array, filled: Array) -> _Problems:
    """In 2D a static field along z is uniform wherever it reaches."""
    local = np.zeros((*mesh.dofs.shape, 1))
    local[filled, :3] = 1
    mean = (weights * mesh.volumes)[filled].sum() / abs(np.linalg.det(mesh.space.geometry.lattice.matrix))
    return _Problems(
        [2],
        np.array([[0, 0, mean]]),
        lambda points: handle.evaluate(local, points)[0][:, :1] * np.eye(3)[:, 2:],
    )


def _electric(
    cell: Cell, handle: MeshHandle, mesh: Discretization, weights: Array, metal: Array
) -> _Problems:
    """Each conductor floats at one potential. A field along a conductor that never ends is shorted out."""
    corners, wires = mesh.vertices.shape[1], bodies(mesh, metal)
    shorted = np.abs(np.vstack([np.zeros((1, 3)), *wires.windings])).sum(axis=0)
    unknown = np.arange(len(wires.label))
    unknown[mesh.dofs[metal, corners:]] = -1
    unknown[wires.label >= 0] = len(unknown) + wires.label[wires.label >= 0]
    unknown[unknown == unknown[mesh.dofs[0, 0]]] = -1  # the ground
    rises = mesh.shifts - wires.cell[mesh.dofs]
    axes = [axis for axis in range(cell.lattice.dimension) if not shorted[axis]]
    return _potentials(cell, handle, mesh, weights, unknown[mesh.dofs], rises, axes)


def _magnetic(cell: Cell, handle: MeshHandle, mesh: Discretization, metal: Array) -> _Problems:
    """Conductors expel the field, and carry no net current. Without them it is uniform."""
    axes, lattice = list(range(cell.lattice.dimension)), cell.lattice.matrix
    if not metal.any():
        uniform = np.linalg.inv(lattice)[:, axes]
        return _Problems(axes, uniform.T, lambda points: np.tile(uniform, (len(points), 1, 1)))
    space = bodies(mesh, ~metal)
    grounds = [np.argmax(space.label == body) for body in range(len(space.windings))]
    dofs = np.where(metal[:, None] | np.isin(mesh.dofs, grounds), -1, mesh.dofs)
    return _potentials(cell, handle, mesh, 1.0 * ~metal, dofs, mesh.shifts, axes)


def _potentials(
    cell: Cell,
    handle: MeshHandle,
    mesh: Discretization,
    weights: Array,
    dofs: Array,
    rises: Array,
    axes: list[int],
) -> _Problems:
    """Solves div(weight grad φ) = 0 for φ = unknowns (`dofs`, -1 for none) + `rises` on the vertices."""
    corners, lattice = mesh.vertices.shape[1], cell.lattice.matrix
    dofs = np.where(weights[:, None] == 0, -1, dofs)
    dofs[dofs >= 0] = np.unique(dofs[dofs >= 0], return_inverse=True)[1]
    unknowns = int(dofs.max()) + 1
    blocks = weights[:, None, None] * mesh.stiffness
    local = np.zeros((*dofs.shape, len(axes)), blocks.dtype)
    local[:, :corners] = rises[:, :corners, axes]
    if axes:
        dissection, gather = dissect(incidence(dofs, unknowns)), gather_matrix(dofs, unknowns)
        memory.require(dissection.memory(blocks.dtype) + 3 * blocks.nbytes, cell, unknowns)
        loads = gather.T @ (blocks @ local).reshape(-1, len(axes))
        local -= (gather @ factorize(assemble(blocks, dofs, unknowns), dissection).solve(loads)).reshape(
            local.shape
        )
    fluxes = np.einsum("eni,enj->ij", local, blocks @ local)
    local[weights == 0] = 0

    def field(points: Array) -> Array:
        gradient = np.zeros((len(points), 3, len(axes)), complex)
        if axes:
            gradient[:, : cell.lattice.dimension] = handle.evaluate(local, points)[0][:, 1:]
        return gradient

    return _Problems(axes, fluxes @ lattice[axes] / abs(np.linalg.det(lattice)), field)
