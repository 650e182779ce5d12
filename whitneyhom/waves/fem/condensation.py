"""A meshed cell, factorized once down to its faces, which then gives a row at any angle."""

from collections.abc import Callable
from dataclasses import dataclass
from functools import partial

import numpy as np
from scipy.sparse import csr_array

from whitneyhom.arrays import Array
from whitneyhom.cell.cut import Cut
from whitneyhom.cell.media import Media, are_reciprocal, conductors
from whitneyhom.cell.model import Cell, Polarization
from whitneyhom.waves.fem import memory
from whitneyhom.waves.fem.discretization import Discretization
from whitneyhom.waves.fem.dissection import dissect
from whitneyhom.waves.fem.frontal import factorize
from whitneyhom.waves.fem.mesh_handle import MeshHandle
from whitneyhom.waves.fem.operator import WaveOperator, incidence, numbered
from whitneyhom.waves.fem.terms import free_coefficients, term_coefficients, vector_fields
from whitneyhom.waves.rows import Row

# With its faces kept at zero a cell resonates, at frequencies as round as ½ if it is empty. A few inner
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
    """The mesh filled with these media."""

    def __init__(self, meshed: MeshedRow, media: Media) -> None:
        self._meshed, self._media, mesh = meshed, media, meshed.mesh
        keep = self._number_unknowns()
        operator = WaveOperator(mesh, meshed.polarization, conductors(media), self._dofs)
        coefficients = term_coefficients(operator.terms, media, meshed.omega, meshed.polarization)
        dissection = dissect(incidence(self._dofs, operator.unknowns), keep)
        # Gluing and eliminating take three complex copies of the Schur complement.
        beside = max(2 * memory.sparse_bytes(mesh, coefficients.dtype), 3 * 16 * len(keep) ** 2)
        symmetric = are_reciprocal(media)
        memory.require(
            dissection.memory(coefficients.dtype, symmetric) + beside, meshed.cell, operator.unknowns
        )
        self._factorization = factorize(operator.periodic_matrix(coefficients), dissection, symmetric)

    def _number_unknowns(self) -> Array:
        """Unglue the surface and the phased sides. Returns the unknowns to keep, and notes their places."""
        meshed, mesh = self._meshed, self._meshed.mesh
        count = int(mesh.dofs.max()) + 1
        sided = mesh.dofs + count * mesh.shifts[..., meshed.cut.axis].astype(int)
        # A conductor is a wall only on the side of a joint that it touches.
        free = free_coefficients(mesh, sided, conductors(self._media), meshed.polarization)
        traces = np.array([meshed.faces, meshed.faces + count])[:: -1 if meshed.cut.reversed else 1]
        self._absent = ~np.isin(traces, sided[free])

        shifts = mesh.shifts[..., meshed.phased]
        keys = sided + 2 * count * (shifts @ 2 ** np.arange(len(meshed.phased)))
        self._dofs, first = numbered(keys, free), np.unique(keys[free], return_index=True)[1]
        sides = np.setdiff1d(sided[free & shifts.any(axis=-1)], traces)
        inner = np.setdiff1d(sided[free[:, 0], 0], np.append(traces, sides))
        pins = inner[np.unique(np.linspace(0, len(inner) - 1, min(_PINS, len(inner))).astype(int))]
        glued = np.concatenate([traces.ravel(), pins, sides])
        place = np.full(2 * count, -1)
        place[glued] = np.arange(len(glued))
        places = place[sided[free][first]]
        keep = np.flatnonzero(places >= 0)
        self._places, self._shifts = places[keep], shifts[free][first][keep]
        self._sizes = len(glued) - len(sides), len(glued)
        return keep

    def row(self, ky: float) -> tuple[Row, Callable[[Array], Array]]:
        """With what takes its unknowns (unknowns, waves) to the local coefficients (elements, n, waves)."""
        meshed, (retained, glued) = self._meshed, self._sizes
        scale = np.concatenate([meshed.scale, meshed.scale, np.ones(glued - 2 * len(meshed.scale))])
        factors = meshed.bloch_factors(self._shifts, ky) / scale[self._places]
        gluing = csr_array((factors, (np.arange(len(factors)), self._places)), (len(factors), glued))
        matrix = (gluing.conj().T / meshed.cut.area) @ self._factorization.schur @ gluing
        sides = np.linalg.solve(matrix[retained:, retained:], matrix[retained:, :retained])
        matrix = matrix[:retained, :retained] - matrix[:retained, retained:] @ sides

        def local(states: Array) -> Array:
            whole = self._factorization.extend(gluing @ np.vstack([states, -sides @ states]))
            return np.where(self._dofs[..., None] >= 0, whole[self._dofs], 0)

        def fields(states: Array, points: Array) -> Array:
            return meshed.cut.turned_field(partial(self._fields, local(states)), points)

        absent = {"hidden" if meshed.polarization == "Hz" else "shorted": self._absent}
        return Row(matrix, len(meshed.faces), fields, **absent), local

    def _fields(self, local: Array, points: Array) -> Array:
        meshed = self._meshed
        values, regions = meshed.handle.evaluate(local, points)
        return vector_fields(values, regions, self._media, meshed.omega, meshed.polarization)
