"""From the real slabs of every point to the result of `whom fit`; and the error of any other medium."""

import numpy as np

from whitneyhom.arrays import Array
from whitneyhom.errors import InputError
from whitneyhom.jobs.checks import checked_cut
from whitneyhom.jobs.fit.judging import Judge, passivity
from whitneyhom.machine import Share
from whitneyhom.reading.study import Study
from whitneyhom.results.fits.lorentz import LorentzModel
from whitneyhom.results.fits.result import FitResult, fit_schema, largest
from whitneyhom.results.fits.use import Use
from whitneyhom.results.table import Source, gather
from whitneyhom.slab.fitting.band import Band
from whitneyhom.slab.fitting.media import fit_medium
from whitneyhom.sweep.threads import worker_limits

_NO_MEDIUM = "No medium could be fitted at this frequency."


def _band(study: Study, use: Use, index: tuple[int, ...], amplitudes: Array) -> Band:
    cell = study.cell(index)
    return Band(cell, checked_cut(study, cell, index), use, np.array(cell.frequencies), amplitudes[index])


def finish(study: Study, use: Use, slabs: Source) -> FitResult:
    """Fit each cell's band. `slabs` has the `real_slabs_schema`."""
    layout, names = slabs.layout, tuple(slabs.schema.scales["polarization"].values)
    columns, media = gather(slabs, slabs.schema.stored), []
    matrices, blank = columns.pop("berreman"), fit_schema(use, names, [{}])
    columns = {name: blank.blanks(name, *layout.shape) for name in blank.stored} | columns
    for index in np.ndindex(study.shape):
        band, own = _band(study, use, index, columns["amplitudes"]), {n: v[index] for n, v in columns.items()}
        with worker_limits(2, Share()):  # The matrices of the search are as small as those of a 2D cell.
            fitted = fit_medium(band, own["bulk_zeta"], matrices[index])
        own["zeta"][...], own["errors"][...] = fitted.zeta, fitted.errors
        own["bulk_errors"][...] = band.bulk_errors(own["bulk_zeta"])
        own["error"][...], own["between_error"][...] = largest(fitted.errors, (2, 3, 4)).T
        own["bulk_error"][...] = largest(own["bulk_errors"][:, 0], (1, 2, 3))
        own["passivity"][...] = passivity(fitted.zeta)
        judge = Judge(band, fitted, own, matrices[index], names, layout.spectral_unit)
        media.append(judge.medium().plain(use.model))
        is_empty = np.isnan(fitted.zeta.diagonal(axis1=1, axis2=2)).all(axis=1) & (own["status"] != "failed")
        own["status"][is_empty], own["notes"][is_empty] = "failed", _NO_MEDIUM
    return FitResult(layout, slabs.input, columns, fit_schema(use, names, media))


def errors_of(fit: FitResult, medium: Array | LorentzModel, cell: int | None) -> Array:
    """`Band.errors` against the real slabs that a fit holds. No cell is solved."""
    band = _band(fit.input.study(), fit.use, fit.cell_index(cell), fit.columns["amplitudes"])
    if not isinstance(medium, LorentzModel) and np.shape(medium) != (len(band.frequencies), 6, 6):
        raise InputError(f"A table for this fit has the shape ({len(band.frequencies)}, 6, 6).")
    return band.errors(medium if isinstance(medium, LorentzModel) else np.asarray(medium, complex))
