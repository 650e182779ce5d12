"""From a cell to its homogenized points."""

from collections.abc import Iterator, Sequence
from contextlib import suppress
from functools import cached_property, partial

import numpy as np

from whitneyhom.arrays import UNKNOWN, Array
from whitneyhom.cell.media import are_reciprocal
from whitneyhom.cell.model import Cell
from whitneyhom.effective.fit.method import Method
from whitneyhom.effective.quality.bias import reversal, reversed_cell
from whitneyhom.effective.solve.batch import Batch
from whitneyhom.effective.solve.homogenization import Homogenization
from whitneyhom.errors import SolverError, sentence
from whitneyhom.results.point import Point
from whitneyhom.waves.engines import Engines
from whitneyhom.waves.ladder import OUT_OF_MEMORY


def wave_count(cell: Cell) -> int:
    """The most waves that a point of this cell can have."""
    polarizations = 2 if cell.lattice.dimension == 3 else len(cell.polarizations)
    return polarizations * max(2 * len(cell.basis.directions), 3 * (0 in cell.frequencies))


def _batches(count: int, size: int, spread: bool) -> Iterator[Sequence[int]]:
    """The indices of `count` frequencies, in batches of at most `size`.

    If `spread`, the ends come first and then ever finer midpoints, so that a reduced basis soon covers the
    whole range. Each batch is then as long as all before it.
    """
    inner = sorted(range(1, count - 1), key=lambda i: -(i & -i))
    order, start = [0, count - 1, *inner][:count] if spread else range(count), 0
    while start < count:
        length = min(size, max(2, start)) if spread else size
        yield order[start : start + length]
        start += length


class Homogenizer:
    """Solves one cell at any frequencies, keeping the meshes and matrices that its engines can use again.

    They are made for the cell's band. A frequency that they do not suit is solved from scratch.
    """

    def __init__(self, cell: Cell) -> None:
        self.cell, self._method = cell, Method(cell)
        self._engines = Engines(self._method.cell)
        self._listed, self._band = set(cell.frequencies), (min(cell.frequencies), max(cell.frequencies))

    def _suits(self, frequency: float) -> bool:
        """A resonance between two listed frequencies can shorten the waves beyond what was allowed for."""
        return frequency in self._listed or (
            self._band[0] < frequency < self._band[1] and self._method.short.suits(frequency)
        )

    def _batch(self, frequencies: Sequence[float]) -> Batch:
        return Batch(self._method, self._engines, list(filter(self._suits, frequencies)))

    def solve(self, frequency: float, batch: Batch | None = None) -> Homogenization:
        """Raises SolverError if no engine gives a matrix."""
        if not self._suits(frequency):
            return Homogenizer(self.cell.changed(frequencies=(frequency,))).solve(frequency)
        batch = batch or self._batch([frequency])
        if isinstance(parts := batch.outcomes[frequency], SolverError):
            raise parts
        reverse = partial(self._reversed, frequency, batch)
        return Homogenization(self.cell, frequency, tuple(parts), batch, reverse)

    @cached_property
    def _reverser(self) -> "Array | Homogenizer":
        """How a symmetry that reverses the bias acts on (E, H), or else a solver of the reversed cell."""
        action = reversal(self.cell, self._method.laminate.leading if self._method.laminate else None)
        return Homogenizer(reversed_cell(self.cell)) if action is None else action

    def _reversed(self, frequency: float, batch: Batch, zeta: Array) -> Array:
        """ζ with the bias reversed. It is NaN if that takes a solve and the cell asks for no probes."""
        if are_reciprocal(self.cell.media(frequency)):
            return zeta
        if not isinstance(other := self._reverser, Homogenizer):
            return other @ np.nan_to_num(zeta) @ other.T
        if self.cell.basis.probes:
            if batch.partner is None:
                batch.partner = other._batch(batch.frequencies)
            with suppress(SolverError):
                return other.solve(frequency, batch.partner).zeta
        return np.full((6, 6), UNKNOWN)

    def point(self, frequency: float, grid: int = 0, batch: Batch | None = None) -> Point:
        """The result at one frequency. If there is none, its status is `failed`, with the reason."""
        try:
            return self.solve(frequency, batch).point(grid)
        except SolverError as error:
            return Point.failed(frequency, sentence(str(error)), self._engines.names[-1])
        except MemoryError:
            return Point.failed(frequency, sentence(OUT_OF_MEMORY), self._engines.names[-1])

    def points(self, frequencies: Sequence[float], grid: int = 0) -> Iterator[tuple[int, Point]]:
        """The index and the point of each frequency, in the order that is cheapest to solve."""
        size = self._engines.batch
        for indices in _batches(len(frequencies), size, self._engines.spread or size == 1):
            batch = self._batch([frequencies[index] for index in indices])
            for index in indices:
                yield index, self.point(frequencies[index], grid, batch)
