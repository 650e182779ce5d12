"""The public functions, and below them what else the commands ask of the package.

Each imports what it needs when it is called: reading a result loads no solver, and a run can start its
mesher before SciPy has loaded.
"""

from __future__ import annotations

from collections.abc import Callable, Iterable, Mapping, Sequence
from contextlib import AbstractContextManager, nullcontext
from typing import TYPE_CHECKING, Any

from whitneyhom.errors import InputError
from whitneyhom.results.atomic import PathName

if TYPE_CHECKING:
    from whitneyhom.arrays import Array
    from whitneyhom.cell.geometry import Geometry
    from whitneyhom.reading.study import Study
    from whitneyhom.results.compare import Drift
    from whitneyhom.results.fields import FieldResult
    from whitneyhom.results.hdf5 import TableFile
    from whitneyhom.results.result import Result
    from whitneyhom.results.slab import SlabResult
    from whitneyhom.results.table import Kind, Source

# The default of `angles`. Unlike an equal tuple that is given, it yields to the cell file's angles.
FILE_ANGLES = tuple(range(1))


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
    """Homogenize every point of a cell file, or of a job from `load_cell`.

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


def compare_slab(
    study: Study | PathName,
    layers: float,
    angles: Iterable[float] | float = FILE_ANGLES,
    adapt: bool = False,
    *,
    pointwise: bool = False,
    non_local: bool = False,
    overrides: Mapping[str, object] | None = None,
    output: PathName | None = None,
    jobs: int | None = 1,
    scheduler: str | None = None,
    progress: Callable[[int, int], None] | None = None,
) -> SlabResult:
    """A slab of `layers` real cells beside the homogeneous one, at every point of a cell file or study.

    The cell's `incidence` gives the normal, the plane of incidence and the media outside.
    layers: `math.inf` for a half-space.
    angles: in degrees. By default they are the cell's `incidence.angle`, if it has any.
    adapt: fit ζ to this slab at these angles, starting from the bulk value.
    pointwise: also solve the slab with ζ(r) left unaveraged; 2D only.
    non_local: make the effective slab from ζ(k_t) and the surface matrices, at each angle.
    overrides: values that replace those of the file, as in `{"method": "face"}`.
    output, jobs, scheduler, progress: as for `homogenize`.

    A point that cannot be computed has the status "failed"; bad input raises InputError.
    """
    from whitneyhom.results.slab import SlabResult

    options = {"jobs": jobs, "scheduler": scheduler, "progress": progress}
    study, given = as_study(study, overrides), None if angles is FILE_ANGLES else angles
    with sweep_slabs(study, layers, given, adapt, pointwise, non_local, output, **options) as source:
        return SlabResult.collect(source)


def wave_fields(
    study: Study | PathName, *, grid: int | None = None, overrides: Mapping[str, object] | None = None
) -> FieldResult:
    """Each basis wave's fine field, its coarse interpolant and the remainder, over one cell.

    The cell file or study must have one frequency and no sweep. The waves have unit cell-RMS (E, H).
    grid: steps along each lattice vector.
    overrides: values that replace those of the file, as in `{"frequency": 0.25}`.

    Raises InputError for bad input, and another WhomError if the waves cannot be found.
    """
    from whitneyhom.jobs.fields import sample_waves

    return sample_waves(as_study(study, overrides), grid)


def slab_fields(
    study: Study | PathName,
    layers: float,
    angles: Iterable[float] | float = FILE_ANGLES,
    adapt: bool = False,
    *,
    grid: int | None = None,
    overrides: Mapping[str, object] | None = None,
) -> FieldResult:
    """The field of the real slab, of the effective slab, and the fine field rebuilt from that.

    The slab and the arguments are those of `compare_slab`, with one frequency and no sweep. The incident
    Ez (s) or Hz (p) is 1 at the origin. `grid` is the number of steps across one cell.

    Raises InputError for bad input, and another WhomError if the slab cannot be solved.
    """
    from whitneyhom.jobs.fields import sample_slab

    return sample_slab(
        as_study(study, overrides), layers, None if angles is FILE_ANGLES else angles, adapt, grid
    )


def read_result(path: PathName) -> Result:
    """Read a file of `whom run`, or a merger of such, into memory."""
    from whitneyhom.results.result import Result

    with open_result(path, "run") as source:
        return Result.collect(source)


def read_slab(path: PathName) -> SlabResult:
    """Read a file of `whom slab`, or a merger of such, into memory."""
    from whitneyhom.results.slab import SlabResult

    with open_result(path, "slab") as source:
        return SlabResult.collect(source)


def read_fields(path: PathName) -> FieldResult:
    """Read a file of `whom fields` into memory."""
    from whitneyhom.results.fields import FieldResult

    with open_result(path, "fields") as source:
        return FieldResult.collect(source)


def open_result(path: PathName, kind: Kind | None = None) -> TableFile:
    from whitneyhom.results.kinds import open_table

    return open_table(path, kind)


def as_study(study: Study | PathName, overrides: Mapping[str, object] | None) -> Study:
    from whitneyhom.jobs.step_notes import with_step_notes
    from whitneyhom.reading.load import load_cell, with_overrides
    from whitneyhom.reading.study import Study

    if not isinstance(study, Study):
        return with_step_notes(load_cell(study, overrides))
    return with_overrides(study, overrides) if overrides else study


def warm_up(study: Study) -> None:
    """Have the engine of a single point load meanwhile. A sweep's workers load their own."""
    if not study.shape and len(study.frequencies) == 1:
        from whitneyhom.waves import engines

        engines.warm_up(study.cell())


def engines_of(study: Study) -> list[tuple[str, ...]]:
    """The engines that a cell would try, in order, for each way in which the study's cells differ in that."""
    from whitneyhom.waves.engines import engine_names

    cells = [study.cell(index) for index in study.sample()]
    try:
        return list(dict.fromkeys(map(engine_names, cells)))
    except InputError as error:
        raise study.refusal("engine", str(error)) from None


def sweep_cells(
    study: Study, grid: int | None, output: PathName | None, **options: Any
) -> AbstractContextManager[Source]:
    """`homogenize`, with the result left on disk. The options are those of `sweep.run.Options`."""
    from whitneyhom.jobs.run import homogenizing_job
    from whitneyhom.sweep.run import Options, run_job

    return run_job(homogenizing_job(study, grid), output, Options(**options))


def sweep_slabs(
    study: Study,
    layers: float,
    angles: Iterable[float] | float | None,
    adapt: bool,
    pointwise: bool,
    is_nonlocal: bool,
    output: PathName | None,
    **options: Any,
) -> AbstractContextManager[Source]:
    """The same for `compare_slab`."""
    from whitneyhom.jobs.slab import slab_job
    from whitneyhom.sweep.run import Options, run_job

    return run_job(slab_job(study, layers, angles, adapt, pointwise, is_nonlocal), output, Options(**options))


def merge(paths: Sequence[PathName], output: PathName) -> Source:
    from whitneyhom.jobs.merge import merge_results
    from whitneyhom.results.files import check_destination
    from whitneyhom.results.hdf5 import write_table

    check_destination(output)
    merged = merge_results(paths, output)
    write_table(output, merged)
    return merged


def check(
    result: PathName | None, baseline: PathName, rtol: float | None, atol: float | None, **options: Any
) -> Drift:
    """How a result differs from a baseline. With no result, the baseline's input is run again."""
    from whitneyhom.results.compare import Tolerances, compare

    tolerances = Tolerances(rtol, atol)
    with open_result(baseline) as file:
        old: Source = file
        if file.schema.kind == "fields":
            old = read_fields(baseline).table(file.input.study().cell().tolerance)
        with _again(old, options) if result is None else open_result(result, old.schema.kind) as new:
            return compare(new, old, tolerances)


def _again(baseline: Source, options: dict[str, Any]) -> AbstractContextManager[Source]:
    from whitneyhom.results.fields import FieldResult
    from whitneyhom.results.layers import layers_from

    study, schema = baseline.input.study(), baseline.schema
    if schema.kind == "run":
        return sweep_cells(study, 0, None, **options)
    if schema.kind == "slab":
        request = (
            layers_from(schema.constants["layers"]),
            schema.scales["angle"].values,
            schema.flags["adapted"],
        )
        models = "pointwise_r" in schema.named, "bare_r" in schema.named
        return sweep_slabs(study, *request, *models, None, **options)
    old = FieldResult.collect(baseline)
    steps = len(old.grid[1]) - 1
    if old.layers:
        return nullcontext(slab_fields(study, old.layers, old.angles, old.adapted, grid=steps).table())
    return nullcontext(wave_fields(study, grid=steps).table())


def regions_at(geometry: Geometry, points: Array) -> Array:
    """The region (n,) at points (n, 3), for a picture. Only the mesher can read a STEP solid."""
    from whitneyhom.cell.geometry import StepFile
    from whitneyhom.cell.sampling import region_at

    if not any(isinstance(solid.shape, StepFile) for solid in geometry.solids):
        return region_at(geometry, points)
    from whitneyhom.meshing.process import isolation

    if obstacle := isolation.missing():
        raise InputError(f"a STEP solid is read by the mesher, and {obstacle}")
    return isolation.call("whitneyhom.meshing.cad.regions:regions_at", geometry, points)
