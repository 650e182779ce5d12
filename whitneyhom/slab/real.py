"""The real slab, solved at ever finer resolutions until its amplitudes stop changing."""

from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass, field
from functools import partial

import numpy as np

from whitneyhom.arrays import Array
from whitneyhom.cell.cut import Cut
from whitneyhom.cell.model import Cell, Polarization
from whitneyhom.errors import SolverError
from whitneyhom.slab.chain import Chain, Scattering
from whitneyhom.waves.engines import Engines
from whitneyhom.waves.interface import Engine, RowSolver
from whitneyhom.waves.ladder import Refined, Trial, climb, refine


@dataclass(frozen=True)
class Solved:
    """The best answer at one angle, its estimated error, and what kept that from being smaller.

    If there is no answer, `scattering` is NaN. `fields` is that of its `Chain`, if it was asked for.
    """

    scattering: Scattering = field(default_factory=Scattering.unknown)
    error: float = np.inf
    obstacle: str = ""
    fields: Callable[[Array], Array] | None = None

    @property
    def failed(self) -> bool:
        return bool(np.isnan(self.scattering.amplitudes).any())

    def distance(self, other: "Solved") -> float:
        return self.scattering.distance(other.scattering)


def _trial(
    cut: Cut, layers: int, tolerance: float, with_fields: bool, rows: RowSolver, angle: float
) -> Trial[Solved]:
    chain, (hidden, cause) = Chain(cut, rows.lit(angle), layers, tolerance), rows.hidden_error
    if not np.isfinite(chain.scattering.amplitudes).all():
        raise np.linalg.LinAlgError
    # An error in ζ shifts the phase across the slab by half its product with ω and the thickness.
    hidden *= max(1.0, chain.modes.omega * layers * cut.spacing / 2)
    solved = Solved(chain.scattering, fields=chain.fields if with_fields else None)
    return Trial(solved, rows.contraction, (hidden, cause))


def _solved(outcome: Refined[Solved] | SolverError) -> Solved:
    if isinstance(outcome, SolverError):
        return Solved(obstacle=str(outcome))
    return Solved(outcome.solution.scattering, outcome.error, outcome.obstacle, outcome.solution.fields)


def converge(
    levels: Iterator[RowSolver],
    cut: Cut,
    layers: int,
    angles: Sequence[float],
    tolerance: float,
    with_fields: bool,
) -> list[Solved]:
    """One answer for each angle, for a slab of rows that come from no engine."""
    return list(
        map(_solved, climb(levels, partial(_trial, cut, layers, tolerance, with_fields), angles, tolerance))
    )


class RealSlab:
    """Solves rows of one cell at any frequencies, keeping whatever its engines can use again."""

    def __init__(self, cell: Cell, cut: Cut, layers: int) -> None:
        self.cell, self.cut, self.layers, self._engines = cell, cut, layers, Engines(cell)

    def solve(
        self, frequency: float, polarization: Polarization, angles: Sequence[float], with_fields: bool = False
    ) -> list[Solved]:
        def rows(engine: Engine, pending: list[float]) -> Iterator[RowSolver]:
            return engine.rows(self.cut, frequency, polarization, any(pending))

        trial = partial(_trial, self.cut, self.layers, self.cell.tolerance, with_fields)
        return list(map(_solved, refine(self._engines, rows, trial, angles, self.cell.tolerance)))
