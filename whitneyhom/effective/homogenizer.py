"""From a cell to its homogenized points."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass, replace
from functools import cached_property, partial

import numpy as np

from whitneyhom.arrays import UNKNOWN, Array
from whitneyhom.cell.materials import Material
from whitneyhom.cell.media import Medium, are_reciprocal, as_value
from whitneyhom.cell.model import Cell
from whitneyhom.effective.batch import Batch
from whitneyhom.effective.homogenization import Homogenization
from whitneyhom.effective.method import Method
from whitneyhom.errors import SolverError, sentence
from whitneyhom.results.point import Point
from whitneyhom.waves.engines import Engines
from whitneyhom.waves.ladder import OUT_OF_MEMORY


def wave_count(cell: Cell) -> int:
    """The most waves that a point of this cell can have."""
    families = 2 if cell.lattice.dimension == 3 else len(cell.polarizations)
    return families * max(2 * len(cell.basis.directions), 3 * (0 in cell.frequencies))


@dataclass(frozen=True)
class _Reversed(Material):
    """A material with its bias reversed, which transposes ε and μ."""

    material: Material

    def permittivity(self, frequency: float) -> complex:
        return self.material.permittivity(frequency)

    def medium(self, frequency: float) -> Medium:
        medium = self.material.medium(frequency)
        if medium.is_reciprocal:
            return medium
        eps, mu = medium.tensors.mT
        return replace(medium, eps=as_value(eps), mu=as_value(mu))


def _batches(count: int, size: int, spread: bool) -> Iterator[Sequence[int]]:
    """If spread, the ends come first and then ever finer midpoints, so that a reduced basis soon covers the
    whole range. Each batch is then as long as all before it, up to `size`."""
    inner = sorted(range(1, count - 1), key=lambda i: -(i & -i))
    order, start = [0, count - 1, *inner][:count] if spread else range(count), 0
    while start < count:
        length = min(size, max(2, start)) if spread else size
        yield order[start : start + length]
        start += length


class Homogenizer:
    """Solves one cell at any frequencies, keeping whatever its engines can use again."""

    def __init__(self, cell: Cell) -> None:
        self.cell, self._method = cell, Method(cell)
        self._engines = Engines(self._method.cell)

    def _batch(self, frequencies: Sequence[float]) -> Batch:
        return Batch(self._method, self._engines, frequencies)

    def solve(self, frequency: float, batch: Batch | None = None) -> Homogenization:
        """Raises SolverError if no engine gives a matrix."""
        batch = batch or self._batch([frequency])
        if isinstance(parts := batch.outcomes[frequency], SolverError):
            raise parts
        return Homogenization(self.cell, frequency, tuple(parts), batch, partial(self._reversed, frequency))

    @cached_property
    def _of_reversed_cell(self) -> "Homogenizer":
        return Homogenizer(replace(self.cell, materials=tuple(map(_Reversed, self.cell.materials))))

    def _reversed(self, frequency: float) -> Array | None:
        """ζ with the bias reversed; None if there is no bias. Like the probes, it can be gone without."""
        if are_reciprocal(self.cell.media(frequency)):
            return None
        try:
            if self.cell.basis.probes:
                return self._of_reversed_cell.solve(frequency).zeta
        except SolverError:
            pass
        return np.full((6, 6), UNKNOWN)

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
        for indices in _batches(len(frequencies), size, self._engines.spread or size == 1):
            batch = self._batch([frequencies[index] for index in indices])
            for index in indices:
                yield index, self.point(frequencies[index], grid, batch)
