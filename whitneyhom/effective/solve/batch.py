"""Frequencies that climb the ladder of resolutions together.

The matrices of a rod lattice or of a reduced basis are so small that the interpreter, not the arithmetic,
takes the time. So a solver that can is given at once all the frequencies that still need it.
"""

from collections import defaultdict
from collections.abc import Iterator, Sequence
from contextlib import suppress
from functools import cached_property
from itertools import count

import numpy as np

from whitneyhom.cell.model import Polarization
from whitneyhom.effective.fit.method import Method
from whitneyhom.effective.quality.indicators import FitQuality
from whitneyhom.effective.quality.probes import Probed, probe
from whitneyhom.effective.quality.qualities import fit_qualities
from whitneyhom.effective.solve.solutions import Solution, solve
from whitneyhom.errors import OutOfReach, SolverError
from whitneyhom.waves.engines import Engines
from whitneyhom.waves.interface import Engine, Solver
from whitneyhom.waves.ladder import Refined, Trial, refine

_UNSETTLED = "ζ(r) is nearly singular inside the cell, so that its average does not settle"


class _Ascent:
    """One polarization's answers on the present rung, and on those below.

    Each frequency has a ladder of its own, as statics do, or a metal that some see only by its skin. A rung
    is a step on all of them.
    """

    def __init__(self, method: Method, polarization: Polarization) -> None:
        self._method, self._polarization = method, polarization
        self._ladders: dict[float, Iterator[Solver]] = {}
        self._solvers: dict[float, Solver | OutOfReach] = {}
        self._ready: dict[float, Solution | SolverError] = {}
        self._earlier: dict[float, list[Solution]] = defaultdict(list)

    def rungs(self, engine: Engine, pending: list[float]) -> Iterator[int]:
        self._ladders = {frequency: engine.solvers(frequency, self._polarization) for frequency in pending}
        self._earlier.clear()
        return count()

    def prepare(self, rung: int, pending: list[float]) -> None:
        sharing = defaultdict(list)
        for frequency in pending:
            try:
                self._solvers[frequency] = solver = next(self._ladders[frequency])
                sharing[solver, not frequency].append(frequency)
            except (SolverError, StopIteration) as end:
                self._solvers[frequency] = OutOfReach(str(end) or "there is no finer resolution")
        for (solver, _), frequencies in sharing.items():
            if solver.takes_batches and len(frequencies) > 1:
                with suppress(SolverError, MemoryError):  # each frequency is then tried by itself
                    self._ready |= solve(self._method, frequencies, self._polarization, solver)

    def trial(self, rung: int, frequency: float) -> Trial[Solution]:
        if isinstance(solver := self._solvers[frequency], OutOfReach):
            raise solver
        solution = self._ready.pop(frequency, None)
        solution = solution or solve(self._method, [frequency], self._polarization, solver)[frequency]
        if isinstance(solution, SolverError):
            raise solution
        if not (solution.zone_edge or solution.is_finite):
            raise SolverError(f"the basis waves at frequency {frequency:g} give no finite matrix")
        solution.earlier.extend(self._earlier[frequency])
        self._earlier[frequency].append(solution)
        hidden = solver.unresolved(frequency, solution.size)
        return Trial(
            solution, solver.contraction, hidden, solution.size, (solution.average.error, _UNSETTLED)
        )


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
        """For each frequency, a part for each polarization."""
        cell = self._method.cell
        parts: dict[float, list[Refined[Solution]]] = {frequency: [] for frequency in self.frequencies}
        failures = {}
        for polarization in cell.polarizations:
            if not (asked := [frequency for frequency in parts if frequency not in failures]):
                break
            way = _Ascent(self._method, polarization)
            found = refine(self._engines, way.rungs, way.trial, asked, cell.tolerance, way.prepare)
            for frequency, part in zip(asked, found, strict=True):
                if isinstance(part, SolverError):
                    failures[frequency] = part
                else:
                    parts[frequency].append(part)
        return {frequency: failures.get(frequency, each) for frequency, each in parts.items()}

    @cached_property
    def indicators(self) -> dict[Solution, tuple[FitQuality, Probed]]:
        alike = defaultdict(list)
        for parts in self.outcomes.values():
            for s in [] if isinstance(parts, SolverError) else [part.solution for part in parts]:
                alike[s.solver, s.polarization, not s.frequency, *s.lost].append(s)
        found: dict[Solution, tuple[FitQuality, Probed]] = {}
        with np.errstate(all="ignore"):
            for group in alike.values():
                found.update(zip(group, zip(fit_qualities(group), probe(group), strict=True), strict=True))
        return found
