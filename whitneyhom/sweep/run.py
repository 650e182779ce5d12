"""Running a job from end to end."""

import logging
from collections.abc import Callable, Generator, Iterator
from contextlib import closing, contextmanager
from dataclasses import dataclass

from whitneyhom.arrays import Array
from whitneyhom.errors import InputError, WhomError
from whitneyhom.machine import Share, free_bytes, usable_cores
from whitneyhom.results.atomic import PathName
from whitneyhom.results.files import check_destination
from whitneyhom.results.hdf5 import TableFile, write_table
from whitneyhom.results.kinds import open_table
from whitneyhom.results.table import Source
from whitneyhom.sweep.job import Job
from whitneyhom.sweep.journal import Journal, journal_path, open_journal
from whitneyhom.sweep.threads import worker_limits
from whitneyhom.sweep.worker import Worker

# Under a memory limit, a worker is started unasked only if it can have this many times its usual need.
_AMPLE = 2
# With fewer bytes than this, a worker has no room beside its libraries and its mesher.
_LEAST_WORKER_BYTES = 5e8


@dataclass(frozen=True)
class Options:
    """See `homogenize`. `announce` is given sentences about resuming and waiting."""

    jobs: int | None = None
    scheduler: str | None = None
    progress: Callable[[int, int], None] | None = None
    announce: Callable[[str], None] = logging.getLogger("whitneyhom").info

    def __post_init__(self) -> None:
        if self.jobs is not None and self.jobs < 1:
            raise InputError(f"The number of jobs is at least 1, not {self.jobs}.")


def _default_workers(job: Job, places: Array) -> int:
    workers = min(usable_cores(), job.useful_workers(places))
    if workers == 1:
        return 1
    # Workers share the memory, and one with too little of it stops refining early.
    return max(1, min(workers, int(free_bytes() / job.cost.memory)))


def _workers(job: Job, places: Array, asked: int | None) -> int:
    """The number of workers on this machine, which is no more than the run's memory limit can hold."""
    workers, cost = min(asked or _default_workers(job, places), len(places)), job.cost
    if cost.limit is None:
        return workers
    each = min(cost.memory, _LEAST_WORKER_BYTES) if asked else _AMPLE * cost.memory
    return max(1, min(workers, int(cost.limit / each)))


def solved_records(job: Job, places: Array, options: Options) -> Generator[bytes | str | None, None, None]:
    """A record for each place; besides, sentences for the user, and None once the work is under way."""
    if options.scheduler is not None:
        from whitneyhom.sweep.cluster import cluster_records

        yield from cluster_records(job, places, options.scheduler)
        return
    workers = _workers(job, places, options.jobs)
    if workers < min(options.jobs or 0, len(places)):
        yield f"mesh.memory has room for {workers} of the {options.jobs} workers."
    if workers > 1:
        from whitneyhom.sweep.pool import pool_records

        yield from pool_records(job, places, workers)
        return
    yield None
    solver = Worker(job)
    with worker_limits(job.layout.dimension, Share()):
        for task in job.tasks(places, 1):
            yield from solver.records(task)


def _complete(job: Job, journal: Journal, options: Options) -> None:
    if journal.count == job.layout.size:
        return
    with closing(solved_records(job, journal.missing(), options)) as records:
        for record in records:
            if isinstance(record, str):
                options.announce(record)
                continue
            if record:
                journal.append(record)
            if options.progress:
                options.progress(journal.count, job.layout.size)


@contextmanager
def run_job(job: Job, output: PathName | None, options: Options) -> Iterator[Source]:
    """Solve every point, and yield the result. With an `output`, go on from any saved points and write it."""
    if output is None:
        with open_journal(None, job) as journal:
            _complete(job, journal, options)
            yield job.finish(journal) if job.finish else journal
    else:
        with _run_to_file(job, output, options) as result:
            yield result


def _run_to_file(job: Job, output: PathName, options: Options) -> TableFile:
    target, layout, announce = check_destination(output), job.layout, options.announce
    with open_journal(target, job) as journal:
        if journal.dropped_other_run:
            announce(f"The points saved for {output} are of another cell or request; starting afresh.")
        if journal.count:
            announce(f"Resuming: {journal.count:,} of {layout.size:,} points are already done.")
        try:
            _complete(job, journal, options)
            # Under the lock this name is free, and the next run reuses what a killed one leaves of it.
            scratch = target.with_name(f".{target.name}.tmp") if journal.is_locked else None
            write_table(output, job.finish(journal) if job.finish else journal, scratch)
        except (KeyboardInterrupt, WhomError) as error:
            if journal.count:
                error.add_note(
                    f"{journal.count:,} of {layout.size:,} points are saved in {journal_path(target).name}. "
                    "Run the same command again to resume."
                )
            raise
        return open_table(target)
