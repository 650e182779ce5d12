"""Several frequencies of one cell, refined together.

The matrices of a rod lattice or of a reduced basis are so small that the interpreter, not the arithmetic,
takes the time. So a solver that can take a batch is given all the frequencies that still need it.
"""

from collections import defaultdict
from collections.abc import Iterator, Sequence
from functools import cached_property

import numpy as np

from whitneyhom.cell.model import Polarization
from whitneyhom.effective.fit.method import Method
from whitneyhom.effective.fit.solutions import Solution, solve
from whitneyhom.effective.quality.indicators import FitQuality, fit_qualities
from whitneyhom.effective.quality.probes import Probed, probe
from whitneyhom.errors import SolverError
from whitneyhom.waves.engines import Engines
from whitneyhom.waves.interface import Engine, Solver
from whitneyhom.waves.ladder import Refined, Trial, refine

_UNSETTLED = "ζ(r) is nearly singular inside the cell, so that its average does not settle"


class _Refinement:
    """The steps of `refine` for one polarization. Its levels are solvers, and its questions frequencies."""

    def __init__(self, method: Method, polarization: Polarization) -> None:
        self._method, self._polarization = method, polarization
        self._ready: dict[float, Solution | SolverError] = {}
        self._earlier: dict[float, list[Solution]] = defaultdict(list)
        self._partners: dict[Solver, Solver] = {}

    def ladders(self, engine: Engine, frequencies: list[float]) -> list[Iterator[Solver]]:
        """One for each frequency, since statics, or a metal with a thin skin, may need other solvers."""
        self._earlier.clear()
        return [self._ladder(engine, frequency) for frequency in frequencies]

    def _ladder(self, engine: Engine, frequency: float) -> Iterator[Solver]:
        """The solvers of one frequency. Those of a laminate's other polarization are refined in step."""
        partner = self._method.partner(self._polarization) if frequency else None
        partners = partner and engine.solvers(frequency, partner)
        for solver in engine.solvers(frequency, self._polarization):
            if partners:
                self._partners[solver] = next(partners)
            yield solver

    def _solve(self, solver: Solver, frequencies: list[float]) -> dict[float, Solution | SolverError]:
        return solve(self._method, frequencies, self._polarization, solver, self._partners.get(solver))

    def prepare(self, solver: Solver, frequencies: list[float]) -> None:
        if solver.takes_batches and len(dynamic := [f for f in frequencies if f]) > 1:
            self._ready |= self._solve(solver, dynamic)

    def trial(self, solver: Solver, frequency: float) -> Trial[Solution]:
        solution = self._ready.pop(frequency, None)
        solution = solution or self._solve(solver, [frequency])[frequency]
        if isinstance(solution, SolverError):
            raise solution
        if not (solution.zone_edge or solution.is_finite):
            raise SolverError(f"the basis waves at frequency {frequency:g} give no finite matrix")
        solution.earlier.extend(self._earlier[frequency])
        self._earlier[frequency].append(solution)
        floor = solver.error_floor(frequency, solution.size)
        # The error of the closed form is the mesh's noise, which falls with refinement, though not steadily.
        added = solution.average.error, "" if solution.average.is_transverse else _UNSETTLED
        return Trial(solution, solver.contraction, floor, solution.size, added)


class Batch:
    """Solves all its frequencies when the first is asked for, and likewise their indicators.

    `partner` holds the same frequencies of the cell with its bias reversed, once they are needed.
    """

    def __init__(self, method: Method, engines: Engines, frequencies: Sequence[float]) -> None:
        self.frequencies = list(dict.fromkeys(frequencies))
        self.partner: Batch | None = None
        self._method, self._engines = method, engines

    @cached_property
    def outcomes(self) -> dict[float, list[Refined[Solution]] | SolverError]:
        """For each frequency, the refined solution of each polarization, or the reason for a failure."""
        cell = self._method.cell
        parts: dict[float, list[Refined[Solution]]] = {frequency: [] for frequency in self.frequencies}
        failures = {}
        for polarization in self._method.polarizations:
            if not (asked := [frequency for frequency in parts if frequency not in failures]):
                break
            steps = _Refinement(self._method, polarization)
            found = refine(self._engines, steps.ladders, steps.trial, asked, cell.tolerance, steps.prepare)
            for frequency, part in zip(asked, found, strict=True):
                if isinstance(part, SolverError):
                    failures[frequency] = part
                else:
                    parts[frequency].append(part)
        return {frequency: failures.get(frequency, each) for frequency, each in parts.items()}

    @cached_property
    def indicators(self) -> dict[Solution, tuple[FitQuality, Probed]]:
        """For each solution, the quality of its fit and the error with which it predicts the probe waves."""
        alike = defaultdict(list)
        for parts in self.outcomes.values():
            for s in [] if isinstance(parts, SolverError) else [part.solution for part in parts]:
                alike[s.solver, s.polarization, not s.frequency, *s.lost].append(s)
        found: dict[Solution, tuple[FitQuality, Probed]] = {}
        with np.errstate(all="ignore"):
            for group in alike.values():
                found.update(zip(group, zip(fit_qualities(group), probe(group), strict=True), strict=True))
        return found
