"""Running a study from end to end."""

import hashlib
import logging
from collections.abc import Callable, Generator, Mapping
from contextlib import closing
from dataclasses import dataclass

from whitneyhom.arrays import Array
from whitneyhom.errors import InputError, WhomError
from whitneyhom.reading.load import load_cell
from whitneyhom.reading.study import Study
from whitneyhom.results.atomic import PathName
from whitneyhom.results.files import check_destination
from whitneyhom.results.hdf5 import ResultFile, write_result
from whitneyhom.results.result import Result
from whitneyhom.results.stored import StoredInput
from whitneyhom.sweep.journal import Journal, journal_path, open_journal
from whitneyhom.sweep.plan import Plan
from whitneyhom.sweep.solver import Solver
from whitneyhom.sweep.threads import usable_cores, worker_limits
from whitneyhom.version import __version__


@dataclass(frozen=True)
class Options:
    """See `homogenize`. `announce` is given sentences about resuming and waiting."""

    jobs: int | None = None
    scheduler: str | None = None
    grid: int | None = None
    progress: Callable[[int, int], None] | None = None
    announce: Callable[[str], None] = logging.getLogger("whitneyhom").info


def _default_workers(plan: Plan, places: Array) -> int:
    workers = min(usable_cores(), plan.useful_workers(places))
    if workers == 1:
        return 1
    import psutil

    # Workers share the memory, and one with too little of it stops refining early.
    return max(1, min(workers, int(psutil.virtual_memory().available / plan.cost.memory)))


def _records(plan: Plan, places: Array, options: Options) -> Generator[bytes | str | None, None, None]:
    """A record for each place; besides, sentences for the user, and None once the work is under way."""
    if options.scheduler is not None:
        from whitneyhom.sweep.cluster import cluster_records

        yield from cluster_records(plan, places, options.scheduler)
        return
    workers = min(options.jobs or _default_workers(plan, places), len(places))
    if workers > 1:
        from whitneyhom.sweep.pool import pool_records

        yield from pool_records(plan, places, workers)
        return
    yield None
    solver = Solver(plan)
    with worker_limits(plan.layout.dimension, 1):
        for task in plan.tasks(places, 1):
            yield from solver.records(task)


def _complete(plan: Plan, journal: Journal, options: Options) -> None:
    if journal.count == plan.layout.size:
        return
    with closing(_records(plan, journal.missing(), options)) as records:
        for record in records:
            if isinstance(record, str):
                options.announce(record)
                continue
            if record:
                journal.append(record)
            if options.progress:
                options.progress(journal.count, plan.layout.size)


def _plan(study: Study, options: Options) -> Plan:
    if options.jobs is not None and options.jobs < 1:
        raise InputError(f"The number of jobs is at least 1, not {options.jobs}.")
    return Plan.of(study, options.grid)


def run_in_memory(study: Study, options: Options) -> Result:
    plan = _plan(study, options)
    with open_journal(None, "", plan.layout, StoredInput.of(study)) as journal:
        _complete(plan, journal, options)
        return Result.collect(journal)


def run_to_file(study: Study, output: PathName, options: Options) -> ResultFile:
    """Go on from any saved points, write the result, and return it open."""
    target = check_destination(output)
    plan = _plan(study, options)
    layout, announce = plan.layout, options.announce
    key = hashlib.sha256(repr((study.fingerprint, __version__, layout.waves, layout.grid)).encode())
    key.update(repr(layout.axes).encode() + layout.frequencies.tobytes())
    with open_journal(target, key.hexdigest(), layout, StoredInput.of(study)) as journal:
        if journal.dropped_other_run:
            announce(f"The points saved for {output} are of another cell or grid; starting afresh.")
        if journal.count:
            announce(f"Resuming: {journal.count:,} of {layout.size:,} points are already done.")
        try:
            _complete(plan, journal, options)
            # Under the lock this name is free, and the next run reuses what a killed one leaves of it.
            write_result(output, journal, scratch=target.with_name(f".{target.name}.tmp"))
        except (KeyboardInterrupt, WhomError) as error:
            if journal.count:
                error.add_note(
                    f"{journal.count:,} of {layout.size:,} points are saved in {journal_path(target).name}. "
                    "Run the same command again to resume."
                )
            raise
        return ResultFile(target)


def homogenize(
    study: Study | PathName,
    overrides: Mapping[str, object] | None = None,
    *,
    output: PathName | None = None,
    jobs: int | None = 1,
    scheduler: str | None = None,
    grid: int | None = None,
    progress: Callable[[int, int], None] | None = None,
) -> Result:
    """Homogenize every point of a cell file, or of a study from `load_cell`.

    overrides: values that replace those of the file, as in `{"inclusions.0.radius": 0.3}`.
    output: a result file to write. With one, an interrupted call goes on where it stopped.
    jobs: worker processes; None chooses by the cores and the size of the job. With more than one, a script
        needs the usual `if __name__ == "__main__":` guard.
    scheduler: the address of a Dask scheduler, to run on in place of local workers.
    grid: points along each lattice vector at which ζ(r) is kept; 0 for none. By default a small job keeps it.
    progress: called with the number of points done and the number in all.

    A point that cannot be computed has the status "failed"; bad input raises InputError.
    """
    if not isinstance(study, Study):
        study = load_cell(study, overrides)
    elif overrides:
        raise InputError("A study is already resolved. Give the overrides to load_cell, or give a path here.")
    options = Options(jobs, scheduler, grid, progress)
    if output is None:
        return run_in_memory(study, options)
    with run_to_file(study, output, options) as source:
        return Result.collect(source)
