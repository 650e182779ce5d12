"""Bloch waves on one mesh: from a reduced basis where that is accurate, and otherwise by a direct solve."""

from collections.abc import Sequence

import numpy as np

from whitneyhom.arrays import Array
from whitneyhom.cell.model import Cell, Direction, Polarization
from whitneyhom.errors import OutOfReach, SolverError
from whitneyhom.waves.fem import memory
from whitneyhom.waves.fem.bloch import ProjectedWaves
from whitneyhom.waves.fem.discretization import Discretization
from whitneyhom.waves.fem.elimination import SingularMatrix
from whitneyhom.waves.fem.frontal import Factorization, factorize
from whitneyhom.waves.fem.krylov import KrylovSpace, grow
from whitneyhom.waves.fem.mesh_handle import MeshHandle
from whitneyhom.waves.fem.operator import WaveOperator
from whitneyhom.waves.fem.projection import Metric, Projection
from whitneyhom.waves.fem.terms import MASS
from whitneyhom.waves.interface import WavePairs
from whitneyhom.waves.selection import direction_name

# Residuals, as shares of the tolerance. A direct solve is tighter, as later frequencies build on it.
_REDUCED_RESIDUAL, _DIRECT_RESIDUAL = 0.1, 0.003
# An eigenvalue's error is quadratic in the residual, so probes need less.
_PROBE_RESIDUAL = 3e-3
# From the level of rounding to one that still tells true waves from false ones.
_RESIDUAL_RANGE = 1e-10, 2e-3
# Steps between checks of the residual. Most solves end at the first or second.
_KRYLOV_STEPS = (6, 2, 2, 4, 6, 10)
# Beyond this size a reduced basis is no quicker than a direct solve.
_LARGEST_BASIS = 120
# The mass term is ω²h² times the stiffness, and below this frequency it can drown in the latter's rounding.
_NEARLY_STATIC = 1e-4
# The relative change of ω² that takes Q(1) off a singularity: the square root of rounding.
_NUDGE = 1e-8
# With fewer frequencies, building a reduced basis costs more than it saves.
_SHORTEST_SWEEP = 4


class LastFactorization:
    """One factorization at a time, which the probe waves share with the basis waves."""

    def __init__(self) -> None:
        self._held: tuple[WaveOperator, bytes, Factorization] | None = None
        self._bytes = 0.0

    def make_way(self, matrix_bytes: int, cell: Cell) -> None:
        """Free the factors for a mesh with such element matrices, or raise OutOfReach if it is hopeless."""
        if self._held:
            growth = matrix_bytes / (2 * self._held[0].mesh.mass.nbytes)
            # A solve grows a little more slowly than the element matrices do with the order.
            memory.require(0.75 * growth * self._bytes, cell, freed=self._bytes)
        self._held = None

    def of(self, operator: WaveOperator, coefficients: Array, cell: Cell) -> Factorization:
        if not (self._held and self._held[0] is operator and self._held[1] == coefficients.tobytes()):
            self._held, self._bytes = None, memory.for_solve(operator, coefficients.dtype)
            memory.require(self._bytes, cell, operator.unknowns)
            self._held = operator, coefficients.tobytes(), _factorize(operator, coefficients)
        return self._held[2]


def _factorize(operator: WaveOperator, coefficients: Array) -> Factorization:
    """Q(1) is singular where a band meets Γ. A neighbouring frequency spans the same Krylov space."""
    try:
        return factorize(operator.periodic_matrix(coefficients), operator.dissection)
    except SingularMatrix:
        nudged = coefficients * np.where(operator.forms == MASS, 1 + _NUDGE, 1)
        return factorize(operator.periodic_matrix(nudged), operator.dissection)


def _require_open_edges(operator: WaveOperator, directions: Sequence[Direction]) -> None:
    """Where a conductor buries an edge of the cell, the coarse field along it is zero, and ζ infinite."""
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
    def __init__(
        self,
        cell: Cell,
        handle: MeshHandle,
        mesh: Discretization,
        polarization: Polarization,
        last: LastFactorization,
    ) -> None:
        self.cell, self.handle, self._last = cell, handle, last
        self.operator = WaveOperator(mesh, polarization, mesh.space.conductors)
        self._reduced: dict[Direction, Projection] = {}
        if cell.method == "whitney":
            _require_open_edges(self.operator, cell.basis.directions)

    def waves(self, frequency: float, directions: Sequence[Direction], probe: bool) -> list[WavePairs]:
        media = self.cell.media(frequency)
        residual = float(np.clip(_REDUCED_RESIDUAL * self.cell.tolerance, *_RESIDUAL_RANGE))
        if probe:
            residual = min(_PROBE_RESIDUAL, np.sqrt(residual))
        found = []
        for direction in directions:
            basis = self._reduced.get(direction)
            pairs = basis and ProjectedWaves(self.handle, basis, frequency, media).converged(residual)
            if not pairs:
                return self._solve(frequency, directions, residual)
            found.append(pairs)
        return found

    def _solve(self, frequency: float, directions: Sequence[Direction], acceptable: float) -> list[WavePairs]:
        operator, media = self.operator, self.cell.media(frequency)
        coefficients = operator.coefficients(media, 2 * np.pi * frequency)
        factorization = self._last.of(operator, coefficients, self.cell)
        metric = Metric(operator, coefficients)
        if blocked := [d for d in directions if not operator.couplings(d)[1]]:
            raise SolverError(
                f"a perfect conductor closes the cell to waves along {direction_name(blocked[0])}"
            )
        spaces = {d: KrylovSpace(operator, d, coefficients, metric.scale) for d in directions}
        problems = {
            d: ProjectedWaves(self.handle, Projection(operator, d, metric), frequency, media)
            for d in directions
        }
        sweeping = len(self.cell.frequencies) >= _SHORTEST_SWEEP
        target = acceptable * (_DIRECT_RESIDUAL / _REDUCED_RESIDUAL if sweeping else 1)
        found: dict[Direction, WavePairs] = {}
        for steps in _KRYLOV_STEPS:
            pending = [d for d in directions if d not in found]
            for d, fields in zip(
                pending, grow([spaces[d] for d in pending], factorization, steps), strict=True
            ):
                problems[d].projection.extend(fields)
                if pairs := problems[d].converged(target):
                    found[d] = pairs
            if len(found) == len(directions):
                break
        for d in directions:
            if d not in found:
                found[d] = _last_resort(problems[d], acceptable)
            if sweeping:
                self._remember(problems[d], found[d])
        return [found[d] for d in directions]

    def _remember(self, problem: ProjectedWaves, pairs: WavePairs) -> None:
        source = problem.projection
        if source.direction not in self._reduced:
            self._reduced[source.direction] = Projection(self.operator, source.direction, source.metric)
        basis = self._reduced[source.direction]
        vectors = problem.vectors(pairs.coefficients)
        if not np.iscomplexobj(source.vectors):
            # Without loss a wave's conjugate is a wave too, and a real basis is four times cheaper.
            vectors = np.hstack([vectors.real, vectors.imag])
        if basis.size < _LARGEST_BASIS:
            basis.extend(vectors)


def _last_resort(problem: ProjectedWaves, acceptable: float) -> WavePairs:
    """The Krylov space is exhausted: accept the looser residual, or say what is wrong."""
    try:
        pairs, residual = problem.select()
    except SolverError:
        if problem.frequency < _NEARLY_STATIC:
            raise OutOfReach(
                f"frequency {problem.frequency:g} is so low that rounding hides the Bloch waves; "
                "use frequency 0 for the static limit"
            ) from None
        raise
    if residual > acceptable:
        remedy = "use frequency 0" if problem.frequency < _NEARLY_STATIC else "move it, or add a little loss"
        raise SolverError(
            f"the Bloch waves along {direction_name(pairs.direction)} did not converge at frequency "
            f"{problem.frequency:g} (residual {residual:.0e}); {remedy}"
        )
    return pairs
