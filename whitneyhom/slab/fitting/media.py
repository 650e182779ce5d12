"""From one cell's real slabs to its medium: both polarizations, in the cell's axes, with their errors."""

from dataclasses import dataclass
from functools import reduce

import numpy as np

from whitneyhom.arrays import UNKNOWN, Array
from whitneyhom.results.fits.lorentz import LorentzModel
from whitneyhom.results.fits.result import largest
from whitneyhom.slab.berreman import turned_zeta
from whitneyhom.slab.fitting.band import Band
from whitneyhom.slab.fitting.lorentz import fit_lorentz
from whitneyhom.slab.fitting.table import fit_table
from whitneyhom.waves.floquet import INCIDENT
from whitneyhom.waves.interface import COMPONENTS

_ROUNDING = 1e-12


@dataclass(frozen=True, eq=False)
class Fitted:
    """zeta: (frequencies, 6, 6) of the medium, and errors: as `Band.errors` has them.

    from_bulk: (6, 6), the entries that the use leaves open and the bulk ζ gives.
    table, table_errors: the same of the best table, which is the medium unless there is a `lorentz` model.
    partial_errors: those of the Lorentz model that serves as much of the band as it can.
    """

    zeta: Array
    errors: Array
    from_bulk: Array
    table: Array
    table_errors: Array
    lorentz: LorentzModel | None = None
    partial_errors: Array | None = None


def fit_medium(band: Band, bulk: Array, matrices: Array) -> Fitted:
    """`bulk` (frequencies, 6, 6) is in the cell's axes; `matrices` is the crystal's M, as for `fit_table`."""
    polarizations, frame = band.cell.polarizations, band.cut.frame
    solved = np.isin(range(6), np.concatenate([COMPONENTS[polarization] for polarization in polarizations]))
    table, is_open = (
        np.where(np.outer(solved, solved), 0 * np.nan_to_num(bulk), UNKNOWN),
        np.zeros((6, 6), bool),
    )
    tables = {p: fit_table(band, p, turned_zeta(bulk, frame), matrices) for p in polarizations}
    for polarization, own in tables.items():
        is_own = np.isin(range(6), COMPONENTS[polarization])
        table = np.where(np.outer(is_own, is_own), own, table)
        fitted, left = band.components(polarization)
        is_open |= np.outer(fitted | left, fitted | left) & ~np.outer(fitted, fitted)
    table = turned_zeta(table, frame.T)
    is_open = np.isnan(turned_zeta(np.where(is_open, UNKNOWN, 0), frame.T))
    table_errors, is_known = band.errors(table), np.isfinite(table).any(axis=0)
    if band.use.model == "table":
        # An entry that symmetry forbids is 0 whatever the bulk ζ is.
        from_bulk = is_open & (np.abs(np.nan_to_num(table)) > _ROUNDING).any(axis=0)
        return Fitted(table, table_errors, from_bulk, table, table_errors)
    models = []
    for polarization, own in tables.items():
        waves = [band.incident.index(wave) for wave in INCIDENT[polarization]]
        if pair := fit_lorentz(band, polarization, own, largest(table_errors[:, 0][..., waves], (1, 2, 3))):
            models.append(pair)
    if not models:
        return Fitted(table, table_errors, np.zeros((6, 6), bool), table, table_errors)
    model, partial = (reduce(LorentzModel.joined, each).turned(frame.T) for each in zip(*models, strict=True))
    zeta = np.where(is_known, model.zeta(band.frequencies), UNKNOWN)
    from_bulk = is_open & is_known & np.eye(6, dtype=bool)
    return Fitted(zeta, band.errors(model), from_bulk, table, table_errors, model, band.errors(partial))
