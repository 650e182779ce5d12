"""A meshed cell, factorized once down to its faces, which then gives a row at any angle."""

from dataclasses import dataclass

import numpy as np
from scipy.sparse import csr_array

from whitneyhom.arrays import Array
from whitneyhom.cell.cut import Cut
from whitneyhom.cell.model import Cell, Polarization
from whitneyhom.errors import SolverError
from whitneyhom.slab.rows import Row
from whitneyhom.waves import plane
from whitneyhom.waves.fem import memory
from whitneyhom.waves.fem.discretization import Discretization
from whitneyhom.waves.fem.dissection import dissect
from whitneyhom.waves.fem.frontal import factorize
from whitneyhom.waves.fem.mesh_handle import MeshHandle
from whitneyhom.waves.fem.operator import assemble, incidence

# With its faces held at zero a cell resonates, at frequencies as round as ½ if it is empty. A few inner
# unknowns are therefore kept with the faces. That moves those resonances to frequencies of no significance,
# and to other ones on each level, so that refinement would expose one that was hit.
_PINS = 12


@dataclass(frozen=True)
class MeshedRow:
    """`faces` (traces,) lists the periodic unknowns on the surface; times `scale` they are the row's traces.

    `phased` lists the lattice vectors in the surface whose Bloch factor depends on the angle.
    """

    cell: Cell
    cut: Cut
    handle: MeshHandle
    mesh: Discretization
    omega: float
    polarization: Polarization
    faces: Array
    scale: Array
    phased: list[int]

    def bloch_factors(self, shifts: Array, ky: float) -> Array:
        """For shifts (..., phased). They are real at normal incidence, which quarters the work."""
        phases = shifts @ (ky * self.cut.lattice.matrix[self.phased, 1])
        return np.exp(1j * phases) if phases.any() else np.ones(phases.shape)


class Condensed:
    """The mesh filled with these permittivities (regions,)."""

    def __init__(self, meshed: MeshedRow, permittivities: Array) -> None:
        self._meshed, mesh = meshed, meshed.mesh
        self._live = np.isfinite(permittivities)
        kind: Polarization = "Hz" if meshed.polarization == "Hz" else "Ez"
        if not permittivities.imag.any():
            permittivities = permittivities.real
        alphas, betas = plane.coefficients(kind, np.where(self._live, permittivities, 1))
        self._alphas = alphas * self._live
        keep = self._number_unknowns()
        unknowns = int(self._dofs.max()) + 1
        dissection = dissect(incidence(self._dofs, unknowns), keep)
        sparse = 2 * mesh.mass.size * (alphas.itemsize + 4)
        # Gluing and eliminating take three complex copies of the Schur complement.
        memory.require(
            dissection.memory(alphas.dtype) + max(sparse, 48 * len(keep) ** 2), meshed.cell, unknowns
        )
        blocks = mesh.stiffness * self._alphas[mesh.regions, None, None]
        blocks -= mesh.mass * (meshed.omega**2 * betas * self._live)[mesh.regions, None, None]
        matrix = assemble(blocks, self._dofs, unknowns)
        del blocks
        self._factorization = factorize(matrix, dissection)

    def _number_unknowns(self) -> Array:
        """Unglue the surface and the phased sides. Returns the unknowns to keep, and notes their places."""
        meshed, mesh = self._meshed, self._meshed.mesh
        count, live = int(mesh.dofs.max()) + 1, self._live[mesh.regions]
        behind = mesh.shifts[..., meshed.cut.axis].astype(int)
        sided = mesh.dofs + count * behind
        # Tangential e vanishes on a conductor, but only on the side of a joint that the conductor touches.
        held = np.broadcast_to(live[:, None], sided.shape)
        if meshed.polarization != "Hz":
            held = ~np.isin(sided, sided[~live])
        if not held.any():
            raise SolverError("the perfect conductor fills the whole cell")
        traces = np.array([meshed.faces, meshed.faces + count])[:: -1 if meshed.cut.reversed else 1]
        self._absent = ~np.isin(traces, sided[held])

        shifts = mesh.shifts[..., meshed.phased]
        keys = sided + 2 * count * (shifts @ 2 ** np.arange(len(meshed.phased)))
        _, first, numbers = np.unique(keys[held], return_index=True, return_inverse=True)
        self._dofs = np.full(sided.shape, -1)
        self._dofs[held] = numbers

        sides = np.setdiff1d(sided[held & shifts.any(axis=-1)], traces)
        inner = np.setdiff1d(sided[held[:, 0], 0], np.append(traces, sides))
        pins = inner[np.unique(np.linspace(0, len(inner) - 1, min(_PINS, len(inner))).astype(int))]
        glued = np.concatenate([traces.ravel(), pins, sides])
        place = np.full(2 * count, -1)
        place[glued] = np.arange(len(glued))
        places = place[sided[held][first]]
        keep = np.flatnonzero(places >= 0)
        self._places, self._shifts = places[keep], shifts[held][first][keep]
        self._sizes = len(glued) - len(sides), len(glued)
        return keep

    def row(self, ky: float) -> Row:
        meshed, (retained, glued) = self._meshed, self._sizes
        scale = np.concatenate([meshed.scale, meshed.scale, np.ones(glued - 2 * len(meshed.scale))])
        factors = meshed.bloch_factors(self._shifts, ky) / scale[self._places]
        gluing = csr_array((factors, (np.arange(len(factors)), self._places)), (len(factors), glued))
        matrix = (gluing.conj().T / meshed.cut.area) @ self._factorization.schur @ gluing
        sides = np.linalg.solve(matrix[retained:, retained:], matrix[retained:, :retained])
        matrix = matrix[:retained, :retained] - matrix[:retained, retained:] @ sides

        def fields(states: Array, points: Array) -> Array:
            return self._fields(gluing @ np.vstack([states, -sides @ states]), points)

        if meshed.polarization == "Hz":
            return Row(matrix, len(meshed.faces), fields, hidden=self._absent)
        return Row(matrix, len(meshed.faces), fields, shorted=self._absent)

    def _fields(self, kept: Array, points: Array) -> Array:
        meshed = self._meshed
        local = np.where(self._dofs[..., None] >= 0, self._factorization.extend(kept)[self._dofs], 0)
        values, regions = meshed.handle.evaluate(local, points)
        values *= self._live[regions, None, None]
        if meshed.polarization == "3D":
            return values * np.repeat([1, -1j / meshed.omega], 3)[:, None]
        fluxes = self._alphas[regions, None, None] * values
        return plane.vector_fields(
            meshed.polarization, meshed.omega, values[:, 0], fluxes[:, 1], fluxes[:, 2]
        )
