"""What the runner needs to know of a job, and how it cuts one into tasks."""

import math
from collections.abc import Callable, Iterable, Mapping
from dataclasses import dataclass
from typing import Any

import numpy as np

from whitneyhom.arrays import Array
from whitneyhom.machine import Cost
from whitneyhom.results.layout import Layout
from whitneyhom.results.stored import StoredInput
from whitneyhom.results.table import Schema, Source

# Given frequencies of one cell, it yields in any order each one's position and its values by variable.
CellSolver = Callable[[list[float]], Iterable[tuple[int, Mapping[str, Any]]]]

WORTHWHILE_SECONDS = 0.4  # About what it takes to start a worker.
# The most points in a task, since a worker solves some of them together and holds those at once.
LONGEST_TASK = 4096
LONGEST_CHEAP_TASK = 128
TASKS_PER_WORKER = 4  # Of cheap cells, so that the workers end at about the same time.


@dataclass(frozen=True)
class Job:
    """It is pickled for the workers.

    fingerprint: a hash of the input that decides the numbers. The schema stands for the rest.
    solver_of: takes a cell's index along the swept axes.
    together: a swept axis whose cells share most of their work at each frequency, as angles of incidence do.
        One worker solves them one after another, and only then takes the next frequency.
    finish: makes the result from all the solved points, where that needs them at once, as a fit does.
    """

    layout: Layout
    schema: Schema
    input: StoredInput
    fingerprint: str
    cost: Cost
    solver_of: Callable[[tuple[int, ...]], CellSolver]
    together: int | None = None
    finish: Callable[[Source], Source] | None = None

    @property
    def _keeps_cells_whole(self) -> bool:
        """In 3D a cell's first few frequencies are nearly all of the work, unless each is solved afresh."""
        return self.layout.dimension == 3 and self.cost.later < self.cost.first and not self.cost.is_divisible

    def _leaders(self, places: Array) -> Array:
        """For each place, the first of those that stay together with it."""
        if self.together is None:
            return places
        stride = math.prod(self.layout.shape[self.together + 1 :])
        return places - stride * (places // stride % self.layout.shape[self.together])

    def useful_workers(self, places: Array) -> int:
        """How many workers these points can keep busy for longer than it takes to start them."""
        leaders = np.unique(self._leaders(places))
        cells = len(np.unique(leaders // self.layout.shape[-1]))
        if self._keeps_cells_whole:
            return cells
        seconds = cells * self.cost.first + (len(places) - cells) * self.cost.later
        return max(1, min(len(leaders), int(seconds / max(self.cost.first, WORTHWHILE_SECONDS))))

    def tasks(self, places: Array, workers: int) -> list[Array]:
        """Cut the places into runs of neighbouring frequencies, long ones where a cell is slow to set up."""
        leaders = self._leaders(places)
        cells = leaders // self.layout.shape[-1]
        order = np.lexsort((leaders, self.layout.frequencies.flat[leaders], cells))
        starts = np.flatnonzero(np.diff(leaders[order], prepend=-1))
        runs = self._cut(starts, cells[order][starts], workers)
        return np.split(places[order], [run[0] for run in runs[1:]])

    def _cut(self, items: Array, cell_of: Array, workers: int) -> list[Array]:
        if self.cost.first < WORTHWHILE_SECONDS:
            count = max(
                math.ceil(len(items) / LONGEST_CHEAP_TASK), 1 if workers == 1 else TASKS_PER_WORKER * workers
            )
            return np.array_split(items, min(count, len(items)))
        runs = np.split(items, 1 + np.flatnonzero(np.diff(cell_of)))
        # Whole cells, but for those left over from the last full round, which are shared out.
        whole = len(runs) - len(runs) % workers
        share = workers // (len(runs) - whole) if whole < len(runs) else 1
        if whole and self._keeps_cells_whole:
            share = 1
        tasks = []
        for number, run in enumerate(runs):
            parts = max(math.ceil(len(run) / LONGEST_TASK), share if number >= whole else 1)
            tasks += np.array_split(run, min(parts, len(run)))
        return tasks
