"""Workers on a Dask cluster. All that they need travels with the tasks, so they share no disk.

A Dask task answers only when it ends, and cannot be stopped. So a long task is done in slices of a few
seconds, between which the worker keeps its place: points are saved as they come, and Ctrl-C stops it.
"""

import logging
import os
import secrets
import threading
import time
from collections.abc import Generator, Iterator
from concurrent.futures import CancelledError
from contextlib import contextmanager, suppress
from dataclasses import dataclass, field
from typing import Any

from whitneyhom.arrays import Array
from whitneyhom.errors import InputError, WhomError
from whitneyhom.sweep.backlog import Backlog, Task
from whitneyhom.sweep.job import Job
from whitneyhom.sweep.records import place_of
from whitneyhom.sweep.threads import worker_limits
from whitneyhom.sweep.worker import Worker
from whitneyhom.version import __version__

SLICE_SECONDS = 2.0  # Long beside Dask's overhead, and short enough to lose.
CONNECT_SECONDS = 10
POLL_SECONDS = 1.0


@dataclass
class _Bookmark:
    """Where a worker stands in one run."""

    solver: Worker
    left: set[int] = field(default_factory=set)
    records: Iterator[bytes] = iter(())


_RUNS: dict[str, _Bookmark] = {}
_MOST_RUNS = 2  # Each keeps a solver, with its matrices.
# A solver is for one thread at a time, and the limits on threads are the whole process's.
_TURN = threading.Lock()


def _slice(run: str, version: str, job: Job, places: Array, neighbours: int) -> list[bytes]:
    if version != __version__:
        raise InputError(f"A worker has whom {__version__}, and this is {version}. Install the same on both.")
    with _TURN, worker_limits(job.layout.dimension, neighbours):
        place = _RUNS.pop(run) if run in _RUNS else _Bookmark(Worker(job))
        _RUNS[run] = place
        if len(_RUNS) > _MOST_RUNS:
            del _RUNS[next(iter(_RUNS))]  # It may be of a client that was killed.
        if place.left != set(places.tolist()):
            place.left, place.records = set(places.tolist()), place.solver.records(places)
        records, deadline = [], time.monotonic() + SLICE_SECONDS
        for record in place.records:
            records.append(record)
            place.left.remove(place_of(record))
            if time.monotonic() > deadline:
                break
        return records


def _forget(run: str) -> None:
    _RUNS.pop(run, None)


@contextmanager
def _dask_silenced() -> Iterator[None]:
    """Dask logs a traceback for faults that are reported here in a sentence."""
    logger = logging.getLogger("distributed.client")
    before, logger.disabled = logger.disabled, True
    try:
        yield
    finally:
        logger.disabled = before


def _connect(address: str) -> Any:
    try:
        from distributed import Client
    except ImportError:
        raise InputError(
            "--scheduler needs Dask. Install the `cluster` extra, or `pip install 'dask[distributed]'`."
        ) from None
    if not address.strip() or (address.endswith(".json") and not os.path.isfile(address)):
        raise InputError(f"{address!r} is neither a scheduler's address, as tcp://node:8786, nor its file.")
    where = {"scheduler_file" if os.path.isfile(address) else "address": address}
    try:
        return Client(**where, timeout=CONNECT_SECONDS, set_as_default=False)
    except (OSError, ValueError, KeyError) as error:
        raise InputError(
            f"No Dask scheduler answers at {address} ({error}). Check the address, and that it is running."
        ) from None


def cluster_records(job: Job, places: Array, address: str) -> Generator[bytes | str | None, None, None]:
    """A record for each place, and a sentence when the run has to wait for workers."""
    with _dask_silenced(), _connect(address) as client:
        run = secrets.token_hex(8)
        try:
            yield from _dispatch(client, run, job, places)
        except OSError as error:
            raise WhomError(f"The connection to the scheduler at {address} was lost ({error}).") from None
        finally:
            with suppress(Exception):
                if client.status == "running":
                    client.run(_forget, run, wait=True, on_error="ignore", callback_timeout=POLL_SECONDS)


def _workers(client: Any) -> list[str]:
    if client.status != "running":
        raise OSError("it has closed")
    return list(client.nthreads())


def _dispatch(client: Any, run: str, job: Job, places: Array) -> Iterator[bytes | str | None]:
    from distributed import KilledWorker
    from distributed.comm import get_address_host

    if not _workers(client):
        yield "Waiting for the cluster's first worker."
    while not (workers := _workers(client)):
        time.sleep(POLL_SECONDS)
    yield None
    backlog = Backlog(job, places, min(len(workers), job.useful_workers(places)))
    # The job is sent once, as a task, which unlike scattered data survives the death of its worker.
    shared = client.submit(lambda job: job, job, pure=False)
    running: dict[Any, tuple[str, Task]] = {}
    news = threading.Event()

    def submit(worker: str, task: Task) -> None:
        neighbours = sum(get_address_host(other) == get_address_host(worker) for other in workers)
        arguments = run, __version__, shared, task.places, max(1, neighbours)
        future = client.submit(_slice, *arguments, workers=[worker], pure=False)
        future.add_done_callback(lambda future: news.set())
        running[future] = worker, task

    looked = time.monotonic()
    while running or backlog.waiting:
        for worker in set(workers) - {worker for worker, _ in running.values()}:
            if backlog.waiting:
                submit(worker, backlog.waiting.popleft())
        news.wait(POLL_SECONDS)
        news.clear()
        if time.monotonic() - looked >= POLL_SECONDS:
            workers, looked = _workers(client), time.monotonic()
        for future, (worker, task) in list(running.items()):
            if not future.done() and worker in workers:
                continue
            del running[future]
            try:
                records = future.result(timeout=CONNECT_SECONDS) if future.done() else None
            except (KilledWorker, TimeoutError):
                records = None
            except CancelledError as error:
                raise OSError("its tasks were cancelled") from error
            except WhomError:
                raise
            except Exception as error:
                raise WhomError(
                    f"The cluster could not run a task ({error!r}). "
                    "Check that it is up, and that it has this release of whom on every machine."
                ) from None
            if records is None:
                future.cancel()
                yield from backlog.lost(task, "it left the cluster")
                continue
            yield from map(backlog.finished, records)
            if len(left := backlog.left_of(task)):
                submit(worker, Task(left))
