"""What a worker does: places in, records out."""

import traceback
from collections.abc import Iterator

import numpy as np

from whitneyhom.arrays import Array
from whitneyhom.errors import WhomError
from whitneyhom.sweep.job import CellSolver, Job
from whitneyhom.sweep.records import Codec

_WHERE_TO_LOOK = "The result keeps its traceback, which `whom show RESULT --traceback` prints."


class Worker:
    """Keeps the last cell's solver, and with it the mesh, the matrices and the reduced basis."""

    def __init__(self, job: Job) -> None:
        self._job, self._codec = job, Codec(job.schema)
        self._cell = -1
        self._solver: CellSolver | None = None

    def records(self, places: Array) -> Iterator[bytes]:
        """One record for each place, in any order. Neighbouring places of one cell are solved together."""
        cells = places // self._job.layout.shape[-1]
        for run in np.split(places, 1 + np.flatnonzero(np.diff(cells))):
            yield from self._run(run.tolist())

    def failure(self, place: int, reason: str, trace: str = "") -> bytes:
        values = {"status": "failed", "notes": " ".join(reason.split()), "traceback": trace}
        return self._codec.pack(place, values)

    def _solver_of(self, place: int) -> CellSolver:
        shape = self._job.layout.shape
        cell = place // shape[-1]
        if cell != self._cell or self._solver is None:
            self._solver = None  # Its memory is free before the next one takes any.
            index = tuple(map(int, np.unravel_index(cell, shape[:-1])))
            self._cell, self._solver = cell, self._job.solver_of(index)
        return self._solver

    def _run(self, places: list[int]) -> Iterator[bytes]:
        layout, left = self._job.layout, set(places)
        try:
            frequencies = layout.frequencies.flat[places].tolist()
            for number, point in self._solver_of(places[0])(frequencies):
                record = self._codec.pack(places[number], point)
                left.remove(places[number])
                yield record
            return
        except WhomError as error:
            reason, trace = str(error), ""
        except Exception as error:
            reason = f"The solver stopped on {error!r}. {_WHERE_TO_LOOK}"
            trace = traceback.format_exc()
        if len(places) == 1:
            yield self.failure(places[0], reason, trace)
            return
        # Which point was at fault is not known, so each of the rest is given its own try.
        for place in sorted(left):
            yield from self._run([place])
