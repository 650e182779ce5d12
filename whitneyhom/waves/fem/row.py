"""A row of any cell, from finite elements. Its traces are the unknowns on the cell's surface."""

from collections.abc import Callable, Iterator
from functools import cache

import numpy as np
from scipy.sparse import csr_array

from whitneyhom.arrays import Array
from whitneyhom.cell.cut import Cut
from whitneyhom.cell.model import Cell, Polarization
from whitneyhom.errors import OutOfReach
from whitneyhom.meshing import isolation
from whitneyhom.slab.chain import Layer
from whitneyhom.waves.fem.condensation import Condensed, MeshedRow
from whitneyhom.waves.fem.discretization import Discretization
from whitneyhom.waves.fem.engine import FemEngine, FemSolver
from whitneyhom.waves.fem.surface_corners import with_surface_corners, without_strip
from whitneyhom.waves.floquet import Floquet

# Above this rate of decay, in nepers over a, a row of vacuum costs less than the modes that it saves.
_STEEPEST_MODE = 45.0
Surface = tuple[Array, Array, Array]


def _clearance(mesh: Discretization, cut: Cut) -> float:
    """The depth of uniform matter behind the faces. A curved interface bulges a little past its vertices."""
    depths = (0.5 - np.abs(mesh.vertices[..., cut.axis]).max(axis=1)) * cut.spacing
    outermost = mesh.regions[depths.argmin()]
    if outermost in mesh.space.conductors:
        return 0.0
    return 0.8 * float(depths[mesh.regions != outermost].min(initial=cut.spacing))


class MeshLevel:
    def __init__(
        self,
        solver: FemSolver,
        cut: Cut,
        frequency: float,
        polarization: Polarization,
        oblique: bool,
        surface: Surface,
        hidden_error: tuple[float, str],
    ) -> None:
        cell, mesh, omega = solver.cell, solver.mesh, 2 * np.pi * frequency
        self.contraction, self.hidden_error = solver.contraction, hidden_error
        self._surface = surface
        faces = np.unique(mesh.dofs[mesh.shifts[..., cut.axis] == 1])
        energies = np.einsum("eii->ei", mesh.stiffness) + (1 + omega**2) * np.einsum("eii->ei", mesh.mass)
        scale = np.sqrt(np.bincount(mesh.dofs.ravel(), energies.ravel())[faces] / cut.area)
        phased = [axis for axis in cut.lateral if oblique and cut.lattice.matrix[axis, 1]]
        self._meshed = MeshedRow(cell, cut, solver.handle, mesh, omega, polarization, faces, scale, phased)
        permittivities = cell.permittivities(frequency)
        self._matter = Condensed(self._meshed, permittivities)
        # A mode that is left out of the radiation condition has to cross the clearance twice to matter.
        nepers, clearance = np.log(100 / cell.tolerance) / 2, _clearance(mesh, cut)
        self._vacuum: Condensed | None = None
        if polarization == "3D" and nepers < _STEEPEST_MODE * clearance:
            densest = np.abs(permittivities[mesh.regions[surface[0]]]).max()
            self._decay = np.hypot(nepers / clearance, omega * np.sqrt(densest))
        else:
            self._vacuum = Condensed(self._meshed, np.ones(len(permittivities)))
            self._decay = 2 * nepers / cut.spacing

    def layer(self, angle: float) -> Layer:
        meshed = self._meshed
        modes = Floquet.of(meshed.cut, meshed.omega, angle, meshed.polarization, self._decay)
        ky = modes.kt[0, 0]
        padding = self._vacuum.row(ky) if self._vacuum else None
        return Layer(self._matter.row(ky), modes, self._moments(modes), padding)

    def _moments(self, modes: Floquet) -> Array:
        meshed, (elements, u, values) = self._meshed, self._surface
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


class MeshLevels:
    def __init__(self, cell: Cell, cut: Cut) -> None:
        self._engine, self._cut = FemEngine(cell), cut
        graded = with_surface_corners(cell, cut)
        self._graded = FemEngine(graded) if graded else None
        self._surface: Callable[[FemSolver], Surface] = cache(self._sample)

    def _sample(self, solver: FemSolver) -> Surface:
        where = solver.handle.space, solver.handle.attempt, solver.mesh.vertices, self._cut.axis
        return isolation.call("whitneyhom.waves.fem.surface:sample_surface", *where)

    def levels(self, frequency: float, polarization: Polarization, oblique: bool) -> Iterator[MeshLevel]:
        """A cell that cannot be meshed with the corners of its surface is solved without grading there."""
        if self._graded:
            try:
                next(self._graded.solvers(frequency, polarization))
            except OutOfReach:
                self._graded = None
        named = without_strip if self._graded else str
        try:
            for solver in (self._graded or self._engine).solvers(frequency, polarization):
                error, cause = solver.unresolved(frequency)
                surface, hidden = self._surface(solver), (error, named(cause))
                yield MeshLevel(solver, self._cut, frequency, polarization, oblique, surface, hidden)
        except OutOfReach as obstacle:
            raise OutOfReach(named(str(obstacle))) from None
