"""The targets' quantities as functions of the varied values. No cell is solved twice."""

import itertools
from collections.abc import Iterable, Sequence
from dataclasses import dataclass, replace
from typing import Any, Literal

import numpy as np

from whitneyhom.arrays import Array
from whitneyhom.cell.model import Cell
from whitneyhom.errors import InputError
from whitneyhom.inverse.request import Request, Target
from whitneyhom.jobs.run import homogenizing_job
from whitneyhom.reading import units
from whitneyhom.reading.load import with_overrides
from whitneyhom.reading.mistakes import dotted
from whitneyhom.reading.paths import value_at
from whitneyhom.reading.study import Study
from whitneyhom.results.quantities.catalog import Catalog
from whitneyhom.results.quantities.formula import frequency_value
from whitneyhom.results.summary import summarize
from whitneyhom.results.table import Table
from whitneyhom.sweep.batches import Batches
from whitneyhom.sweep.job import Job
from whitneyhom.waves.engines import cost

# "coarse" and "fine" solve only the waves that the targets need, at a loose tolerance and at the file's.
# "whole" is the ordinary solve, with the file's basis and its probes.
Level = Literal["coarse", "fine", "whole"]
COARSE_TOLERANCE = 1e-3
# A small shift of a resonance changes ζ beside it by Q times as much. So a solve that holds ζ to the file's
# tolerance there fixes the frequency far better than a search needs, and at many times the cost.
_LOOSE_TOLERANCE = 0.5
_FINEST_TOLERANCE = 1e-10  # to which a target is met; below it the rounding of the varied values shows
_COSTLY_SECONDS = 1.0  # A cell that is expected to take this long is searched with fewer samples.
_CLOSER_ROUNDS = 2  # of new frequencies around a resonance or a zero
_STATUSES = ("ok", "zone_edge_gap", "unconverged", "failed")


@dataclass(frozen=True, eq=False)
class Sample:
    """The quantities at a position. point: (varied,) from 0 to 1. values, errors: (targets,).

    The values are NaN where the cell is refused or fails, or lacks a quantity; the first note then says why.
    """

    point: Array
    values: Array
    errors: Array
    status: str = "ok"
    notes: tuple[str, ...] = ()

    @property
    def is_valid(self) -> bool:
        return bool(np.isfinite(self.values).all())


class Model:
    """is_costly: whether solves are to be spared. is_loose: whether coarse ones need fix only frequencies."""

    def __init__(self, request: Request, batches: Batches) -> None:
        self.request, self._batches = request, batches
        cell = request.study.cell()
        self._tolerance = cell.tolerance
        count = max(len(target.formula.needs(cell).frequencies) for target in request.targets)
        self.needs_waves, expected = count > 0, cost(cell)
        self.is_costly = count > 0 and expected.first + (count - 1) * expected.later >= _COSTLY_SECONDS
        self._samples: dict[Level, dict[tuple[str, ...], Sample]] = {"fine": {}, "whole": {}}
        self.is_loose = self.is_costly and all(target.formula.is_frequency for target in request.targets)
        self._coarse_tolerance = max(cell.tolerance, _LOOSE_TOLERANCE if self.is_loose else COARSE_TOLERANCE)
        self._samples["coarse"] = self._samples["fine"] if self._coarse_tolerance == cell.tolerance else {}
        # How much each quantity varies within the bounds, once `measure` has been called.
        self.variation = np.zeros(len(request.targets))

    def tolerance(self, level: Level) -> float:
        """The relative accuracy at which a level aims for the quantities."""
        return max(self._tolerance, COARSE_TOLERANCE if level == "coarse" else _FINEST_TOLERANCE)

    def known(self, level: Level) -> list[Sample]:
        return list(self._samples[level].values())

    def measure(self) -> None:
        """Takes `variation` from the coarse samples, as a median, which a pole does not inflate."""
        values = np.array([sample.values for sample in self.known("coarse") if sample.is_valid])
        self.variation = 4 * np.median(np.abs(values - np.median(values, axis=0)), axis=0)

    def scale(self, wanted: Array) -> Array:
        """(targets,): the size to which a miss is relative. It is the target's, unless that is near 0."""
        scale = np.maximum(np.abs(wanted), self.variation / 4)
        return np.where(scale > 0, scale, 1.0)

    def goal(self, sample: Sample, wanted: Array, level: Level) -> Array:
        """(targets,): the miss at which a search stops. It is a small part of the solve's own error."""
        allowed = self.tolerance(level) * self.scale(wanted)
        return np.clip(np.nan_to_num(sample.errors / 4, nan=np.inf), allowed / 100, allowed / 10)

    def noise(self, sample: Sample, wanted: Array, level: Level) -> Array:
        """(targets,): the miss that the solve's error accounts for, so that the target counts as met."""
        allowed = self.tolerance(level) * self.scale(wanted)
        return np.maximum(np.where(np.isfinite(sample.errors), sample.errors, allowed), allowed / 10)

    def at(self, points: Iterable[Any], level: Level) -> list[Sample]:
        """The samples at some positions. Those that are new are solved together."""
        points, known = [np.clip(np.ravel(point), 0.0, 1.0) for point in points], self._samples[level]
        settings = [self.request.settings(point) for point in points]
        keys = [tuple(each.values()) for each in settings]
        new = {key: pair for key, *pair in zip(keys, points, settings, strict=True) if key not in known}
        known.update(zip(new, self._solve(list(new.values()), level), strict=True))
        return [known[key] for key in keys]

    def around(self, points: Sequence[Array]) -> list[list[Sample]]:
        """For each position, the samples at every combination of the ends of the spreads."""
        spreads, tree, cases = self.request.spreads, self.request.study.template.tree, []
        for point, signs in itertools.product(points, itertools.product((-1, 1), repeat=len(spreads))):
            settings = self.request.settings(point)
            for spread, sign in zip(spreads, signs, strict=True):
                path = dotted(spread.place)
                settings[path] = spread.shifted(settings.get(path) or value_at(tree, spread.place), sign)
            cases.append([point, settings])
        found, corners = self._solve(cases, "fine"), 2 ** len(spreads)
        return [found[start : start + corners] for start in range(0, len(found), corners)]

    def _solve(self, cases: list[list[Any]], level: Level) -> list[Sample]:
        """Each case is a position and its overrides. A cell that is refused gives a sample without values."""
        samples, studies, jobs = {}, {}, {}
        for number, (point, settings) in enumerate(cases):
            try:
                studies[number] = with_overrides(self.request.study, settings)
                jobs[number] = self._job(studies[number], level, ())
            except InputError as error:
                reason = str(error).splitlines()[0].removeprefix(self.request.study.name).split(": ", 1)[-1]
                reason = reason.split(": ", 1)[-1] if reason.startswith("--set") else reason
                samples[number] = self._failure(point, f"The cell is refused at {reason}.")
        for remaining in range(_CLOSER_ROUNDS, -1, -1):
            tables = (
                self._batches.solve(list(jobs.values())) if self.needs_waves else map(_blank, jobs.values())
            )
            solved, jobs = dict(zip(jobs, tables, strict=True)), {}
            for number, table in solved.items():
                earlier = samples.get(number)
                sample = self._sample(cases[number][0], table, studies[number].cell())
                if earlier and not (sample.is_valid and (sample.errors <= earlier.errors).any()):
                    continue
                samples[number] = sample
                is_gaining = not earlier or (sample.errors < earlier.errors / 2).any()
                if remaining and is_gaining and (closer := self._closer(sample, table, level)):
                    jobs[number] = self._job(studies[number], level, (*table.layout.frequencies, *closer))
        return [samples[number] for number in range(len(cases))]

    def _closer(self, sample: Sample, table: Table, level: Level) -> list[float]:
        """More frequencies, if those of the file fix a resonance or a zero less well than the tolerance."""
        vague = sample.errors > self.tolerance(level) * np.abs(sample.values)
        targets = itertools.compress(self.request.targets, vague)
        return [frequency for target in targets for frequency in target.formula.closer_frequencies(table)]

    def _job(self, study: Study, level: Level, more: Iterable[float]) -> Job:
        overrides = self._trimming(study, level, more) if self.needs_waves else {}
        return homogenizing_job(with_overrides(study, overrides) if overrides else study, 0)

    def _trimming(self, study: Study, level: Level, more: Iterable[float]) -> dict[str, object]:
        """The overrides that leave a cell with what the targets need of it."""
        cell, overrides = study.cell(), dict[str, object]()
        needs = [target.formula.needs(cell) for target in self.request.targets]
        frequencies = sorted({*more, *(frequency for each in needs for frequency in each.frequencies)})
        # The same frequency, typed in two units, differs by rounding.
        frequencies = [f for last, f in itertools.pairwise([-1, *frequencies]) if f - last > 1e-9 * f]
        if frequencies != sorted(cell.frequencies):
            overrides["frequency"] = frequencies
        if level == "coarse":
            overrides["tolerance"] = self._coarse_tolerance
        directions = [direction for each in needs for direction in each.directions]
        polarizations = {polarization for each in needs for polarization in each.polarizations}
        basis = dict(study.template.tree.get("basis") or {})
        if level == "whole":
            directions, polarizations = (
                [*cell.basis.directions, *directions],
                {*polarizations, *cell.polarizations},
            )
        else:
            basis["probes"] = []
        if set(directions) != set(cell.basis.directions):
            weights = dict(zip(cell.basis.directions, cell.basis.weights, strict=True))
            kept = list(dict.fromkeys(directions))
            basis |= {"directions": kept, "weights": [weights.get(direction, 1) for direction in kept]}
        if basis:
            overrides["basis"] = basis
        if polarizations != set(cell.polarizations):
            overrides["polarization"] = sorted(polarizations)
        return overrides

    def _failure(self, point: Array, reason: str) -> Sample:
        unknown = np.full(len(self.request.targets), np.nan)
        return Sample(point, unknown, unknown, "failed", (reason,))

    def _sample(self, point: Array, table: Table, cell: Cell) -> Sample:
        catalog = Catalog(table)
        values, errors = np.array([_reading(target, catalog, cell) for target in self.request.targets]).T
        status = max(table.columns["status"], key=_STATUSES.index)
        sample = Sample(point, values, errors, status, summarize(table).warnings)
        if sample.is_valid:  # A band may hold a point that failed, far from the resonance that is wanted.
            return replace(sample, status="unconverged") if status == "failed" else sample
        if status == "failed":
            return self._failure(point, sample.notes[0])
        formula = self.request.targets[int(np.argmin(np.isfinite(values)))].formula
        try:
            formula.determined(catalog)
        except InputError as error:
            return self._failure(point, f"{error}.")
        where = "is not within the file's band" if formula.is_frequency else "has no value"
        return self._failure(point, f"{formula.text} {where}.")


def _blank(job: Job) -> Table:
    """The result of a job that is not solved, since only its geometry is asked for."""
    columns = {name: job.schema.blanks(name, job.layout.size) for name in job.schema.stored}
    columns["status"][:] = "ok"
    return Table(job.layout, job.input, columns, job.schema)


def _reading(target: Target, catalog: Catalog, cell: Cell) -> tuple[float, float]:
    """The real part of a quantity and its error, in the unit of the target's value."""
    found = target.formula.evaluate(catalog)
    if target.formula.is_spectral:
        found = found[int(np.abs(catalog.layout.frequencies - cell.frequencies[0]).argmin())]
    value, error = float(found.value.real), float(found.error)
    if not target.formula.is_frequency:
        return value, error
    one = frequency_value(f"1 {target.unit}", cell.lattice_constant)
    if target.unit and (units.measure(target.unit) or "?")[0] == "length":
        return (one / value, one * error / value**2) if value else (np.nan, np.nan)
    return value / one, error / one
