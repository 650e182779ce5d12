"""The job of `whom fit`, and what its workers solve: the real slabs and the bulk ζ at each point."""

from collections.abc import Iterator
from dataclasses import replace
from functools import partial
from typing import get_args

import numpy as np

from whitneyhom.arrays import UNKNOWN
from whitneyhom.cell.cut import Cut
from whitneyhom.cell.model import Polarization
from whitneyhom.effective.solve.homogenizer import Homogenizer
from whitneyhom.jobs.checks import checked_cut
from whitneyhom.jobs.fit.finishing import finish
from whitneyhom.jobs.run import survey
from whitneyhom.jobs.slab import incident_names
from whitneyhom.reading.study import Study
from whitneyhom.results.columns import Columns
from whitneyhom.results.fits.result import real_slabs_schema
from whitneyhom.results.fits.use import Use
from whitneyhom.results.point import Point, Status
from whitneyhom.results.stored import StoredInput
from whitneyhom.results.table import Schema
from whitneyhom.slab import remarks
from whitneyhom.slab.fitting.samples import Sample, Sampler, next_higher, slab_tolerance
from whitneyhom.slab.oblique import whole_matrices
from whitneyhom.sweep.job import CellSolver, Job
from whitneyhom.waves.floquet import HELD, INCIDENT


def fit_job(study: Study, use: Use) -> Job:
    layout, cost = survey(study)
    schema = real_slabs_schema(use, incident_names(study))
    return Job(
        replace(layout, waves=0, oblique=False),
        schema,
        StoredInput.of(study),
        study.fingerprint,
        replace(cost, later=cost.first * (1 + len(use.angles))),  # Each frequency and angle is solved afresh.
        partial(_solver_of, study, use, schema),
        finish=partial(finish, study, use),
    )


def _solver_of(study: Study, use: Use, schema: Schema, index: tuple[int, ...]) -> CellSolver:
    cell = study.cell(index)
    cut, listed = checked_cut(study, cell, index), np.array(cell.frequencies)
    higher = dict(zip(cell.frequencies, listed[next_higher(listed)].tolist(), strict=True))
    samplers = {polarization: Sampler(cell, cut, polarization, use) for polarization in cell.polarizations}
    # The bulk ζ is held against the real slabs, so it need be no better than they are, and needs no probes.
    tolerance = slab_tolerance(cell, use)
    homogenizer = Homogenizer(cell.changed(basis=replace(cell.basis, probes=()), tolerance=tolerance))

    def solve(frequencies: list[float]) -> Iterator[tuple[int, Columns]]:
        for number, bulk in homogenizer.points(frequencies):
            low, high = frequencies[number], higher[frequencies[number]]
            places = [low, (low + high) / 2][: 1 + (high > low)]
            samples = [
                (place, polarization, sample)
                for place, frequency in enumerate(places)
                for polarization, sampler in samplers.items()
                for sample in sampler.at(frequency, is_between=bool(place))
            ]
            yield number, _values(schema, tolerance, cut, bulk, samples)

    return solve


def _values(
    schema: Schema, tolerance: float, cut: Cut, bulk: Point, samples: list[tuple[int, Polarization, Sample]]
) -> Columns:
    """The values of one point, under the names of the schema. Each sample comes with its place."""
    values = {name: schema.blanks(name) for name in schema.stored}
    names, notes = schema.scales["polarization"].values, list[str]()
    for place, polarization, sample in samples:
        (scattering, medium), angle = (sample.solved.scattering, sample.medium), sample.place
        waves = [names.index("sp"[wave]) for wave in INCIDENT[polarization]]
        notes += remarks.about_solution("a real slab", sample.solved, tolerance)
        if not sample.solved.failed:
            lit = np.isin([0, 1, 0, 1], INCIDENT[polarization])
            known = np.where(sample.light.defined, scattering.amplitudes, UNKNOWN)
            values["amplitudes"][place, angle][:, np.outer(lit, lit)] = known[:, np.outer(lit, lit)]
            diffracted = scattering.diffracted.sum(axis=1).max(axis=0)
            values["diffracted"][place, angle, waves] = diffracted[INCIDENT[polarization]]
            values["discretization"][()] = np.fmax(values["discretization"], sample.solved.error)
        if medium:
            held = HELD[polarization]
            values["berreman"][angle, held] = np.nan_to_num(whole_matrices({polarization: medium})[0, held])
            values["next_wave"][angle, waves] = medium.next_wave(cut.spacing)
            values["second_wave"][angle, waves] = medium.has_travelling_wave
            values["in_gap"][angle, waves] = sample.in_gap()
    notes += remarks.about_sheets(cut)
    if bulk.status in ("failed", "unconverged"):
        notes += [f"Of the bulk ζ alone: {note}" for note in bulk.notes]
    statuses = (sample.solved.status(tolerance) for *_, sample in samples)
    values["status"][()], values["bulk_zeta"] = max(statuses, key=get_args(Status).index), bulk.zeta
    values["notes"][()] = "\n".join(dict.fromkeys(notes))
    return values
