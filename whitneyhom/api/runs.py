"""The bulk ζ of a study's cells, and their basis waves."""

from __future__ import annotations

from collections.abc import Callable, Mapping
from contextlib import AbstractContextManager
from typing import TYPE_CHECKING, Any

from whitneyhom.api.studies import CellLike, as_study
from whitneyhom.results.atomic import PathName

if TYPE_CHECKING:
    from whitneyhom.reading.study import Study
    from whitneyhom.results.fields import FieldResult
    from whitneyhom.results.result import Result
    from whitneyhom.results.table import Source


def homogenize(
    study: CellLike,
    overrides: Mapping[str, object] | None = None,
    *,
    output: PathName | None = None,
    jobs: int | None = 1,
    scheduler: str | None = None,
    grid: int | None = None,
    progress: Callable[[int, int], None] | None = None,
) -> Result:
    """Homogenize every point of a cell file, of a dict of its keys, or of a study from `load_cell`.

    overrides: values that replace those of the file, as in `{"inclusions.0.radius": 0.3}`.
    output: a result file to write. With one, an interrupted call goes on where it stopped.
    jobs: worker processes; None chooses by the cores and the size of the job. With more than one, a script
        needs the usual `if __name__ == "__main__":` guard.
    scheduler: the address of a Dask scheduler, to run on in place of local workers.
    grid: points along each lattice vector at which ζ(r) is kept; 0 for none. By default a small job keeps it.
    progress: called with the number of points done and the number in all.

    With an `incidence.angle`, ζ is that at the tangential wave vector, and comes with the surface matrices.
    A point that cannot be computed has the status "failed"; bad input raises InputError.
    """
    from whitneyhom.results.result import Result

    options = {"jobs": jobs, "scheduler": scheduler, "progress": progress}
    with sweep_cells(as_study(study, overrides), grid, output, **options) as source:
        return Result.collect(source)


def wave_fields(
    study: CellLike, *, grid: int | None = None, overrides: Mapping[str, object] | None = None
) -> FieldResult:
    """Each basis wave's fine field, its coarse interpolant and the remainder, over one cell.

    The cell file or study must have one frequency and no sweep. The waves have unit cell-RMS (E, H).
    grid: steps along each lattice vector.
    overrides: values that replace those of the file, as in `{"frequency": 0.25}`.

    Raises InputError for bad input, and another WhomError if the waves cannot be found.
    """
    from whitneyhom.jobs.fields import sample_waves

    return sample_waves(as_study(study, overrides), grid)


def sweep_cells(
    study: Study, grid: int | None, output: PathName | None, **options: Any
) -> AbstractContextManager[Source]:
    """`homogenize`, with the result left on disk. The options are those of `sweep.run.Options`."""
    from whitneyhom.jobs.run import homogenizing_job
    from whitneyhom.sweep.run import Options, run_job

    return run_job(homogenizing_job(study, grid), output, Options(**options))
