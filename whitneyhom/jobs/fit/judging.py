"""The verdict on the medium of one cell."""

from collections.abc import Iterator
from dataclasses import dataclass
from functools import cached_property

import numpy as np

from whitneyhom.arrays import Array, least_absorption
from whitneyhom.results.columns import ENTRY_NAMES, ZETA_BLOCKS, Columns, zeta_scale
from whitneyhom.results.fits.result import FittedMedium, largest
from whitneyhom.results.fits.verdict import USABLE, Evidence, bound_text, runs
from whitneyhom.results.layout import physical_values
from whitneyhom.results.summary import physical_text
from whitneyhom.slab.berreman import turned_zeta
from whitneyhom.slab.fitting.amplitudes import FIELDS
from whitneyhom.slab.fitting.band import Band
from whitneyhom.slab.fitting.media import Fitted, unfolded_waves
from whitneyhom.slab.homogeneous import completed

# A table with less gain than this share of its size is not remarked on.
_NOTABLE_GAIN = 1e-3
# A Lorentz model is to blame for a failure if the table, or the table without a part, has less than this
# share of its error.
_MUCH_BETTER = 0.5


def passivity(zeta: Array) -> Array:
    """(...): the least eigenvalue of (ζ - ζ†)/2i over the known entries of ζ (..., n, n)."""
    least = least_absorption(np.where(np.isnan(zeta), 0, zeta))
    return np.where(np.isnan(zeta).all(axis=(-2, -1)), np.nan, least)


@dataclass(frozen=True, eq=False)
class Judge:
    """`columns` has the cell's arrays of a fit file. `matrices` is the crystal's M, and `unit` the layout's
    spectral unit.
    """

    band: Band
    fitted: Fitted
    columns: Columns
    matrices: Array
    names: tuple[str, ...]
    unit: str

    @cached_property
    def _order(self) -> Array:
        """The places at which slabs were asked for, counted in row-major order, by rising frequency."""
        places = self.band.places
        asked = np.flatnonzero((places > places[:, :1]) | [True, False])
        return asked[np.argsort(places.flat[asked], kind="stable")]

    def _along_band(self, values: Array, has_places: bool = True) -> Array:
        if not has_places:
            values = np.stack([values, np.nan * values], axis=1)
        return values.reshape(-1, *values.shape[2:])[self._order]

    def _span_text(self, low: float, high: float) -> str:
        """As in "from 690 nm to 740 nm", or "at a/λ₀ = 0.25"."""
        constant, unit = self.band.cell.lattice_constant, self.unit or "THz"
        values = np.sort(physical_values(np.array([low, high]), constant, unit)) if constant else (low, high)
        rounded = [float(f"{value:.4g}") for value in values]
        texts = [physical_text(value, unit) if constant else f"{value:g}" for value in rounded]
        first = "a/λ₀ = " * (not constant) + texts[0]
        return f"at {first}" if texts[0] == texts[1] else f"from {first} to {texts[1]}"

    def _evidence(self, wave: int) -> Evidence:
        def of(name: str, has_places: bool) -> Array:
            return self._along_band(self.columns[name][..., wave], has_places)

        return Evidence(
            self.names[wave],
            self.band.use,
            self._along_band(self.band.places),
            self._order % 2 == 0,
            of("errors", True),
            of("bulk_errors", True),
            of("diffracted", True),
            of("next_wave", False),
            of("second_wave", False),
            of("in_gap", False),
            self._span_text,
        )

    @cached_property
    def _served(self) -> dict[str, list[list[float]]]:
        """For each polarization that the Lorentz model fails, the bands in which another one holds."""
        if self.fitted.partial_errors is None:
            return {}
        errors, frequencies = self._along_band(self.fitted.partial_errors), self._along_band(self.band.places)
        return {
            name: [
                frequencies[part][[0, -1]].tolist()
                for part in runs(largest(errors[..., wave], (1, 2)) <= USABLE)
                if part.stop - part.start > 2  # A band has at least two listed frequencies, or their equal.
            ]
            for wave, name in enumerate(self.names)
            if largest(self.fitted.errors[..., wave]) > USABLE
        }

    def _lorentz_lacks(self, wave: int) -> str:
        """Why the table can do what the Lorentz model cannot."""
        table, error = completed(self.fitted.table), largest(self.fitted.errors[:, 0, ..., wave])
        plain, symmetric = table.copy(), (table + table.mT) / 2
        for each in (plain, symmetric):
            each[ZETA_BLOCKS["xi"]] = each[ZETA_BLOCKS["eta"]] = 0
        for reduced, what in ((plain, "ξ and η"), (symmetric, "gyrotropy")):
            if largest(self.band.errors(reduced)[:, 0, ..., wave]) > _MUCH_BETTER * error:
                return f"the cell needs {what}, which such a model lacks"
        most, terms = self.band.use.terms, self.fitted.lorentz.terms if self.fitted.lorentz else ()
        if most and any(sum(term.block == block for term in terms) >= most for block in ("epsilon", "mu")):
            return "the model has all the terms that --terms allows"
        own = FIELDS[self.band.incident[wave]]
        least = -largest(-passivity(turned_zeta(table, self.band.cut.frame)[:, own[:, None], own]))
        gain = f" (the least Im of its ζ is {least:.2g})" if least < -_NOTABLE_GAIN else ""
        return f"the slabs need a medium that is too far from passive{gain} for any Lorentz model found"

    def _about_lorentz(self, wave: int) -> Iterator[str]:
        name, fitted = self.names[wave], self.fitted
        if name not in self._served:
            return
        table = largest(fitted.table_errors[:, 0, ..., wave])
        listed = largest(fitted.errors[:, 0, ..., wave])
        if is_to_blame := listed > USABLE and table < _MUCH_BETTER * listed:
            yield (
                f"For {name}, a table is within {bound_text(table)} at the listed frequencies, but "
                f"{self._lorentz_lacks(wave)}."
            )
        if bands := self._served[name]:
            widest = sorted(sorted(bands, key=lambda band: band[0] - band[1])[:2])
            spans = " and ".join(self._span_text(*band) for band in widest)
            yield f"For {name}, a passive model holds within {USABLE:g} {spans}. Fit such a band alone."
        elif is_to_blame:
            yield f"For {name}, no part of the band was found in which a passive model holds."

    def _where(self, marked: Array) -> str:
        """The span of the marked frequencies (n,)."""
        return self._span_text(*np.sort(self.band.frequencies[marked])[[0, -1]])

    def _about_zone(self, wave: int) -> Iterator[str]:
        if (marked := unfolded_waves(self.band, self.fitted.zeta, self.matrices)[:, wave]).any():
            yield (
                f"For {self.names[wave]} {self._where(marked)}, the medium's wave lies beyond the zone's "
                "edge, and the crystal's within it. Whole layers cannot tell them apart, but a wedge would."
            )

    def _about_gain(self) -> Iterator[str]:
        least = self.columns["passivity"]
        has_gain = least < -_NOTABLE_GAIN * zeta_scale(self.fitted.zeta)
        if has_gain.any():
            yield (
                f"The table has gain {self._where(has_gain)}: the least Im of ζ is {-largest(-least):.2g}. "
                "A time-domain solver would diverge, and needs --model lorentz."
            )

    def medium(self) -> FittedMedium:
        use, fitted, floor = self.band.use, self.fitted, largest(self.columns["discretization"])
        verdict = []
        for wave in range(len(self.names)):
            verdict += [
                *self._evidence(wave).sentences(floor),
                *self._about_lorentz(wave),
                *self._about_zone(wave),
            ]
        if fitted.favoured:
            name, compromise = self.names[fitted.favoured[0]], fitted.favoured[1]
            verdict.append(
                f"The search favoured {name}, since the best medium for both is off by {compromise:.2g}."
            )
        if lost := int((self.columns["status"] == "failed").sum()):
            verdict.append(
                f"Real slabs are missing at {lost:,} of the frequencies, so this says nothing there."
            )
        if floor > max(largest(fitted.errors) / 2, USABLE / 10):
            verdict.append(
                f"The real slabs are themselves known only to {bound_text(floor)}; lower `tolerance`."
            )
        seen = np.multiply.outer([True, False], np.outer(use.seen_angles, use.seen_layers))
        return FittedMedium(
            error=float(largest(fitted.errors)),
            unseen_error=float(largest(fitted.errors[:, ~seen])),
            bulk_error=float(largest(self.columns["bulk_errors"])),
            verdict=(*verdict, *self._about_gain()),
            from_bulk=_names(fitted.from_bulk),
            undetermined=_names(np.logical_and.reduce(np.isnan(fitted.zeta))),
            lorentz=fitted.lorentz,
            served=self._served,
        )


def _names(entries: Array) -> tuple[str, ...]:
    return tuple(ENTRY_NAMES[place] for place in np.flatnonzero(entries))
