"""The reduced basis of a sweep: one sector's Bloch waves at the frequencies that were solved in full."""

import numpy as np

from whitneyhom.arrays import Array
from whitneyhom.waves.fem.bloch.projection import Projection, orthonormal_extension
from whitneyhom.waves.fem.bloch.ritz import ReducedProblem

# The basis stops growing at this size, which bounds its memory.
_LARGEST_BASIS = 160
# A frequency is solved among the waves of this many neighbours, and one more for each digit of the residual.
# Farther ones add little, and the cost grows as the cube of their number.
_NEIGHBOURS = 4


class ReducedBasis:
    def __init__(self, projection: Projection) -> None:
        self.projection = projection
        self._frequencies: list[float] = []
        self._snapshots: list[Array] = []
        self._windows: dict[frozenset[int], ReducedProblem] = {}

    def add(self, frequency: float, vectors: Array) -> None:
        if self.projection.size < _LARGEST_BASIS:
            self.projection.extend(vectors)
            self._frequencies.append(frequency)
            self._snapshots.append(self.projection.coordinates(vectors))
            self._windows.clear()

    def near(self, frequency: float, residual: float) -> ReducedProblem:
        count, size = _NEIGHBOURS + round(-np.log10(residual)), self.projection.size
        if len(self._snapshots) <= count:
            return self.projection.problem
        window = frozenset(np.argsort(np.abs(np.array(self._frequencies) - frequency))[:count].tolist())
        if window not in self._windows:
            spanned = [self._snapshots[i] for i in sorted(window)]
            vectors = np.hstack([np.pad(each, ((0, size - len(each)), (0, 0))) for each in spanned])
            frame = orthonormal_extension(vectors[:, :0], vectors, np.ones(size))
            self._windows[window] = self.projection.problem.within(frame)
        return self._windows[window]
