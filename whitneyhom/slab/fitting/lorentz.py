"""The fewest Lorentz and Drude terms whose slabs follow the real ones.

ζ is often not passive, so the terms are fitted to the slabs and not to its entries. They are added one at a
time, each where it promises most. A thick slab's errors mislead a model that still lacks a resonance, so a
second model grows beside it on the table's entries, and takes over whenever it gives the better slabs.
"""

from collections.abc import Iterator
from dataclasses import dataclass, replace
from typing import Any

import numpy as np

from whitneyhom.arrays import Array
from whitneyhom.cell.model import Polarization
from whitneyhom.results.fits.lorentz import LorentzModel
from whitneyhom.results.fits.verdict import USABLE
from whitneyhom.slab.fitting.band import Band
from whitneyhom.slab.fitting.minimizing import (
    RESTRAINT,
    Errors,
    SlabErrors,
    as_real,
    minimize,
    quadratic_model,
)
from whitneyhom.slab.fitting.oscillators import (
    DAMPING,
    HIGHEST_RESONANCE,
    SQUARE,
    Form,
    Oscillators,
    response,
)

# The most terms in ε, and in μ, unless the user says. More than this seldom gain anything.
DEFAULT_TERMS = 6
# A term is worth its place if it leaves less than this share of the worst error. The search ends after
# `_PATIENCE` terms in a row that are not, since a resonance may need one term in ε and one in μ.
_WORTHWHILE, _PATIENCE = 0.93, 2
# The norm by which models are compared, and the higher one to which the chosen model is taken.
_COMPARING, _FINAL = 8, 32
# A new term is tried at up to so many resonances in the band, and with these widths γ/f₀.
_RESONANCES, _WIDTHS = 60, (0.003, 0.02, 0.15, 1.0)
# Entries that the use leaves open get at most so many terms, and none once they are within this share.
_OPEN_TERMS, _OPEN_ERROR = 2, 0.01
# Each round of the search for the band that a model can serve drops what is above this share of the worst.
_DROPPED, _ROUNDS = 0.7, 12
_OPTIONS: dict[str, Any] = {"x_scale": "jac", "ftol": 1e-3, "max_nfev": 50}


@dataclass(frozen=True, eq=False)
class _EntryErrors:
    """The distance from the coordinates `wanted` (frequencies, k), under `weights` (frequencies, k, k)."""

    wanted: Array
    weights: Array

    def values(self, coordinates: Array) -> Array:
        return (self.weights @ (coordinates - self.wanted)[..., None])[..., 0]

    def slopes(self, coordinates: Array) -> Array:
        return self.weights


@dataclass(frozen=True, eq=False)
class _Problem:
    """Errors at the relative frequencies `x`, which rise. `most` (2,) limits the terms in ε and in μ."""

    errors: Errors
    x: Array
    most: Array

    def sizes(self, model: Oscillators) -> Array:
        try:
            return np.nan_to_num(np.abs(self.errors.values(model.coordinates(self.x))), nan=np.inf)
        except np.linalg.LinAlgError:
            return np.full((len(self.x), 1), np.inf)

    def worst(self, model: Oscillators) -> float:
        return float(self.sizes(model).max())

    def norm(self, model: Oscillators) -> float:
        return float(np.linalg.norm(self.sizes(model)))

    def refined(self, model: Oscillators, power: int, **options: Any) -> Oscillators:
        try:
            values = minimize(
                self.errors,
                lambda values: model.changed(values).coordinates(self.x),
                lambda values: model.changed(values).derivatives(self.x),
                model.parameters[model.free],
                power,
                bounds=model.bounds,
                **_OPTIONS | options,
            )
        except (np.linalg.LinAlgError, ValueError):  # The search ran into a singular medium.
            return model
        return model.changed(values)

    def _candidates(self, is_lossless: bool) -> tuple[Array, Array]:
        """u and g of the terms to try: between the frequencies, beyond both ends, and Drude's."""
        x = self.x
        inner = ((x[1:] + x[:-1]) / 2)[:: 1 + len(x) // (_RESONANCES + 1)]
        above = 1 + (HIGHEST_RESONANCE - 1) * np.array([0.01, 0.04, 0.12, 0.35, 0.9])
        resonances = np.concatenate([x[0] * np.array([0, 0.6, 0.9]), inner, above])
        dampings = np.outer(np.maximum(resonances, x[0]), [0.0] if is_lossless else _WIDTHS)
        return (resonances**2).repeat(dampings.shape[1]), dampings.ravel()

    def extensions(self, model: Oscillators) -> Iterator[Oscillators]:
        """The model with its most promising new term in ε, and with that in μ.

        The promise is that of the linearized errors, with the other parameters free to follow.
        """
        at = model.coordinates(self.x)
        try:
            gradients, curvatures = quadratic_model(self.errors.values(at), self.errors.slopes(at))
            values, (low, high) = model.parameters[model.free], model.bounds
            is_inside = ~(np.isclose(values, low, atol=1e-6) | np.isclose(values, high))
            old = as_real(model.derivatives(self.x)[..., is_inside])
            old = old / (np.linalg.norm(old, axis=(0, 1)) + np.finfo(float).tiny)
            pulled = curvatures @ old
            inverse = np.linalg.pinv(np.tensordot(old, pulled, ([0, 1], [0, 1])), 1e-10, hermitian=True)
        except np.linalg.LinAlgError:
            return
        squares, dampings = self._candidates(model.is_lossless)
        for block in np.flatnonzero(model.counts() < self.most).tolist():
            axes = np.tensordot(model.form.projectors[block], model.form.blocks[block], ([1, 2], [1, 2]))
            new = axes.T[:, :, None] * response(self.x, squares, dampings)[:, None, None]
            new = as_real(new.reshape(len(self.x), axes.shape[1], -1))
            own, shared = (
                (new * (curvatures @ new)).sum(axis=(0, 1)),
                np.tensordot(pulled, new, ([0, 1], [0, 1])),
            )
            slope = np.tensordot(gradients, new) - np.tensordot(gradients, old) @ inverse @ shared
            left = own * (1 + 1e-6) - (shared * (inverse @ shared)).sum(axis=0)
            strengths = np.nan_to_num(-slope / left, posinf=0).clip(0)
            if strengths[best := int(np.nan_to_num(-slope * strengths).argmax())] > 0:
                axis, place = divmod(best, len(squares))
                row = np.zeros(8)
                row[SQUARE], row[DAMPING] = squares[place], dampings[place]
                shares = np.multiply.outer([1, 0.3, 0.1, 0.01], strengths[best] * np.eye(8)[axis])
                yield min((model.with_term(block, row + share) for share in shares), key=self.norm)

    def grown(self, model: Oscillators) -> list[Oscillators]:
        return [self.refined(each, 2) for each in self.extensions(model)]


def _simplified(problem: _Problem, model: Oscillators) -> Oscillators:
    """The model without the terms that later ones have made idle, and with Drude terms where they will do."""
    allowed = max(RESTRAINT, problem.worst(model) / _WORTHWHILE)
    while len(model.blocks) > 2:
        fewer = min((model.without(row) for row in range(2, len(model.blocks))), key=problem.norm)
        fewer = problem.refined(problem.refined(fewer, 2), _COMPARING)
        if problem.worst(fewer) > allowed:
            break
        model = fewer
    return model


def _with_drude_terms(problem: _Problem, model: Oscillators) -> Oscillators:
    """The model with each resonance moved to 0 whose place below the band makes no difference."""
    allowed = 1.01 * problem.worst(model) + RESTRAINT**2
    for row in range(2, len(model.blocks)):
        parameters = model.parameters.copy()
        parameters[row, SQUARE] = 0
        if problem.worst(drude := replace(model, parameters=parameters)) <= allowed:
            model = drude
    return model


def _grow(
    slabs: _Problem, entries: _Problem, model: Oscillators, enough: float
) -> tuple[Oscillators, Oscillators]:
    """The chosen model, and the least-squares one with the most terms."""
    guide = entries.refined(model, 2)
    latest = slabs.refined(guide, 2)
    best, idle = slabs.refined(latest, _COMPARING), 0
    while slabs.worst(best) > enough and idle < _PATIENCE:
        rivals = slabs.grown(latest)
        if guides := entries.grown(guide):
            guide = min(guides, key=entries.norm)
            rivals.append(slabs.refined(guide, 2))
        if not rivals:
            break
        before, latest = latest, min(rivals, key=slabs.norm)
        sharpened = slabs.refined(latest, _COMPARING)
        if slabs.worst(sharpened) < _WORTHWHILE * slabs.worst(best):
            best, idle = sharpened, 0
        elif slabs.norm(latest) > _WORTHWHILE**2 * slabs.norm(before):
            idle += 1
    best = _simplified(slabs, best)
    return _with_drude_terms(
        slabs, min(best, slabs.refined(best, _FINAL, ftol=1e-4), key=slabs.worst)
    ), latest


def _open_part(band: Band, components: Array, bulk: Array, most: Array) -> LorentzModel:
    """A model of the entries that the use leaves open, fitted to those of the bulk ζ."""
    found, highest = LorentzModel(np.eye(3), np.eye(3)), band.frequencies.max()
    order = np.argsort(band.frequencies)
    for component in np.flatnonzero(components).tolist():
        known = order[np.isfinite(bulk[order, component, component])]
        if len(known):
            wanted, form = (
                bulk[known, component, component, None],
                Form.of(band.operations, np.arange(6) == component),
            )
            wanted = form.coordinates(wanted[..., None] * np.diag(np.arange(6) == component))
            errors = _EntryErrors(wanted, 1 / np.maximum(1, np.abs(wanted))[..., None])
            problem = _Problem(errors, band.frequencies[known] / highest, np.minimum(most, _OPEN_TERMS))
            model = problem.refined(Oscillators.vacuum(form, band.is_lossless), 2)
            while problem.worst(model) > _OPEN_ERROR and (grown := problem.grown(model)):
                if problem.norm(grown[0]) > _WORTHWHILE**2 * problem.norm(model):
                    break
                model = grown[0]
            found = found.joined(_with_drude_terms(problem, model).model(highest))
    return found


def fit_lorentz(
    band: Band, polarization: Polarization, table: Array, table_errors: Array
) -> tuple[LorentzModel, LorentzModel] | None:
    """The best model of one polarization, and one that serves as much of the band as it can.

    The two are the same where the first is usable throughout. `table` (frequencies, 6, 6) is the best ζ at
    each frequency, and `table_errors` (frequencies,) its worst errors. None if the table is empty.
    """
    fitted, is_open = band.components(polarization)
    form, highest = Form.of(band.operations, fitted), band.frequencies.max()
    targets, order = band.targets(polarization), np.argsort(band.frequencies)
    most, wanted = np.full(2, band.use.terms or DEFAULT_TERMS), form.coordinates(np.nan_to_num(table))

    def of_slabs(places: Array) -> _Problem:
        errors = SlabErrors(targets.at(places), form.vacuum[None], form.directions)
        return _Problem(errors, band.frequencies[places] / highest, most)

    known = order[np.isfinite(table[order][:, np.outer(fitted, fitted)]).all(axis=1)]
    if not len(known):
        return None
    with np.errstate(all="ignore"):
        slabs = of_slabs(known)
        entries = replace(slabs, errors=_guide(slabs.errors, wanted[known], table_errors[known]))
        enough = max(RESTRAINT, table_errors[known].max())
        best, part = _grow(slabs, entries, Oscillators.vacuum(form, band.is_lossless), enough)
        if slabs.worst(best) <= USABLE:
            part = best
        else:
            places = known[table_errors[known] <= USABLE]
            for _ in range(_ROUNDS):
                if not len(places):
                    break
                problem = of_slabs(places)
                part = problem.refined(problem.refined(part, 2), _COMPARING // 2)
                errors = problem.sizes(part).max(axis=1)
                if errors.max() <= _WORTHWHILE * USABLE:
                    break
                places = places[errors <= max(_WORTHWHILE * USABLE, _DROPPED * errors.max())]
        rest = _open_part(band, is_open, table, most - best.counts())
    return best.model(highest).joined(rest), part.model(highest)


def _guide(slabs: Errors, wanted: Array, table_errors: Array) -> _EntryErrors:
    """The distance from the table, in which each entry weighs as much as it does in the slabs.

    Where the table itself is poor, it weighs less.
    """
    sensitivities = np.nan_to_num(np.linalg.norm(slabs.slopes(wanted), axis=1))
    weights = sensitivities * (USABLE / np.maximum(USABLE, table_errors))[:, None]
    return _EntryErrors(wanted, weights[..., None] * np.eye(wanted.shape[1]))
