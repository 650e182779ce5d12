"""Tasks waiting for a worker, and what becomes of one whose worker dies."""

from collections import deque
from collections.abc import Iterator
from dataclasses import dataclass

import numpy as np

from whitneyhom.arrays import Array
from whitneyhom.errors import WhomError
from whitneyhom.sweep.job import Job
from whitneyhom.sweep.records import place_of
from whitneyhom.sweep.worker import Worker

# Halving the longest task down to one point takes about half as many.
MOST_DEATHS_IN_A_ROW = 30


@dataclass(frozen=True)
class Task:
    """`suspect` marks points on which a worker has already died."""

    places: Array
    suspect: bool = False


class Backlog:
    def __init__(self, job: Job, places: Array, workers: int) -> None:
        self.waiting = deque(Task(run) for run in job.tasks(places, workers))
        self._solver = Worker(job)
        self._done = np.zeros(job.layout.size, bool)
        self._deaths = 0

    def finished(self, record: bytes) -> bytes:
        self._done[place_of(record)] = True
        self._deaths = 0
        return record

    def left_of(self, task: Task) -> Array:
        return task.places[~self._done[task.places]]

    def returned(self, task: Task) -> None:
        """Take back a task that its worker gave up through no fault of the points."""
        if len(task.places):
            self.waiting.appendleft(task)

    def lost(self, task: Task, cause: str) -> Iterator[bytes]:
        """Try the rest of a task again, then its halves, until the point that kills a worker stands alone."""
        self._deaths += task.suspect  # Any number may go at once, as when a batch job is killed.
        if self._deaths >= MOST_DEATHS_IN_A_ROW:
            raise WhomError(f"Workers keep dying ({cause}). If memory is short, use fewer of them.")
        left = self.left_of(task)
        if not task.suspect or len(left) < len(task.places):
            self.returned(Task(left, suspect=True))
        elif len(left) > 1:
            self.waiting.extend(Task(half, suspect=True) for half in np.array_split(left, 2))
        else:
            reason = f"The worker died on this point, more than once ({cause}). Memory may be short."
            yield self._solver.failure(int(left[0]), reason)
