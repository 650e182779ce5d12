"""Real slabs beside effective ones, and their fields."""

from __future__ import annotations

from collections.abc import Callable, Iterable, Mapping
from contextlib import AbstractContextManager
from typing import TYPE_CHECKING, Any

from whitneyhom.api.studies import CellLike, as_study
from whitneyhom.results.atomic import PathName

if TYPE_CHECKING:
    from whitneyhom.reading.study import Study
    from whitneyhom.results.fields import FieldResult
    from whitneyhom.results.slab import SlabResult
    from whitneyhom.results.table import Source

# The default of `angles`. Unlike an equal tuple that is given, it yields to the cell file's angles.
FILE_ANGLES = tuple(range(1))


def compare_slab(
    study: CellLike,
    layers: float,
    angles: Iterable[float] | float = FILE_ANGLES,
    adapt: bool = False,
    *,
    pointwise: bool = False,
    non_local: bool = False,
    real_only: bool = False,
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
    real_only: solve the real slab alone, without ζ.
    overrides: values that replace those of the file, as in `{"method": "face"}`.
    output, jobs, scheduler, progress: as for `homogenize`.

    A point that cannot be computed has the status "failed"; bad input raises InputError.
    """
    from whitneyhom.results.slab import SlabResult

    options: dict[str, Any] = {"jobs": jobs, "scheduler": scheduler, "progress": progress}
    study, given = as_study(study, overrides), None if angles is FILE_ANGLES else angles
    with sweep_slabs(
        study, layers, given, adapt, pointwise, non_local, output, real_only, **options
    ) as source:
        return SlabResult.collect(source)


def slab_fields(
    study: CellLike,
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


def sweep_slabs(
    study: Study,
    layers: float,
    angles: Iterable[float] | float | None,
    adapt: bool,
    pointwise: bool,
    is_nonlocal: bool,
    output: PathName | None,
    real_only: bool = False,
    **options: Any,
) -> AbstractContextManager[Source]:
    """The same for `compare_slab`."""
    from whitneyhom.jobs.slab import slab_job
    from whitneyhom.sweep.run import Options, run_job

    job = slab_job(study, layers, angles, adapt, pointwise, is_nonlocal, real_only)
    return run_job(job, output, Options(**options))


def slabs_again(
    baseline: Source, study: Study | None = None, **options: Any
) -> AbstractContextManager[Source]:
    """The slabs of a result, solved again from its stored input, or from another study."""
    from whitneyhom.results.layers import layers_from

    study, schema = study or baseline.input.study(), baseline.schema
    layers, angles = layers_from(schema.constants["layers"]), schema.scales["angle"].values
    adapt, pointwise, is_nonlocal, has_zeta = (
        f"{model}_r" in schema.named for model in ("bulk", "pointwise", "bare", "effective")
    )
    return sweep_slabs(study, layers, angles, adapt, pointwise, is_nonlocal, None, not has_zeta, **options)
