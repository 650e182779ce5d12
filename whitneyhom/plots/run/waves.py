"""The stored Bloch waves of a slice, and the plane waves that its ζ predicts."""

from dataclasses import dataclass
from itertools import permutations

import numpy as np

from whitneyhom.arrays import Array
from whitneyhom.cell.plane_waves import plane_wave_roots
from whitneyhom.plots.core.chart import status_marks
from whitneyhom.plots.core.view import View
from whitneyhom.results.quantities.waves import bezout
from whitneyhom.results.table import Source


def folded(turns: Array) -> Array:
    return turns - np.round(turns.real)


@dataclass(frozen=True, eq=False)
class Waves:
    """Arrays start with the free dimensions. A wave's Bloch factor is λ = exp(2πi turns)."""

    frequencies: Array
    vectors: Array
    directions: Array
    labels: Array
    k: Array
    status: Array
    notes: Array

    @classmethod
    def read(cls, source: Source, view: View) -> "Waves":
        layout = source.layout
        names = ("waves/direction", "waves/polarization", "waves/k", "status", "notes")
        columns = (view.read(source, name) for name in names)
        return cls(view.take(layout.frequencies), view.of_cells(layout, layout.vectors), *columns)

    @property
    def polarizations(self) -> list[str]:
        return [name for name in ("Hz", "Ez", "3D") if (self.labels == name).any()]

    def basis(self, polarization: str) -> list[tuple[int, ...]]:
        """One direction of each opposite pair."""
        moving = (self.labels == polarization) & (self.frequencies[..., None] > 0)
        found = dict.fromkeys(map(tuple, self.directions[moving].tolist()))
        return [p for p in found if p > (0, 0, 0)]

    def gradient(self, direction: tuple[int, ...]) -> Array:
        """(..., 3): k = turns × gradient, in 2π/a."""
        return np.linalg.inv(self.vectors) @ direction

    def turns(self, polarization: str, direction: tuple[int, ...]) -> Array:
        """(..., 2 in 3D or else 1) for the forward waves, with |Re| ≤ ½. NaN where a point has none."""
        count = 2 if polarization == "3D" else 1
        chosen = (self.labels == polarization) & (self.directions == direction).all(axis=-1)
        every = np.einsum("...wc,...c->...w", self.k, np.array(bezout(direction)) @ self.vectors)
        first = np.argsort(~chosen, axis=-1, kind="stable")[..., :count]
        turns = np.take_along_axis(np.where(chosen, every, complex(np.nan, np.nan)), first, axis=-1)
        static = (self.frequencies == 0) & (self.status != "failed")
        return np.where(static[..., None], 0, folded(turns))

    def marks(self, polarization: str) -> dict[str, Array]:
        """A point has one status, but a gap belongs to the polarization whose waves lie in it."""
        marks = status_marks(self.status, self.notes)
        if len(self.polarizations) > 1:
            gaps = {name: self._in_gap(name) for name in self.polarizations}
            only_other = np.any(list(gaps.values()), axis=0) & ~gaps[polarization]
            marks["zone_edge_gap"] = marks["zone_edge_gap"] & ~only_other
        return marks

    def _in_gap(self, polarization: str) -> Array:
        found = np.zeros(self.status.shape, bool)
        for direction in self.basis(polarization):
            turns = self.turns(polarization, direction)
            found = found | (0.5 - abs(turns.real) < 1e-6 + 1e-3 * abs(turns.imag)).any(axis=-1)
        return found


def nearest_turns(roots: Array, true: Array) -> Array:
    """For each true wave (waves,), its own of the roots, folded."""
    if not (np.isfinite(roots).all() and np.isfinite(true).all()):
        return np.full(len(true), complex(np.nan, np.nan))
    choices = np.array(list(permutations(roots, len(true))))
    return folded(choices[np.abs(folded(choices - true)).sum(axis=1).argmin()])


def predicted_turns(zeta: Array, gradient: Array, frequency: float, true: Array) -> Array:
    return nearest_turns(plane_wave_roots(zeta, gradient, frequency, 2 * len(true)), true)
