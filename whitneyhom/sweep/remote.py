"""What runs on a Dask worker.

A Dask task answers only when it ends, and cannot be stopped. So a long task is done in slices of a few
seconds, between which the worker keeps its place: points are saved as they come, and Ctrl-C stops it.
"""

import gc
import math
import sys
import threading
import time
from collections.abc import Iterator
from dataclasses import dataclass, field
from importlib.metadata import version

from whitneyhom.arrays import Array
from whitneyhom.machine import Share, memory_pool
from whitneyhom.sweep.job import Job
from whitneyhom.sweep.records import place_of
from whitneyhom.sweep.threads import worker_limits
from whitneyhom.sweep.worker import Worker
from whitneyhom.version import __version__

SLICE_SECONDS = 2.0  # Long beside Dask's overhead, and short enough to lose.


@dataclass
class _Bookmark:
    """Where a worker stands in one run."""

    job: Job
    solver: Worker
    left: set[int] = field(default_factory=set)
    records: Iterator[bytes] = iter(())

    def advance(self, places: Array) -> list[bytes]:
        if self.left != set(places.tolist()):
            self.left, self.records = set(places.tolist()), self.solver.records(places)
        records, deadline = [], time.monotonic() + SLICE_SECONDS
        for record in self.records:
            records.append(record)
            self.left.remove(place_of(record))
            if time.monotonic() > deadline:
                break
        return records


_RUNS: dict[str, _Bookmark] = {}
_MOST_RUNS = 2  # Each keeps a solver, with its matrices.
# A solver is for one thread at a time, and the limits on threads are the whole process's.
_TURN = threading.Lock()


def introduce() -> dict[str, str]:
    """What must be the same on every machine, and the memory that this process draws on."""
    python = f"{sys.version_info.major}.{sys.version_info.minor}"
    return {"whom": __version__, "Dask": version("distributed"), "Python": python, "pool": memory_pool()}


def _ceiling() -> float:
    """The size at which Dask pauses this worker, or else ends it."""
    from distributed import get_worker

    manager = get_worker().memory_manager
    return (manager.memory_limit or math.inf) * (manager.memory_pause_fraction or 1)


def solve_slice(run: str, job: Job | None, places: Array, neighbours: int) -> list[bytes]:
    """The next few records, or none if the job, which is sent only once, has been forgotten here."""
    with _TURN:
        place = _RUNS.pop(run, None) or (job and _Bookmark(job, Worker(job)))
        if not place:
            return []
        _RUNS[run] = place
        if len(_RUNS) > _MOST_RUNS:
            del _RUNS[next(iter(_RUNS))]  # It may be of a client that was killed.
        with worker_limits(place.job.layout.dimension, Share(neighbours, _ceiling(), foreign=0.0)):
            return place.advance(places)


def forget(run: str) -> None:
    _RUNS.pop(run, None)


def unload() -> bool:
    """Free every solver, which Dask cannot do for a paused worker. False if a slice is under way."""
    if not _TURN.acquire(blocking=False):
        return False
    try:
        if _RUNS:
            _RUNS.clear()
            gc.collect()
    finally:
        _TURN.release()
    return True
