"""The best local medium for a use."""

from __future__ import annotations

from collections.abc import Callable, Mapping, Sequence
from contextlib import AbstractContextManager
from typing import TYPE_CHECKING, Any

from whitneyhom.api.studies import CellLike, as_study
from whitneyhom.results.atomic import PathName

if TYPE_CHECKING:
    from whitneyhom.arrays import Array
    from whitneyhom.reading.study import Study
    from whitneyhom.results.fits.lorentz import LorentzModel
    from whitneyhom.results.fits.result import FitResult
    from whitneyhom.results.table import Source

DEFAULT_LAYERS = (1, 10)


def fit_medium(
    study: CellLike,
    angles: Sequence[float] | float | None = None,
    layers: Sequence[float] | float = DEFAULT_LAYERS,
    model: str = "table",
    *,
    terms: int | None = None,
    mu: bool = True,
    overrides: Mapping[str, object] | None = None,
    output: PathName | None = None,
    jobs: int | None = 1,
    scheduler: str | None = None,
    progress: Callable[[int, int], None] | None = None,
) -> FitResult:
    """The local medium whose slabs come closest to the real ones, over the band of a cell file or study.

    The cell's `incidence` gives the surface, the plane of incidence and the media outside.
    angles: one angle in degrees, or the two ends of a range. The default is the cell file's, or 0.
    layers: one thickness in cells, or the two ends of a range.
    model: "table" for a ζ at each frequency, or "lorentz" for a causal, passive sum of resonances.
    terms: the most terms of a Lorentz model in ε, and in μ.
    mu: if False, μ is 1 and ξ and η are 0.
    overrides, output, jobs, scheduler, progress: as for `homogenize`.

    A point whose real slabs cannot be solved has the status "failed"; bad input raises InputError.
    """
    from whitneyhom.results.fits.result import FitResult

    options = {"jobs": jobs, "scheduler": scheduler, "progress": progress}
    with sweep_fits(
        as_study(study, overrides), angles, layers, model, terms, mu, output, **options
    ) as source:
        return FitResult.collect(source)


def sweep_fits(
    study: Study,
    angles: Sequence[float] | float | None,
    layers: Sequence[float] | float,
    model: str,
    terms: int | None,
    with_mu: bool,
    output: PathName | None,
    **options: Any,
) -> AbstractContextManager[Source]:
    """`fit_medium`, with the result left on disk. The options are those of `sweep.run.Options`."""
    from whitneyhom.jobs.fit.request import checked_use
    from whitneyhom.jobs.fit.solving import fit_job
    from whitneyhom.sweep.run import Options, run_job

    return run_job(
        fit_job(*checked_use(study, angles, layers, model, terms, with_mu)), output, Options(**options)
    )


def fit_again(baseline: Source, study: Study | None = None, **options: Any) -> AbstractContextManager[Source]:
    """The fit of a result, made again from its stored input, or from another study."""
    from whitneyhom.jobs.checks import with_angles
    from whitneyhom.jobs.fit.solving import fit_job
    from whitneyhom.results.fits.use import Use
    from whitneyhom.sweep.run import Options, run_job

    use = Use.of_plain(baseline.schema.flags["use"])
    job = fit_job(with_angles(study or baseline.input.study(), use.angles)[0], use)
    return run_job(job, None, Options(**options))


def medium_errors(fit: FitResult, medium: Array | LorentzModel, cell: int | None = None) -> Array:
    """The errors of another medium, such as the fitted one without its ξ, against the fit's real slabs.

    medium: a table (frequencies, 6, 6) in the cell's axes, whose NaN entries count as vacuum, or a model.
    cell: which cell of a sweep, counted from 0.
    The array is (frequencies, places, angles, layers, polarizations), as `FitResult.errors` is for one cell,
    and NaN where there is no real slab. No cell is solved.
    """
    from whitneyhom.jobs.fit.finishing import errors_of

    return errors_of(fit, medium, cell)
