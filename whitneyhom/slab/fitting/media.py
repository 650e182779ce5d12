"""From one cell's real slabs to its medium: both polarizations, in the cell's axes, with their errors."""

from dataclasses import dataclass, replace
from functools import reduce

import numpy as np

from whitneyhom.arrays import UNKNOWN, Array
from whitneyhom.cell.model import Polarization
from whitneyhom.results.fits.lorentz import LorentzModel
from whitneyhom.results.fits.result import largest
from whitneyhom.results.fits.verdict import USABLE
from whitneyhom.slab.berreman import berreman, turned_zeta
from whitneyhom.slab.fitting.band import Band
from whitneyhom.slab.fitting.lorentz import fit_lorentz
from whitneyhom.slab.fitting.starts import squared_indices
from whitneyhom.slab.fitting.table import fit_table
from whitneyhom.slab.homogeneous import completed
from whitneyhom.waves.floquet import INCIDENT
from whitneyhom.waves.interface import COMPONENTS
from whitneyhom.waves.selection import travels

_ROUNDING = 1e-12
# A compromise between s and p with an error above this is given up if one of them can be served alone:
# if less than the share `_FEW` of its failures remain when the other's errors get the weight `_NEGLECTED`.
_HOPELESS, _FEW, _NEGLECTED = 2 * USABLE, 0.25, 0.01
# Wave numbers on either side of the zone's edge are different waves if they differ by this share of the zone.
_OTHER_ZONE = 0.1


@dataclass(frozen=True, eq=False)
class Fitted:
    """zeta: (frequencies, 6, 6) of the medium, and errors: as `Band.errors` has them.

    from_bulk: (6, 6), the entries that the use leaves open and the bulk ζ gives.
    table, table_errors: the same of the best table, which is the medium unless there is a `lorentz` model.
    favoured: if s (0) or p (1) is served at the other's cost, which one, and the error of a compromise.
    partial_errors: those of the Lorentz model that serves as much of the band as it can.
    """

    zeta: Array
    errors: Array
    from_bulk: Array
    table: Array
    table_errors: Array
    favoured: tuple[int, float] | None = None
    lorentz: LorentzModel | None = None
    partial_errors: Array | None = None


def _joined_tables(band: Band, tables: dict[Polarization, Array]) -> tuple[Array, Array]:
    """The table (frequencies, 6, 6) of all polarizations in the cell's axes, and its open entries (6, 6)."""
    solved = np.isin(range(6), np.concatenate([COMPONENTS[polarization] for polarization in tables]))
    table, is_open = np.where(np.outer(solved, solved), 0, UNKNOWN), np.zeros((6, 6), bool)
    for polarization, own in tables.items():
        is_own, (fitted, left) = np.isin(range(6), COMPONENTS[polarization]), band.components(polarization)
        table = np.where(np.outer(is_own, is_own), own, table)
        is_open |= np.outer(fitted | left, fitted | left) & ~np.outer(fitted, fitted)
    to_cell = band.cut.frame.T
    return turned_zeta(table, to_cell), np.isnan(turned_zeta(np.where(is_open, UNKNOWN, 0), to_cell))


def unfolded_waves(band: Band, zeta: Array, matrices: Array) -> Array:
    """(frequencies, polarizations): whether a medium's wave travels in another zone than the crystal's."""
    try:
        own = berreman(completed(turned_zeta(zeta, band.cut.frame)), band.sines[:, 0])[0]
    except np.linalg.LinAlgError:
        return np.zeros((len(zeta), len(band.incident)), bool)
    model, crystal = (np.sqrt(squared_indices(m)) / band.zones[:, None] for m in (own, matrices[:, 0]))
    is_beyond = (model.real > 0.5) & (model.real - crystal.real > _OTHER_ZONE)
    return (is_beyond & travels(model) & travels(crystal))[:, band.incident]


@dataclass(frozen=True, eq=False)
class _Tables:
    """The best tables of a band: `parts` in the slab's axes, and `whole` in the cell's.

    is_open: (6, 6) in the cell's axes. errors: `Band.seen_errors`.
    """

    band: Band
    parts: dict[Polarization, Array]
    whole: Array
    is_open: Array
    errors: Array

    @classmethod
    def of(cls, band: Band, bulk: Array, matrices: Array) -> "_Tables":
        parts = {
            p: fit_table(band, p, turned_zeta(bulk, band.cut.frame), matrices) for p in band.polarizations
        }
        whole, is_open = _joined_tables(band, parts)
        return cls(band, parts, whole, is_open, band.seen_errors(whole))

    @property
    def failures(self) -> Array:
        """The number of failing slabs of each polarization."""
        return (self.errors > USABLE).sum(axis=(0, 1))


def _favouring_one(joint: _Tables, bulk: Array, matrices: Array) -> _Tables:
    """Tables that serve s or p alone, if the compromise between the two serves neither."""
    if joint.band.polarizations != ("3D",) or not largest(joint.errors) > _HOPELESS:
        return joint
    found = [joint]
    for wave, weights in enumerate([(1.0, _NEGLECTED), (_NEGLECTED, 1.0)]):
        tables = _Tables.of(replace(joint.band, weights=weights), bulk, matrices)
        if tables.failures[wave] < _FEW * joint.failures[wave]:
            found.append(tables)
    return min(found, key=lambda tables: tables.failures.sum())


def fit_medium(band: Band, bulk: Array, matrices: Array) -> Fitted:
    """`bulk` (frequencies, 6, 6) is in the cell's axes; `matrices` is the crystal's M, as for `fit_table`."""
    joint = _Tables.of(band, bulk, matrices)
    tables = _favouring_one(joint, bulk, matrices)
    table, models, worst = tables.whole, [], largest(tables.errors, (0, 1))
    if tables is not joint:  # A Lorentz model should follow each polarization as well as the table does.
        s, p = np.maximum(_NEGLECTED, worst.min() / worst).tolist()
        band = replace(band, weights=(s, p))
    for polarization, own in tables.parts.items() if band.use.model == "lorentz" else ():
        waves = [band.incident.index(wave) for wave in INCIDENT[polarization]]
        weighted = tables.errors[..., waves] * np.take(band.weights, INCIDENT[polarization])
        if pair := fit_lorentz(band, polarization, own, largest(weighted, (1, 2))):
            models.append(pair)
    favoured = (
        None if tables is joint else (int(np.argmax(tables.band.weights)), float(largest(joint.errors)))
    )
    # An entry that symmetry forbids is 0 whatever the bulk ζ is.
    from_bulk, errors = (
        tables.is_open & (np.abs(np.nan_to_num(table)) > _ROUNDING).any(axis=0),
        band.errors(table),
    )
    found = Fitted(table, errors, from_bulk, table, errors, favoured)
    if not models:
        return found
    model, partial = (
        reduce(LorentzModel.joined, each).turned(band.cut.frame.T) for each in zip(*models, strict=True)
    )
    return replace(
        found,
        zeta=np.where(np.isfinite(table).any(axis=0), model.zeta(band.frequencies), UNKNOWN),
        errors=band.errors(model),
        from_bulk=from_bulk & np.eye(6, dtype=bool),
        lorentz=model,
        partial_errors=band.errors(partial),
    )
