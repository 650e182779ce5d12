"""The best ζ at each frequency of a band, as a table that can be interpolated.

The errors have many local minima, and a table that hopped between them could not be interpolated. So each
frequency goes on from its neighbour's optimum, unless a fresh start finds a clearly better one. The norm is
high but finite, so that an optimum moves continuously with the frequency, and its ripples are smoothed.
"""

from dataclasses import dataclass

import numpy as np

from whitneyhom.arrays import UNKNOWN, Array
from whitneyhom.cell.model import Polarization
from whitneyhom.slab.fitting.band import Band
from whitneyhom.slab.fitting.minimizing import RESTRAINT, SlabErrors, complex_span, descend
from whitneyhom.slab.fitting.smoothing import smoothed
from whitneyhom.slab.fitting.starts import bloch_starts, unfolded, without_mu
from whitneyhom.slab.fitting.symmetry import allowed_matrices, allowed_part
from whitneyhom.slab.homogeneous import completed

# The norms that follow least squares. With the last, the worst error is within a few percent of its least.
_POWERS = (8, 32)
# Another optimum replaces the neighbour's only if its errors are below this share of that one's.
_CLEARLY_BETTER = 0.9
# A wave outside the first zone must do better still, since it is not the crystal's own.
_FAR_BETTER = 0.5
# Least squares only picks the optimum, and may stop when a step gains less than this share.
_ROUGH = 1e-3
# An optimum whose RMS error is above this may well not be the best one.
_POOR = 0.015
_OPTIONS = {"ftol": 1e-4, "max_nfev": 60}


@dataclass(frozen=True)
class _Optimum:
    """A least-squares optimum, and the 2-norm of its errors. `is_fresh` if it owes nothing to a neighbour."""

    zeta: Array
    norm: float
    is_fresh: bool


class _Search:
    def __init__(self, band: Band, polarization: Polarization, bulk: Array, matrices: Array) -> None:
        self._targets, self._matrices = band.targets(polarization), matrices[:, band.use.seen_angles]
        self._with_mu, self._zones = band.use.with_mu, band.zones
        fitted, is_open = band.components(polarization)
        self._free, held = np.outer(fitted, fitted), np.outer(fitted | is_open, fitted | is_open)
        form = band.operations, band.is_reciprocal, band.is_lossless
        self._basis = allowed_matrices(*form, self._free)
        # An open component is taken whole from the bulk ζ, or not at all.
        lacking = is_open & (np.isnan(bulk) & held).any(axis=1)
        self.unknown = held & (lacking[:, :, None] | lacking[:, None, :])
        self._bulk = completed(np.where(self.unknown, UNKNOWN, bulk))
        self._fixed = np.where(held, allowed_part(self._bulk, allowed_matrices(*form, held)), np.eye(6))
        self.places = [i for i in np.argsort(band.frequencies).tolist() if self._targets.counted[i].any()]

    def _allowed(self, place: int, zeta: Array) -> Array:
        return np.where(self._free, allowed_part(zeta, self._basis), self._fixed[place])

    def _descend(
        self, place: int, start: Array, powers: tuple[int, ...], **options: float
    ) -> list[tuple[Array, Array]]:
        size = max(1.0, np.abs(start[self._free]).max())
        return list(
            descend(self._targets.at([place]), start, size * self._basis, powers, **_OPTIONS | options)
        )

    def _least_squares(self, place: int, start: Array, is_fresh: bool) -> list[_Optimum]:
        found = self._descend(place, self._allowed(place, start), (2,), ftol=_ROUGH)
        return [_Optimum(zeta, float(np.linalg.norm(errors)), is_fresh) for zeta, errors in found]

    def _norm(self, place: int, zeta: Array) -> float:
        try:
            errors = SlabErrors(self._targets.at([place]), zeta[None], np.zeros((0, 6, 6)))
            return float(np.nan_to_num(np.linalg.norm(errors.values(np.zeros((1, 0)))), nan=np.inf))
        except np.linalg.LinAlgError:
            return np.inf

    def _fresh_starts(self, place: int, matrices: Array) -> list[Array]:
        """The starts that owe nothing to a neighbour, the most promising first."""
        bulk = self._bulk[place]
        starts = [*bloch_starts(bulk, matrices, self._targets.slabs.sines[place]), bulk]
        if not self._with_mu:
            starts += [without_mu(start) for start in starts]
        starts = [self._allowed(place, start) for start in starts]
        return sorted(starts, key=lambda start: self._norm(place, start))

    def _optimum(self, place: int, neighbour: _Optimum | None) -> _Optimum | None:
        """The neighbour's optimum continued, or a clearly better one from a fresh start."""
        matrices, poor = self._matrices[place], _POOR * np.sqrt(self._targets.counted[place].sum())
        found = self._least_squares(place, neighbour.zeta, False) if neighbour else []
        starts = self._fresh_starts(place, matrices)
        if found and found[0].norm < _CLEARLY_BETTER * self._norm(place, starts[0]):
            # While it beats every start, only the best one is tried, and only if there is much to gain.
            starts = starts[:1] if found[0].norm > poor else []
        found += [each for start in starts for each in self._least_squares(place, start, True)]
        best = min(found, key=_handicapped, default=None)
        beyond = unfolded(matrices, self._zones[place])
        if best and best.norm > poor and not np.array_equal(beyond, matrices, equal_nan=True):
            for start in self._fresh_starts(place, beyond)[: 1 if neighbour else None]:
                rivals = self._least_squares(place, start, True)
                best = next((each for each in rivals if each.norm < _FAR_BETTER * best.norm), best)
        return best

    def optima(self) -> dict[int, _Optimum]:
        """A least-squares optimum at each frequency: up the band, and then down from each fresh one."""
        found: dict[int, _Optimum] = {}
        last: _Optimum | None = None
        for place in self.places:
            if last := self._optimum(place, last):
                found[place] = last
        is_new = False
        places = list(found)[::-1]
        for above, place in zip(places, places[1:], strict=False):
            if is_new := is_new or found[above].is_fresh:
                continued = self._least_squares(place, found[above].zeta, False)
                if is_new := bool(continued) and continued[0].norm < _CLEARLY_BETTER * found[place].norm:
                    found[place] = continued[0]
        return found

    def sharpened(self, place: int, optimum: _Optimum) -> Array:
        """The ζ of the least worst error near a least-squares optimum."""
        found = self._descend(place, optimum.zeta, _POWERS)
        return found[-1][0] if found else optimum.zeta

    def smoothed(self, places: Array, frequencies: Array, table: Array) -> Array:
        """A smoother table (places, 6, 6) at these rising frequencies."""
        directions, chain = complex_span(self._basis)
        base = np.where(self._free, 0, self._fixed[places])
        errors = SlabErrors(self._targets.at(places), base, directions)
        parameters = np.tensordot(table, self._basis.conj(), ([1, 2], [1, 2])).real
        try:
            return errors.zeta(smoothed(errors, chain, frequencies, parameters) @ chain.T)
        except (np.linalg.LinAlgError, ValueError):  # The spline met a singular ζ.
            return table


def _handicapped(optimum: _Optimum) -> float:
    return optimum.norm / _CLEARLY_BETTER + RESTRAINT if optimum.is_fresh else optimum.norm


def fit_table(band: Band, polarization: Polarization, bulk: Array, matrices: Array) -> Array:
    """ζ (frequencies, 6, 6) of one polarization, with vacuum in the other's entries.

    `bulk` (frequencies, 6, 6) gives the entries that the use leaves open, and `matrices` (frequencies,
    angles, 4, 4) are the crystal's M. Entries that nothing determines are NaN, as is all at a frequency
    without real slabs.
    """
    table = np.full(bulk.shape, UNKNOWN)
    with np.errstate(all="ignore"):
        search = _Search(band, polarization, bulk, matrices)
        for place, optimum in (optima := search.optima()).items():
            table[place] = search.sharpened(place, optimum)
        if len(places := np.array(list(optima))) > 2:
            table[places] = search.smoothed(places, band.frequencies[places], table[places])
    return np.where(search.unknown, UNKNOWN, table)
