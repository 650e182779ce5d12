"""What a study asks for, and how to cut it into tasks."""

import math
from dataclasses import dataclass

import numpy as np

from whitneyhom.arrays import Array
from whitneyhom.effective.homogenizer import wave_count
from whitneyhom.errors import InputError
from whitneyhom.reading.study import Study
from whitneyhom.results.layout import Axis, Layout
from whitneyhom.waves.engines import engine_names

# ζ(r) takes 30 to 60 times the room of the rest of a point, so by default only a small job keeps it.
POINTWISE_POINTS = 32
DEFAULT_GRID = {2: 16, 3: 8}
LARGEST_GRID = {2: 256, 3: 40}


@dataclass(frozen=True)
class Cost:
    """Rough seconds for a cell's first frequency and each later one, and the bytes that a worker needs.

    They steer only the scheduling.
    """

    first: float
    later: float
    memory: float


COSTS = {
    ("harmonics", 2): Cost(0.005, 0.003, 2e8),
    ("fem", 2): Cost(1.0, 0.03, 5e8),
    ("fem", 3): Cost(30.0, 0.05, 6e9),
}
WORTHWHILE_SECONDS = 0.4
LONGEST_TASK = 4096


@dataclass(frozen=True)
class Plan:
    study: Study
    layout: Layout
    cost: Cost

    @classmethod
    def of(cls, study: Study, grid: int | None = None) -> "Plan":
        """Visit every cell, so that one which cannot be run is refused before any is solved."""
        cells = tuple(len(axis.values) for axis in study.axes)
        frequencies, vectors = np.empty((*cells, len(study.frequencies))), np.empty((*cells, 3, 3))
        constants, tolerances = np.empty(cells), np.empty(cells)
        waves, kinds = 1, set()
        for index in np.ndindex(cells):
            cell = study.cell(index)
            kinds.add((engine_names(cell)[0], cell.lattice.dimension))
            waves = max(waves, wave_count(cell))
            frequencies[index], vectors[index] = cell.frequencies, cell.lattice.matrix
            constants[index], tolerances[index] = cell.lattice_constant or np.nan, cell.tolerance
        dimension, *others = {dimension for _, dimension in kinds}
        if others:
            raise InputError(f"{study.name}: the sweep mixes 2D and 3D cells. Run them apart.")
        if grid is None:
            grid = DEFAULT_GRID[dimension] if frequencies.size <= POINTWISE_POINTS else 0
        if not 0 <= grid <= LARGEST_GRID[dimension]:
            raise InputError(
                f"The grid of a {dimension}D cell is 0 to {LARGEST_GRID[dimension]}, not {grid}."
            )
        axes = tuple(Axis(axis.path, tuple(axis.values), axis.unit or "") for axis in study.axes)
        layout = Layout(
            axes, frequencies, vectors, constants, tolerances, dimension, study.spectral_unit, waves, grid
        )
        return cls(study, layout, max((COSTS[kind] for kind in kinds), key=lambda cost: cost.first))

    def _cells(self, places: Array) -> int:
        return 1 + int(np.count_nonzero(np.diff(places // self.layout.shape[-1])))

    def useful_workers(self, places: Array) -> int:
        """How many workers these points can keep busy for longer than it takes to start them."""
        cells = self._cells(places)
        if self.layout.dimension == 3:
            # The first few frequencies are nearly all of the work, and each worker would repeat them.
            return cells
        seconds = cells * self.cost.first + (len(places) - cells) * self.cost.later
        return max(1, min(len(places), int(seconds / max(self.cost.first, WORTHWHILE_SECONDS))))

    def tasks(self, places: Array, workers: int) -> list[Array]:
        """Cut the places into runs of neighbouring frequencies, long ones where a cell is dear to set up."""
        cell_of = places // self.layout.shape[-1]
        places = places[np.lexsort((self.layout.frequencies.flat[places], cell_of))]
        if self.cost.first < WORTHWHILE_SECONDS:
            count = max(math.ceil(len(places) / 128), 1 if workers == 1 else 4 * workers)
            return np.array_split(places, min(count, len(places)))
        runs = np.split(places, 1 + np.flatnonzero(np.diff(cell_of)))
        # Whole cells, but for those left over from the last full round, which are shared out.
        whole = len(runs) - len(runs) % workers
        share = workers // (len(runs) - whole) if whole < len(runs) else 1
        if whole and self.layout.dimension == 3:
            share = 1
        tasks = []
        for number, run in enumerate(runs):
            parts = max(math.ceil(len(run) / LONGEST_TASK), share if number >= whole else 1)
            tasks += np.array_split(run, min(parts, len(run)))
        return tasks
