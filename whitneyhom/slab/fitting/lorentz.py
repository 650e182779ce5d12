"""The fewest Lorentz and Drude terms whose slabs follow the real ones.

ζ is often not passive, so the terms are fitted to the slabs and not to its entries. They are added one at a
time, each where it promises most. A thick slab's errors mislead a model that still lacks a resonance, so a
second model grows beside it on the table's entries, and takes over whenever it gives the better slabs.
"""

from dataclasses import replace

import numpy as np

from whitneyhom.arrays import Array
from whitneyhom.cell.model import Polarization
from whitneyhom.results.fits.lorentz import LorentzModel
from whitneyhom.results.fits.verdict import USABLE
from whitneyhom.slab.fitting.band import Band
from whitneyhom.slab.fitting.minimizing import RESTRAINT, SlabErrors
from whitneyhom.slab.fitting.oscillators import SQUARE, Form, Oscillators
from whitneyhom.slab.fitting.terms import EntryErrors, Problem

# The most terms in ε, and in μ, unless the user says. More than this seldom gain anything.
DEFAULT_TERMS = 6
# A term is worth its place if it leaves less than this share of the worst error. The search ends after
# `_PATIENCE` terms in a row that are not, since a resonance may need one term in ε and one in μ.
_WORTHWHILE, _PATIENCE = 0.93, 2
# A resonance that is narrower than the steps of the band can mend one frequency, and spoil all between it and
# the next. It is believed only if it leaves less than the first share of the errors of a model that fails, or
# the second of one that is usable without it.
_CONVINCING, _COMPELLING = 0.6, 0.1
# The norm by which models are compared, and the higher one to which the chosen model is taken.
_COMPARING, _FINAL = 8, 32
# Entries that the use leaves open get at most so many terms, and none once they are within this share.
_OPEN_TERMS, _OPEN_ERROR = 2, 0.01
# Each round of the search for the band that a model can serve drops what is above this share of the worst.
_DROPPED, _ROUNDS = 0.7, 12


def _without_idle_terms(problem: Problem, model: Oscillators) -> Oscillators:
    """The model without the terms that later ones have made needless."""
    allowed = max(RESTRAINT, problem.worst(model) / _WORTHWHILE)
    while len(model.blocks) > 2:
        fewer = min((model.without(row) for row in range(2, len(model.blocks))), key=problem.norm)
        fewer = problem.refined(problem.refined(fewer, 2), _COMPARING)
        if problem.worst(fewer) > allowed:
            break
        model = fewer
    return model


def _with_drude_terms(problem: Problem, model: Oscillators) -> Oscillators:
    """The model with each resonance moved to 0 whose place below the band makes no difference."""
    allowed = 1.01 * problem.worst(model) + RESTRAINT**2
    for row in range(2, len(model.blocks)):
        parameters = model.parameters.copy()
        parameters[row, SQUARE] = 0
        if problem.worst(drude := replace(model, parameters=parameters)) <= allowed:
            model = drude
    return model


def _is_credible(problem: Problem, model: Oscillators, before: Oscillators) -> bool:
    share = _CONVINCING if problem.worst(before) > USABLE else _COMPELLING
    return problem.narrow_terms(model) <= problem.narrow_terms(before) or any(
        measure(model) < share * measure(before) for measure in (problem.norm, problem.worst)
    )


class _Search:
    """The Lorentz models of one polarization, on any part of its band. `places` pick rising frequencies."""

    def __init__(self, band: Band, polarization: Polarization, table: Array, table_errors: Array) -> None:
        self._form = Form.of(band.operations, band.components(polarization)[0])
        self._targets, self._x = band.targets(polarization), band.frequencies / band.frequencies.max()
        self._wanted, self._table_errors = self._form.coordinates(np.nan_to_num(table)), table_errors
        self._vacuum = Oscillators.vacuum(self._form, band.is_lossless)
        self.most = np.full(2, band.use.terms or DEFAULT_TERMS)

    def slabs(self, places: Array) -> Problem:
        errors = SlabErrors(self._targets.at(places), self._form.vacuum[None], self._form.directions)
        return Problem(errors, self._x[places], self.most)

    def _entries(self, slabs: Problem, places: Array) -> Problem:
        """The distance from the table. An entry weighs as it does in the slabs, and less where they fail."""
        wanted = self._wanted[places]
        sensitivities = np.nan_to_num(np.linalg.norm(slabs.errors.slopes(wanted), axis=1))
        weights = sensitivities * (USABLE / np.maximum(USABLE, self._table_errors[places]))[:, None]
        return replace(slabs, errors=EntryErrors(wanted, weights[..., None] * np.eye(wanted.shape[1])))

    def grown(self, places: Array) -> tuple[Oscillators, Oscillators]:
        """The model of the least worst error with the fewest terms, and the last one of least squares."""
        slabs = self.slabs(places)
        entries, enough = self._entries(slabs, places), max(RESTRAINT, self._table_errors[places].max())
        guide = entries.refined(self._vacuum, 2)
        latest = slabs.refined(guide, 2)
        best, idle = slabs.refined(latest, _COMPARING), 0
        while slabs.worst(best) > enough and idle < _PATIENCE:
            rivals = slabs.grown(latest)
            if guides := entries.grown(guide):
                guide = min(guides, key=entries.norm)
                rivals.append(slabs.refined(guide, 2))
            if not rivals:
                break
            before = latest
            latest = min(
                (m for m in rivals if _is_credible(slabs, m, before)), key=slabs.norm, default=before
            )
            sharpened = slabs.refined(latest, _COMPARING)
            if slabs.worst(sharpened) < _WORTHWHILE * slabs.worst(best) and _is_credible(
                slabs, sharpened, best
            ):
                best, idle = sharpened, 0
            elif not slabs.norm(latest) < _WORTHWHILE**2 * slabs.norm(before):
                idle += 1
        best = _without_idle_terms(slabs, best)
        if _is_credible(slabs, final := slabs.refined(best, _FINAL, ftol=1e-4), best):
            best = min(best, final, key=slabs.worst)
        return _with_drude_terms(slabs, best), latest

    def serving_most(self, places: Array, model: Oscillators) -> Oscillators:
        """A model that is usable on as many frequencies as it can be, by dropping the worst ones in turn."""
        if 0 < (is_usable := self._table_errors[places] <= USABLE).sum() < len(places):
            model = self.grown(places[is_usable])[1]
        places, limit = places[is_usable], _WORTHWHILE * USABLE
        for _ in range(_ROUNDS):
            if not len(places):
                break
            slabs = self.slabs(places)
            model = slabs.refined(slabs.refined(model, 2), _COMPARING // 2)
            errors = slabs.sizes(model).max(axis=1)
            if errors.max() <= limit:
                break
            places = places[errors <= max(limit, _DROPPED * errors.max())]
        return model


def _open_entry(band: Band, component: int, table: Array, most: Array) -> LorentzModel:
    """A model of one diagonal entry that the use leaves open, fitted to the table's value from the bulk ζ."""
    order, highest = np.argsort(band.frequencies), band.frequencies.max()
    if not len(known := order[np.isfinite(table[order, component, component])]):
        return LorentzModel(np.eye(3), np.eye(3))
    form = Form.of(band.operations, np.arange(6) == component)
    wanted = form.coordinates(np.nan_to_num(table[known]))
    errors = EntryErrors(wanted, 1 / np.maximum(1, np.abs(wanted))[..., None])
    problem = Problem(errors, band.frequencies[known] / highest, np.minimum(most, _OPEN_TERMS))
    model = problem.refined(Oscillators.vacuum(form, band.is_lossless), 2)
    while problem.worst(model) > _OPEN_ERROR and (grown := problem.grown(model)):
        if problem.norm(grown[0]) > _WORTHWHILE**2 * problem.norm(model):
            break
        model = grown[0]
    return _with_drude_terms(problem, model).model(highest)


def fit_lorentz(
    band: Band, polarization: Polarization, table: Array, table_errors: Array
) -> tuple[LorentzModel, LorentzModel] | None:
    """The best model of one polarization, and one that serves as much of the band as it can.

    The two agree where the first is usable throughout. `table` (frequencies, 6, 6) is the best ζ at each
    frequency, and `table_errors` (frequencies,) its worst errors. None if the table is empty.
    """
    order, highest = np.argsort(band.frequencies), band.frequencies.max()
    if not len(known := order[np.isfinite(table_errors[order])]):
        return None
    with np.errstate(all="ignore"):
        search = _Search(band, polarization, table, table_errors)
        best, latest = search.grown(known)
        partial = best if search.slabs(known).worst(best) <= USABLE else search.serving_most(known, latest)
        model = best.model(highest)
        for component in np.flatnonzero(band.components(polarization)[1]).tolist():
            model = model.joined(_open_entry(band, component, table, search.most - best.counts()))
    return model, partial.model(highest)
