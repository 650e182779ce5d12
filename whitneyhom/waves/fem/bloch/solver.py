"""The Bloch waves of any directions on one mesh, put together from those of its sectors."""

from collections.abc import Sequence

import numpy as np

from whitneyhom.cell.model import Cell, Direction, Polarization
from whitneyhom.cell.symmetry import symmetry_of
from whitneyhom.errors import OutOfReach, SolverError
from whitneyhom.waves.copies import joined
from whitneyhom.waves.fem.bloch.factors import LastFactorization
from whitneyhom.waves.fem.bloch.sector_solver import LARGEST_GAIN, SectorSolver
from whitneyhom.waves.fem.bloch.sources import Entry, Sources
from whitneyhom.waves.fem.mirrors.sector import Sector
from whitneyhom.waves.fem.space.discretization import Discretization
from whitneyhom.waves.fem.space.mesh_handle import MeshHandle
from whitneyhom.waves.fem.space.operator import WaveOperator
from whitneyhom.waves.interface import Opaque, WavePairs

# The residual that is accepted, as a share of the tolerance.
_RESIDUAL = 0.1
# In a reciprocal cell an eigenvalue's error is quadratic in the residual, so probes need less.
_PROBE_RESIDUAL = 3e-3
# The accepted residual stays above rounding, and low enough to tell true waves from false ones.
_RESIDUAL_RANGE = 1e-10, 2e-3

_CLOSED = "a conductor closes the cell, so that no wave gets through"

Outcome = list[Entry] | SolverError


def _require_open_edges(operator: WaveOperator, directions: Sequence[Direction]) -> None:
    """Raise OutOfReach if a conductor covers an edge of the cell along which these waves have a field.

    The coarse field along that edge would be zero, and ζ infinite.
    """
    edges = operator.mesh.edges
    felt = (
        np.abs(edges.samples.values[:, 0] * (operator.dofs[edges.samples.elements] >= 0)).sum(axis=1) > 1e-9
    )
    for axis in range(3) if operator.polarization == "3D" else [2]:
        is_transverse = any(np.delete(direction, axis).any() for direction in directions)
        if is_transverse and not felt[(edges.axes == axis) & (edges.kinds == 0)].any():
            raise OutOfReach(
                f"a perfect conductor covers the cell's edges along {'xyz'[axis]}, from which the coarse "
                "fields are taken; move the inclusions away from the cell's corners, or use method: face"
            )


class BlochSolver:
    """The Bloch waves of one polarization on one mesh, which may be the part between the cell's mirrors."""

    def __init__(
        self,
        cell: Cell,
        handle: MeshHandle,
        mesh: Discretization,
        polarization: Polarization,
        last: LastFactorization,
    ) -> None:
        self.cell = cell
        self.operator = WaveOperator(mesh, polarization, mesh.space.conductors)
        self._sources = Sources(self.operator, symmetry_of(cell))
        self._sectors = SectorSolver(cell, handle, self.operator, last)
        self._errors: dict[float, float] = {}
        if cell.method == "whitney":
            _require_open_edges(self.operator, cell.basis.directions)

    def solve(
        self, frequencies: Sequence[float], directions: Sequence[Direction], probe: bool
    ) -> list[Outcome]:
        """For each frequency, the waves of each direction. With `probe`, only the phases need be accurate."""
        residual = float(np.clip(_RESIDUAL * self.cell.tolerance, *_RESIDUAL_RANGE))
        if probe and self.operator.is_symmetric:
            residual = min(_PROBE_RESIDUAL, np.sqrt(residual))
        outcomes = self._waves(frequencies, directions, residual)
        if not probe:
            self._errors |= self._sectors.errors
        return outcomes

    def reduction_error(self, frequency: float) -> float:
        """The relative error that the waves' residuals leave in ζ, which two levels may have in common.

        Only a full solve can pass the bound, where its waves are steep or barely reach the cell's edges. An
        error of that size differs from level to level, and so shows in the usual estimate.
        """
        return min(self._errors.get(frequency, 0.0), LARGEST_GAIN * _RESIDUAL * self.cell.tolerance)

    def _waves(
        self, frequencies: Sequence[float], directions: Sequence[Direction], residual: float
    ) -> list[Outcome]:
        sources = [self._sources.of(direction) for direction in directions]
        sectors = dict.fromkeys(source.sector for each in sources for source in each)
        closed: dict[Sector, Entry] = {s: Opaque(_CLOSED) for s in sectors if self._is_closed(s)}
        outcomes = self._sectors.solve([s for s in sectors if s not in closed], frequencies, residual)
        found = [each | closed for each in outcomes if not isinstance(each, SolverError)]
        by_direction = [
            map(self._joined, *(source.waves([point[source.sector] for point in found]) for source in each))
            for each in sources
        ]
        return [e if isinstance(e, SolverError) else [next(each) for each in by_direction] for e in outcomes]

    def _joined(self, *entries: Entry) -> Entry:
        failures = [entry for entry in entries if isinstance(entry, SolverError)]
        parts = [entry for entry in entries if isinstance(entry, WavePairs)]
        return failures[0] if failures else joined(parts, self.cell.lattice)

    def _is_closed(self, sector: Sector) -> bool:
        """Whether a conducting wall stops the sector's waves, as it does if they advance across it."""
        if not self.operator.mesh.space.conductors:
            return False
        axes = [tuple(axis) for axis in np.eye(3, dtype=int)[np.flatnonzero(sector.direction)].tolist()]
        return any(
            all(self._sectors.unglued(s.sector).is_closed for s in self._sources.of(axis)) for axis in axes
        )
