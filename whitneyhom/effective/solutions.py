"""The basis and the matrix of one polarization at one resolution, for several frequencies at a time."""

from collections import defaultdict
from collections.abc import Sequence
from dataclasses import dataclass
from functools import cached_property

import numpy as np

from whitneyhom.arrays import Array
from whitneyhom.cell.model import Cell, Polarization
from whitneyhom.effective import indicators
from whitneyhom.effective.average import Average, constant_fit, pointwise_average
from whitneyhom.effective.basis import WaveBasis, bloch_bases, static_basis
from whitneyhom.effective.closed_form import transverse_averages
from whitneyhom.effective.face import face_fields
from whitneyhom.effective.fit import PointwiseFit
from whitneyhom.effective.recipe import pole_breaks
from whitneyhom.errors import SolverError
from whitneyhom.waves.interface import COMPONENTS, Solver, WavePairs
from whitneyhom.waves.ladder import Trial

_UNSETTLED = "ζ(r) is nearly singular inside the cell, so that its average does not settle"


@dataclass(frozen=True, eq=False)
class Solution:
    """`plane_waves` is (E, H) and (D, B) of the face method. `gaps` says why a static entry is missing."""

    cell: Cell
    frequency: float
    solver: Solver
    basis: WaveBasis
    average: Average
    pairs: Sequence[WavePairs] = ()
    plane_waves: tuple[Array, Array] | None = None
    gaps: tuple[str, ...] = ()

    @property
    def polarization(self) -> Polarization:
        return self.basis.polarization

    @property
    def zone_edge(self) -> bool:
        return any(pair.zone_edge for pair in self.pairs)

    @cached_property
    def fit(self) -> PointwiseFit:
        return self.basis.fit(self.cell.basis.weighting, self.cell.tolerance)

    @cached_property
    def is_finite(self) -> bool:
        return bool(np.isfinite(self.average.zeta).all())

    @cached_property
    def size(self) -> float:
        """max(1, ‖ζ‖), to which errors are relative."""
        return max(1.0, _norm(self.average.zeta)) if self.is_finite else 1.0

    def distance(self, other: "Solution") -> float:
        """The change in ζ or, where a pole leaves it undefined, in the wave vectors."""
        if not (self.is_finite and other.is_finite):
            return self.size * float(np.abs(np.cos(self.basis.phases) - np.cos(other.basis.phases)).max())
        change = self.average.zeta - other.average.zeta
        return _norm(change[:, self.average.determined] if self.average.determined.any() else change)


def _norm(matrix: Array) -> float:
    return float(np.linalg.svd(matrix, compute_uv=False)[0])


class Batch:
    """Frequencies that are asked for one after another, in this order.

    The matrices of a rod lattice are so small that the interpreter, not the arithmetic, takes the time. So a
    solver that can is given all the frequencies still to come at once, and the answers are kept.
    """

    def __init__(self, cell: Cell, frequencies: Sequence[float]) -> None:
        self.cell, self.frequencies = cell, list(frequencies)
        self._solved: dict[tuple[Solver, Polarization], dict[float, Solution | SolverError]] = defaultdict(
            dict
        )
        self._indicators: dict[Solution, tuple[indicators.FitQuality, float]] = {}

    def _from(self, frequency: float, solver: Solver) -> list[float]:
        if not (frequency and solver.takes_batches):
            return [frequency]
        return [f for f in self.frequencies[self.frequencies.index(frequency) :] if f]

    def trial(self, frequency: float, solver: Solver, polarization: Polarization) -> Trial[Solution]:
        known = self._solved[solver, polarization]
        if frequency not in known:
            frequencies = self._from(frequency, solver)
            known.update(zip(frequencies, _solve(self.cell, frequencies, polarization, solver), strict=True))
        if isinstance(solution := known[frequency], SolverError):
            raise solution
        if not (solution.zone_edge or solution.is_finite):
            raise SolverError(f"the basis waves at frequency {frequency:g} give no finite matrix")
        hidden = solver.unresolved(frequency, solution.size)
        return Trial(
            solution, solver.contraction, hidden, solution.size, (solution.average.error, _UNSETTLED)
        )

    def indicators(self, solution: Solution) -> tuple[indicators.FitQuality, float]:
        """The quality of the fit, and the out-of-basis error."""
        if solution not in self._indicators:
            known = self._solved[solution.solver, solution.polarization]
            siblings = [known[f] for f in self._from(solution.frequency, solution.solver)]
            usable = [s for s in siblings if isinstance(s, Solution) and (s.zone_edge or s.is_finite)]
            with np.errstate(all="ignore"):
                values = zip(_qualities(usable), _out_of_basis(usable), strict=True)
            self._indicators.update(zip(usable, values, strict=True))
        return self._indicators[solution]


def _solve(
    cell: Cell, frequencies: list[float], polarization: Polarization, solver: Solver
) -> Sequence[Solution | SolverError]:
    try:
        if frequencies == [0]:
            statics = solver.statics(polarization)
            basis = static_basis(cell.lattice, polarization, statics)
            average = pointwise_average(basis, "plain", cell.tolerance)
            return [Solution(cell, 0.0, solver, basis, average, gaps=statics.gaps)]
        return _solve_waves(cell, frequencies, polarization, solver)
    except np.linalg.LinAlgError:
        if len(frequencies) > 1:
            return [_solve(cell, [frequency], polarization, solver)[0] for frequency in frequencies]
        return [SolverError(f"the equations are singular at frequency {frequencies[0]:g}; move it slightly")]


def _solve_waves(
    cell: Cell, frequencies: list[float], polarization: Polarization, solver: Solver
) -> list[Solution | SolverError]:
    outcomes = dict(
        zip(frequencies, solver.waves(frequencies, polarization, cell.basis.directions), strict=True)
    )
    waves = {f: pairs for f, pairs in outcomes.items() if not isinstance(pairs, SolverError)}
    results: dict[float, Solution | SolverError] = {
        f: e for f, e in outcomes.items() if isinstance(e, SolverError)
    }
    if waves:
        bases = bloch_bases(cell.lattice, polarization, list(waves), list(waves.values()), cell.basis.weights)
        has_closed_form = cell.method == "whitney" and cell.basis.weighting == "balanced"
        exact = transverse_averages(bases, cell.tolerance) if has_closed_form else [None] * len(bases)
        for (frequency, pairs), basis, average in zip(waves.items(), bases, exact, strict=True):
            plane_waves = face_fields(basis, pairs, frequency) if cell.method == "face" else None
            if plane_waves:
                average = Average(*constant_fit(basis, *plane_waves, cell.tolerance))
            has_pole = any(pair.zone_edge for pair in pairs)
            average = average or pointwise_average(basis, cell.basis.weighting, cell.tolerance, has_pole)
            results[frequency] = Solution(cell, frequency, solver, basis, average, pairs, plane_waves)
    return [results[frequency] for frequency in frequencies]


def _qualities(solutions: list[Solution]) -> list[indicators.FitQuality]:
    qualities = {}
    alike: dict[tuple[tuple[float, ...] | None, ...] | None, list[Solution]] = defaultdict(list)
    for solution in solutions:
        average, phases = solution.average, solution.basis.phases
        if solution.plane_waves:
            eh, db = (fields[COMPONENTS[solution.polarization]] for fields in solution.plane_waves)
            qualities[solution] = indicators.constant_quality(average.zeta, eh, db)
        elif solution.zone_edge:
            alike[None].append(solution)
        else:
            breaks = average.breaks or pole_breaks(phases, [bool(axis.any()) for axis in phases.T])
            alike[tuple(b if b is None else tuple(b.tolist()) for b in breaks)].append(solution)
    for panels, group in alike.items():
        ends = None if panels is None else [None if b is None else np.array(b) for b in panels]
        found = indicators.pointwise_qualities([s.fit for s in group], [s.average for s in group], ends)
        qualities.update(zip(group, found, strict=True))
    return [qualities[solution] for solution in solutions]


def _out_of_basis(solutions: list[Solution]) -> list[float]:
    """NaN where ζ is incomplete, or no probe wave is found."""
    first = solutions[0]
    cell, errors = first.cell, dict.fromkeys(solutions, np.nan)
    complete = [s for s in solutions if cell.basis.probes and s.is_finite and s.average.determined.all()]
    if complete and not first.frequency:
        return [0.0]  # every Bloch wave has k = 0, as the matrix predicts
    try:
        frequencies = [solution.frequency for solution in complete]
        outcomes = (
            first.solver.waves(frequencies, first.polarization, cell.basis.probes, probe=True)
            if complete
            else []
        )
        if found := {
            s: pairs
            for s, pairs in zip(complete, outcomes, strict=True)
            if not isinstance(pairs, SolverError)
        }:
            zeta, omega = (
                np.array([s.average.zeta for s in found]),
                2 * np.pi * np.array([s.frequency for s in found]),
            )
            components = COMPONENTS[first.polarization]
            by_probe = [
                indicators.out_of_basis(zeta, components, cell.lattice, omega, waves)
                for waves in zip(*found.values(), strict=True)
            ]
            errors.update(zip(found, np.max(by_probe, axis=0).tolist(), strict=True))
    except (SolverError, np.linalg.LinAlgError):
        if len(solutions) > 1:
            return [_out_of_basis([solution])[0] for solution in solutions]
    return list(errors.values())
