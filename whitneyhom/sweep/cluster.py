"""Workers on a Dask cluster. All that they need travels with the tasks, so they share no disk."""

import secrets
import threading
import time
from collections.abc import Generator, Iterator
from concurrent.futures import CancelledError
from contextlib import suppress
from typing import Any

from whitneyhom.arrays import Array
from whitneyhom.errors import WhomError
from whitneyhom.sweep import remote
from whitneyhom.sweep.backlog import Backlog, Task
from whitneyhom.sweep.job import Job
from whitneyhom.sweep.scheduler import CONNECT_SECONDS, Roster, connected

POLL_SECONDS = 1.0
# Workers that stay paused this long after their solvers were freed will not resume.
PAUSED_SECONDS = 60.0


def cluster_records(job: Job, places: Array, address: str) -> Generator[bytes | str | None, None, None]:
    """A record for each place, and a sentence when the run has to wait for workers."""
    with connected(address) as client:
        run = secrets.token_hex(8)
        try:
            yield from _Dispatcher(client, run, job).records(places)
        except WhomError:
            raise
        except (OSError, CancelledError) as error:
            cause = error if isinstance(error, OSError) else "its tasks were cancelled"
            raise WhomError(f"The connection to the scheduler at {address} was lost ({cause}).") from None
        except Exception as error:
            raise WhomError(
                f"The cluster could not run a task ({error!r}). "
                "Check that it is up, and that it has these releases of whom and Dask on every machine."
            ) from None
        finally:
            with suppress(Exception):
                if client.status == "running":
                    client.run(remote.forget, run, on_error="ignore", callback_timeout=POLL_SECONDS)


class _Dispatcher:
    """Each slice is pinned to the worker that holds its solver, so Dask moves none of them by itself."""

    def __init__(self, client: Any, run: str, job: Job) -> None:
        self._client, self._run, self._job, self._roster = client, run, job, Roster(client)
        self._informed: set[str] = set()
        self._slices: dict[str, tuple[Any, Task]] = {}
        self._news = threading.Event()
        self._said: set[str] = set()
        self._looked = self._active = time.monotonic()
        self._unloaded: set[str] = set()

    def _look(self) -> Iterator[str]:
        """Learn of the workers, free the paused ones' memory, and say what the user has not yet heard."""
        roster = self._roster
        roster.look()
        self._unloaded = {
            w for w, answer in roster.ask(roster.paused, remote.unload).items() if answer is True
        }
        self._looked = time.monotonic()
        if roster.running or not roster.paused or len(self._unloaded) < len(roster.paused):
            self._active = self._looked
        if self._looked - self._active > PAUSED_SECONDS:
            raise WhomError(
                "Dask keeps every worker paused, since they are short of memory even when idle. "
                "Restart them with a higher --memory-limit."
            )
        sentences = [f"warning: {sentence}" for sentence in roster.mismatches]
        if roster.paused:
            sentences.append("Dask has paused a worker near its memory limit. More memory would be faster.")
        elif not roster.running:
            sentences.append("Waiting for the cluster to get a worker.")
        yield from (sentence for sentence in sentences if sentence not in self._said)
        self._said.update(sentences)

    def _submit(self, worker: str, task: Task) -> None:
        # Held as a task of its own, the job would be blamed and dropped when many workers die at once.
        job = None if worker in self._informed else self._job
        self._informed.add(worker)
        arguments = self._run, job, task.places, self._roster.neighbours(worker)
        future = self._client.submit(remote.solve_slice, *arguments, workers=[worker], pure=False)
        future.add_done_callback(lambda future: self._news.set())
        self._slices[worker] = future, task
        self._unloaded.discard(worker)

    def _answer(self, worker: str, future: Any) -> list[bytes] | None:
        """None if the slice's records will never come."""
        from distributed import KilledWorker

        if future.done() and worker in self._roster:
            try:
                return future.result(timeout=CONNECT_SECONDS)
            except (KilledWorker, TimeoutError):
                self._roster.look()
        future.cancel()
        return None

    def _collect(self, backlog: Backlog) -> Iterator[bytes]:
        roster = self._roster
        for worker, (future, task) in list(self._slices.items()):
            if not future.done() and worker in roster and worker not in self._unloaded:
                continue
            del self._slices[worker]
            if (records := self._answer(worker, future)) is not None:
                if not records:
                    self._informed.discard(worker)
                yield from map(backlog.finished, records)
                task = Task(backlog.left_of(task))
                if len(task.places) and worker in roster.running:
                    self._submit(worker, task)
                else:
                    backlog.returned(task)
            elif worker in self._unloaded or roster.left_cleanly(worker):
                backlog.returned(task)
            else:
                yield from backlog.lost(task, "it left the cluster")

    def records(self, places: Array) -> Iterator[bytes | str | None]:
        job, roster = self._job, self._roster
        yield from self._look()
        while not roster.running:
            time.sleep(POLL_SECONDS)
            yield from self._look()
        yield None
        backlog = Backlog(job, places, min(len(roster.running), job.useful_workers(places)))
        while self._slices or backlog.waiting:
            for worker in roster.running:
                if backlog.waiting and worker not in self._slices:
                    self._submit(worker, backlog.waiting.popleft())
            self._news.wait(POLL_SECONDS)
            self._news.clear()
            if time.monotonic() - self._looked >= POLL_SECONDS:
                yield from self._look()
            yield from self._collect(backlog)
