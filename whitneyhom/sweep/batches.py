"""Running the small jobs of a search, which learns its next cells only from the last ones."""

import hashlib
import os
import time
from collections import defaultdict
from collections.abc import Callable, Iterator, Sequence
from contextlib import closing, contextmanager
from dataclasses import dataclass, replace
from typing import Any, BinaryIO

import numpy as np

from whitneyhom.errors import WhomError
from whitneyhom.results.atomic import PathName, real_path
from whitneyhom.results.layout import SweptAxis
from whitneyhom.results.table import Table
from whitneyhom.sweep.job import CellSolver, Job
from whitneyhom.sweep.journal import MAGIC, journal_path, saving_points
from whitneyhom.sweep.records import HEAD, Codec, is_intact, place_of
from whitneyhom.sweep.run import Options, solved_records
from whitneyhom.version import __version__

# Workers start anew for each batch, and load the mesher. A batch that takes less than this is not shared out.
SHARED_SECONDS = 6.0
_HEADER = MAGIC + b"of a design\n"
_KEY_BYTES = hashlib.sha256().digest_size


class Ledger:
    """Solved points by a hash of their input, each appended to a file as it comes. Failures are not kept."""

    def __init__(self, stream: BinaryIO, is_locked: bool = False) -> None:
        self._stream, self.saved = stream, dict[bytes, bytes]()
        stream.seek(0)
        content = stream.read()
        end = len(_HEADER) if content.startswith(_HEADER) else 0
        while end and len(head := content[(start := end + _KEY_BYTES) : start + HEAD.size]) == HEAD.size:
            if not is_intact(record := content[start : start + HEAD.size + HEAD.unpack(head)[-1]]):
                break
            self.saved[content[end:start]], end = record, start + len(record)
        self.count = len(self.saved)
        stream.seek(stream.truncate(end))
        stream.write(b"" if end else _HEADER)

    def append(self, key: bytes, record: bytes) -> None:
        if HEAD.unpack_from(record)[2]:
            return
        try:
            if self._stream.write(key + record) < len(key + record):
                raise OSError(0, "it was cut short")
        except OSError as error:
            raise WhomError(
                f"A point could not be saved ({error.strerror}). Make room on the disk."
            ) from None
        self.count += 1

    def sync(self) -> None:
        os.fsync(self._stream.fileno())


@contextmanager
def open_ledger(output: PathName | None, options: Options) -> Iterator[Ledger | None]:
    """The ledger beside `output`, which is removed if the block ends well."""
    if output is None:
        yield None
        return
    path = journal_path(real_path(output))
    with saving_points(path, Ledger) as ledger:
        if ledger.count:
            options.announce(
                f"Resuming: {ledger.count:,} points are saved, and are used where they still apply."
            )
        try:
            yield ledger
        except (KeyboardInterrupt, WhomError) as error:
            if ledger.count:
                error.add_note(
                    f"{ledger.count:,} points are saved in {path.name}, for the next design with this output."
                )
            raise


@dataclass(frozen=True)
class _Solvers:
    """The solvers of jobs of one cell each, as those of one job."""

    each: tuple[Callable[[tuple[int, ...]], CellSolver], ...]

    def __call__(self, index: tuple[int, ...]) -> CellSolver:
        return self.each[index[0]](())


def _as_one(jobs: Sequence[Job]) -> Job:
    """Jobs of one cell each, with the same schema and as many frequencies, along a new axis."""
    names = ("frequencies", "vectors", "lattice_constant", "tolerance")
    arrays: Any = {name: np.stack([getattr(job.layout, name) for job in jobs]) for name in names}
    layout = replace(jobs[0].layout, axes=(SweptAxis("cell", tuple(range(len(jobs)))),), **arrays)
    cost = max((job.cost for job in jobs), key=lambda each: each.first)
    return replace(jobs[0], layout=layout, cost=cost, solver_of=_Solvers(tuple(j.solver_of for j in jobs)))


class Batches:
    """Solves jobs of one cell each. `options.progress` is told the cells done, and those asked for so far."""

    def __init__(self, ledger: Ledger | None, options: Options) -> None:
        self._ledger, self._options = ledger, options
        self._seconds_per_cell: float | None = None
        self.done = self._asked = 0

    def solve(self, jobs: Sequence[Job]) -> list[Table]:
        self._asked += len(jobs)
        alike, tables = defaultdict(list), dict[int, Table]()
        for number, job in enumerate(jobs):
            layout = job.layout
            alike[layout.shape, layout.waves, layout.dimension, layout.oblique].append(number)
        for numbers in alike.values():
            tables.update(zip(numbers, self._solve_alike([jobs[number] for number in numbers]), strict=True))
        return [tables[number] for number in range(len(jobs))]

    def _solve_alike(self, jobs: list[Job]) -> list[Table]:
        whole, count = _as_one(jobs), jobs[0].layout.size
        keys = [
            hashlib.sha256(f"{job.fingerprint} {__version__} {number}".encode()).digest()
            for job in jobs
            for number in range(count)
        ]
        saved = self._ledger.saved if self._ledger else {}
        records = {place: saved[key] for place, key in enumerate(keys) if key in saved}
        before, missing = self.done, np.array([place for place in range(len(keys)) if place not in records])
        for record in self._records(whole, missing) if missing.size else ():
            if record:
                records[place_of(record)] = record
                if self._ledger:
                    self._ledger.append(keys[place_of(record)], record)
            if self._options.progress:
                self._options.progress(before + len(records) // count, self._asked)
        self.done += len(jobs)
        columns = Codec(whole.schema).unpack(
            [records[place] for place in sorted(records)], whole.schema.stored
        )
        return [
            Table(job.layout, job.input, {n: c[i * count :][:count] for n, c in columns.items()}, job.schema)
            for i, job in enumerate(jobs)
        ]

    def _records(self, job: Job, places: np.ndarray) -> Iterator[bytes | None]:
        cells, started = len(places) / job.layout.shape[-1], time.monotonic()
        is_short = cells * (self._seconds_per_cell or job.cost.first) < SHARED_SECONDS
        options = replace(self._options, jobs=1) if is_short else self._options
        with closing(solved_records(job, places, options)) as records:
            for record in records:
                if isinstance(record, str):
                    options.announce(record)
                else:
                    yield record
        self._seconds_per_cell = (time.monotonic() - started) / cells
        if self._ledger and not is_short:
            self._ledger.sync()
