"""From a cell to its homogenized points."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from functools import cache, partial

import numpy as np

from whitneyhom.arrays import UNKNOWN, Array
from whitneyhom.cell.geometry import Lattice
from whitneyhom.cell.model import Cell, Polarization
from whitneyhom.effective import indicators
from whitneyhom.effective.notes import notes
from whitneyhom.effective.solutions import Batch, Solution
from whitneyhom.errors import SolverError, sentence
from whitneyhom.results.point import INDICATORS, Point, Status
from whitneyhom.waves.engines import Engines
from whitneyhom.waves.interface import COMPONENTS, Engine, Solver
from whitneyhom.waves.ladder import OUT_OF_MEMORY, Refined, refine
from whitneyhom.waves.selection import reciprocal
from whitneyhom.whitney.quadrature import grid as grid_points

# In a zone-edge gap, a limit of vanishing loss with a larger error than this has not settled.
_UNSETTLED = 0.1


def wave_count(cell: Cell) -> int:
    """The most waves that a point of this cell can have."""
    families = 2 if cell.lattice.dimension == 3 else len(cell.polarizations)
    return families * max(2 * len(cell.basis.directions), 3 * (0 in cell.frequencies))


@dataclass(frozen=True)
class Homogenization:
    """A point with what it was made from: one part for each polarization, holding its waves and their fit."""

    cell: Cell
    frequency: float
    parts: tuple[Refined[Solution], ...]
    batch: Batch

    @property
    def solutions(self) -> list[Solution]:
        return [part.solution for part in self.parts]

    @property
    def zeta(self) -> Array:
        """(6, 6). In a zone-edge gap it is the limit of vanishing loss, or NaN if that did not settle."""
        return self._assemble(
            [
                part.solution.average.zeta
                * (UNKNOWN if part.solution.zone_edge and part.relative_error > _UNSETTLED else 1)
                for part in self.parts
            ]
        )

    def zeta_at(self, u: Array) -> Array:
        """ζ(r), (..., 6, 6), at lattice coordinates (..., 3). With `method: face` it is constant."""
        if self.solutions[0].plane_waves:
            return np.broadcast_to(self.zeta, (*u.shape[:-1], 6, 6))
        return self._assemble([solution.fit.at(u) for solution in self.solutions])

    def _on_grid(self, size: int) -> Array:
        centres = (np.arange(size) + 0.5) / size - 0.5
        nodes = [centres, centres, centres if self.cell.lattice.dimension == 3 else np.zeros(1)]
        if self.solutions[0].plane_waves:
            return self.zeta_at(grid_points(nodes)).copy()
        return self._assemble([solution.fit.on_grid(nodes) for solution in self.solutions])

    def _assemble(self, blocks: Sequence[Array]) -> Array:
        """The polarizations do not couple. Entries of one that was not solved, or not determined, are NaN."""
        zeta = np.full((*blocks[0].shape[:-2], 6, 6), UNKNOWN)
        solved = np.concatenate([COMPONENTS[solution.polarization] for solution in self.solutions])
        zeta[..., solved[:, None], solved] = 0
        for solution, block in zip(self.solutions, blocks, strict=True):
            components = np.array(COMPONENTS[solution.polarization])
            zeta[..., components[:, None], components] = block
            zeta[..., components[~solution.average.determined]] = UNKNOWN
            if not self.frequency:  # along a conductor the static response is as undefined as the field
                zeta[..., components[~solution.average.determined], :] = UNKNOWN
        return zeta

    def point(self, grid: int = 0) -> Point:
        """With all indicators, which takes a solve for the probe waves."""
        zeta, bases = self.zeta, [solution.basis for solution in self.solutions]
        qualities, probed = zip(*map(self.batch.indicators, self.solutions), strict=True)
        values = indicators.matrix_indicators(zeta, qualities)
        values["out_of_basis"] = max((error for error in probed if not np.isnan(error)), default=np.nan)
        values["discretization"] = max(part.error for part in self.parts) / max(
            s.size for s in self.solutions
        )
        status: Status = "ok"
        if any(part.relative_error > self.cell.tolerance for part in self.parts):
            status = "unconverged"
        if any(solution.zone_edge for solution in self.solutions):
            status = "zone_edge_gap"
        return Point(
            frequency=self.frequency,
            status=status,
            zeta=zeta,
            indicators={name: values[name] for name in INDICATORS},
            notes=tuple(dict.fromkeys(notes(self.cell, self.frequency, self.parts, values))),
            engine=", ".join(dict.fromkeys(part.engine for part in self.parts)),
            resolution="; ".join(dict.fromkeys(solution.solver.resolution for solution in self.solutions)),
            directions=np.concatenate([basis.directions for basis in bases]),
            polarizations=tuple(basis.polarization for basis in bases for _ in basis.directions),
            k=_first_zone(self.cell.lattice, np.concatenate([basis.k for basis in bases]) / (2 * np.pi)),
            circulations=np.concatenate([basis.circulations for basis in bases]),
            fluxes=np.concatenate([basis.fluxes for basis in bases]),
            pointwise=self._on_grid(grid) if grid else None,
        )


@cache
def _reciprocal_lattice(lattice: Lattice) -> Array:
    """(n, 3): the nearer points of the reciprocal lattice, in units of 2π/a, the origin first."""
    steps = np.zeros((5**lattice.dimension, 3))
    steps[:, : lattice.dimension] = (
        np.indices([5] * lattice.dimension).reshape(lattice.dimension, -1).T + 2
    ) % 5 - 2
    return steps @ reciprocal(lattice).T


def _first_zone(lattice: Lattice, k: Array) -> Array:
    """On the zone's boundary k stays as it is."""
    points = _reciprocal_lattice(lattice)
    distances = ((k.real[:, None] - points) ** 2).sum(axis=-1)
    return k - points[(distances <= distances.min(axis=1, keepdims=True) + 1e-9).argmax(axis=1)]


def _spread_out(count: int) -> list[int]:
    """The ends first, then ever finer midpoints, so that a reduced basis soon covers the whole range."""
    inner = sorted(range(1, count - 1), key=lambda i: -(i & -i))
    return [0, count - 1, *inner][:count]


class Homogenizer:
    """Solves one cell at any frequencies, keeping whatever its engines can use again."""

    def __init__(self, cell: Cell) -> None:
        self.cell, self._engines = cell, Engines(cell)

    def solve(self, frequency: float, batch: Batch | None = None) -> Homogenization:
        """Raises SolverError if no engine gives a matrix."""
        batch, parts = batch or Batch(self.cell, [frequency]), []

        def solvers(engine: Engine, pending: list[Polarization]) -> Iterator[Solver]:
            return engine.solvers(frequency, *pending)

        for polarization in self.cell.polarizations:
            trial = partial(batch.trial, frequency)
            (part,) = refine(self._engines, solvers, trial, [polarization], self.cell.tolerance)
            if isinstance(part, SolverError):
                raise part
            parts.append(part)
        return Homogenization(self.cell, frequency, tuple(parts), batch)

    def point(self, frequency: float, grid: int = 0, batch: Batch | None = None) -> Point:
        """A point that cannot be computed comes back as `failed`, with the reason."""
        try:
            return self.solve(frequency, batch).point(grid)
        except SolverError as error:
            return Point.failed(frequency, sentence(str(error)), self._engines.names[-1])
        except MemoryError:
            return Point.failed(frequency, sentence(OUT_OF_MEMORY), self._engines.names[-1])

    def points(self, frequencies: Sequence[float], grid: int = 0) -> Iterator[tuple[int, Point]]:
        """Every index once, with its point, in the order that is cheapest to solve."""
        size = self._engines.batch
        order = range(len(frequencies)) if size > 1 else _spread_out(len(frequencies))
        for start in range(0, len(order), size):
            indices = order[start : start + size]
            batch = Batch(self.cell, [frequencies[index] for index in indices])
            for index in indices:
                yield index, self.point(frequencies[index], grid, batch)
