"""Worker processes on this machine. The standard pools neither stream points nor outlive a worker."""

import multiprocessing
import os
import shutil
import signal
import sys
import tempfile
import threading
from collections.abc import Generator
from contextlib import suppress
from multiprocessing.connection import Connection, wait
from typing import Any

import psutil

from whitneyhom.arrays import Array
from whitneyhom.machine import Share, held_bytes, sharing
from whitneyhom.sweep.backlog import Backlog, Task
from whitneyhom.sweep.job import Job
from whitneyhom.sweep.threads import worker_limits
from whitneyhom.sweep.worker import Worker


def _kill_family(pid: int) -> None:
    """A worker, and the mesher and solver processes that it started."""
    with suppress(psutil.Error):
        process = psutil.Process(pid)
        for member in [*process.children(recursive=True), process]:
            with suppress(psutil.Error):
                member.kill()


def _die_with_parent(scratch: str) -> None:
    if parent := multiprocessing.parent_process():
        parent.join()
        shutil.rmtree(scratch, ignore_errors=True)
        _kill_family(os.getpid())


def _serve(connection: Connection, job: Job, workers: int, coordinator: float, scratch: str) -> None:
    """Answer each task with its records and then an empty message."""
    signal.signal(signal.SIGINT, signal.SIG_IGN)  # Ctrl-C is the parent's to handle.
    signal.signal(signal.SIGTERM, signal.SIG_DFL)
    threading.Thread(target=_die_with_parent, args=(scratch,), daemon=True).start()
    tempfile.tempdir = scratch  # A worker ends by being killed, and cannot tidy up after its mesher.
    solver = Worker(job)
    share = Share(workers, coordinator=coordinator)
    with worker_limits(job.layout.dimension, share), suppress(EOFError, OSError):
        while True:
            for record in solver.records(connection.recv()):
                connection.send_bytes(record)
            connection.send_bytes(b"")


class _Process:
    def __init__(self, job: Job, workers: int) -> None:
        # Forking saves each worker half a second of imports, but is safe only here.
        can_fork = sys.platform == "linux" and threading.active_count() == 1
        context: Any = multiprocessing.get_context("fork" if can_fork else "spawn")
        self._scratch = tempfile.mkdtemp(prefix="whom-")
        with sharing(Share()):
            coordinator = held_bytes()
        self.connection, far_end = context.Pipe()
        self.process = context.Process(
            target=_serve, args=(far_end, job, workers, coordinator, self._scratch), daemon=True
        )
        self.process.start()
        far_end.close()

    def give(self, task: Task) -> None:
        self.task = task
        with suppress(OSError):  # A dead worker is found when its answer is read.
            self.connection.send(task.places)

    def stop(self) -> str:
        """End the process if it lives, and say how it ended."""
        _kill_family(self.process.pid)
        self.process.join()
        self.connection.close()
        shutil.rmtree(self._scratch, ignore_errors=True)
        code = self.process.exitcode
        return f"signal {-code}" if code < 0 else f"exit status {code}"


def pool_records(job: Job, places: Array, workers: int) -> Generator[bytes | None, None, None]:
    """None once the workers have started, and then a record for each place."""
    backlog = Backlog(job, places, workers)
    busy: dict[Any, _Process] = {}

    def fill() -> None:
        while backlog.waiting and len(busy) < workers:
            worker = _Process(job, workers)
            busy[worker.connection] = worker
            worker.give(backlog.waiting.popleft())

    try:
        fill()
        yield None
        while busy:
            for connection in wait(list(busy)):
                worker = busy[connection]
                try:
                    record = worker.connection.recv_bytes()
                except (EOFError, OSError):
                    yield from backlog.lost(worker.task, busy.pop(connection).stop())
                    continue
                if record:
                    yield backlog.finished(record)
                elif backlog.waiting:
                    worker.give(backlog.waiting.popleft())
                else:
                    busy.pop(connection).stop()
            fill()
    finally:
        for worker in busy.values():
            worker.stop()
