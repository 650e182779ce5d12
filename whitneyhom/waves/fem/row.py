"""A row of any cell, from finite elements. Its traces are the unknowns on the cell's surface."""

import numpy as np
from scipy.sparse import csr_array

from whitneyhom.arrays import Array
from whitneyhom.cell.cut import Cut
from whitneyhom.cell.media import Medium
from whitneyhom.cell.model import Polarization
from whitneyhom.waves.fem.condensation import Condensed, MeshedRow
from whitneyhom.waves.fem.discretization import Discretization
from whitneyhom.waves.fem.level_solver import FemSolver
from whitneyhom.waves.floquet import Floquet
from whitneyhom.waves.rows import LitRow

# Above this rate of decay, in nepers over a, a row of vacuum costs less than the modes that it saves.
_STEEPEST_MODE = 45.0
# A curved interface bulges a little past its vertices, so only this share of their depth is counted on.
_SURE_DEPTH = 0.8
# The share of the tolerance that the modes which are left out may use.
_MODE_SHARE = 0.01


def _clearance(mesh: Discretization, cut: Cut) -> float:
    """The depth of uniform matter behind the faces."""
    depths = (0.5 - np.abs(mesh.vertices[..., cut.axis]).max(axis=1)) * cut.spacing
    outermost = mesh.regions[depths.argmin()]
    if outermost in mesh.space.conductors:
        return 0.0
    return _SURE_DEPTH * float(depths[mesh.regions != outermost].min(initial=cut.spacing))


class MeshRows:
    def __init__(
        self,
        solver: FemSolver,
        cut: Cut,
        frequency: float,
        polarization: Polarization,
        oblique: bool,
        hidden_error: tuple[float, str],
    ) -> None:
        cell, mesh, omega = solver.cell, solver.mesh, 2 * np.pi * frequency
        self.contraction, self.hidden_error = solver.contraction, hidden_error
        self._surface = surface = solver.surface(cut.axis)
        faces = np.unique(mesh.dofs[mesh.shifts[..., cut.axis] == 1])
        energies = np.einsum("eii->ei", mesh.stiffness) + (1 + omega**2) * np.einsum("eii->ei", mesh.mass)
        scale = np.sqrt(np.bincount(mesh.dofs.ravel(), energies.ravel())[faces] / cut.area)
        phased = [axis for axis in cut.lateral if oblique and cut.lattice.matrix[axis, 1]]
        self._meshed = MeshedRow(cell, cut, solver.handle, mesh, omega, polarization, faces, scale, phased)
        media = cell.media(frequency)
        self._matter = Condensed(self._meshed, media)
        # A mode that is left out of the radiation condition has to cross the clearance twice to matter.
        nepers, clearance = -np.log(_MODE_SHARE * cell.tolerance) / 2, _clearance(mesh, cut)
        self._vacuum: Condensed | None = None
        if polarization == "3D" and nepers < _STEEPEST_MODE * clearance:
            densest = max(abs(media[region].index) for region in np.unique(mesh.regions[surface[0]]))
            self._decay = np.hypot(nepers / clearance, omega * densest)
        else:
            self._vacuum = Condensed(self._meshed, (Medium(),) * len(media))
            self._decay = 2 * nepers / cut.spacing

    def lit(self, angle: float) -> LitRow:
        meshed = self._meshed
        modes = Floquet.of(meshed.cut, meshed.omega, angle, meshed.polarization, self._decay)
        ky = modes.kt[0, 0]
        padding = self._vacuum.row(ky) if self._vacuum else None
        return LitRow(self._matter.row(ky), modes, self._moments(modes), padding)

    def _moments(self, modes: Floquet) -> Array:
        meshed, (elements, u, values, w) = self._meshed, self._surface
        values = values[:, -2:] * w[:, None, None]
        mesh, lateral = meshed.mesh, meshed.cut.lateral
        samples, local = np.nonzero(np.isin(mesh.dofs, meshed.faces)[elements])
        traces = np.searchsorted(meshed.faces, mesh.dofs[elements[samples], local])
        factors = meshed.bloch_factors(
            mesh.shifts[elements[samples], local][:, meshed.phased], modes.kt[0, 0]
        )
        waves = np.exp(-1j * u[:, lateral] @ meshed.cut.lattice.matrix[lateral, 1:] @ modes.kt.T)
        weights = modes.tangent.T if meshed.polarization == "3D" else np.ones((1, 1))
        shape = len(meshed.faces), len(u)
        moments = sum(
            csr_array((values[samples, component, local] * factors, (traces, samples)), shape)
            @ waves
            * weight
            for component, weight in enumerate(weights)
        )
        return np.asarray(moments).T / meshed.scale
