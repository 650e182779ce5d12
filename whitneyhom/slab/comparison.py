"""One polarization of one cell: the real slab and its homogenized models, a frequency at a time."""

from collections.abc import Iterable
from dataclasses import dataclass, replace
from functools import cached_property
from typing import Any, get_args

import numpy as np

from whitneyhom.arrays import Array
from whitneyhom.cell.cut import Cut
from whitneyhom.cell.model import Cell, Polarization
from whitneyhom.effective.solve.homogenization import Homogenization
from whitneyhom.effective.solve.homogenizer import Homogenizer
from whitneyhom.errors import SolverError, sentence
from whitneyhom.results.point import Point, Status
from whitneyhom.slab import remarks
from whitneyhom.slab.berreman import turned_zeta
from whitneyhom.slab.cascade.chain import Scattering
from whitneyhom.slab.homogeneous import UniformSlab
from whitneyhom.slab.oblique import ObliqueMedium, predicted
from whitneyhom.slab.real import Question, RowLadder, Solved, converge
from whitneyhom.waves.floquet import INCIDENT
from whitneyhom.waves.interface import COMPONENTS
from whitneyhom.waves.ladder import Refined
from whitneyhom.waves.light import Light

# The unaveraged slab is only a model, whose own error is far larger than this.
POINTWISE_TOLERANCE = 1e-3


@dataclass(frozen=True)
class SlabRequest:
    """Which slabs to compute: `layers` rows, infinite for a half-space, at `angles` (angles,) in degrees.

    With `with_fields` the real slab's field can be evaluated afterwards. With `real_only` there is no ζ.
    """

    layers: float
    angles: Array
    adapt: bool = False
    pointwise: bool = False
    with_fields: bool = False
    is_nonlocal: bool = False
    real_only: bool = False


@dataclass(frozen=True)
class Compared:
    """The real slab and its models at one frequency. Each list has an entry for each angle.

    `zeta` is the local matrix in use and `point.zeta` the bulk one, both in the cell's axes. `media` is empty
    unless the request is nonlocal. `statuses` are those of the comparison as a whole, `real_statuses` those
    of the real slab, and `zeta_statuses` those of the local ζ and its slab, or "" if that was not asked for.
    """

    point: Point
    homogenization: Homogenization | None
    zeta: Array
    lights: list[Light]
    real: list[Solved]
    models: dict[str, list[Scattering]]
    media: list[ObliqueMedium | None]
    statuses: list[Status]
    real_statuses: list[Status]
    zeta_statuses: list[str]
    notes: list[list[str]]


def decoupled(zeta: Array, polarization: Polarization) -> Array:
    """ζ with zeros between this polarization and the other, whether or not that was solved."""
    solved = np.isin(range(6), COMPONENTS[polarization])
    return np.where(solved[:, None] == solved, zeta, 0)


class SlabComparison:
    def __init__(self, cell: Cell, cut: Cut, polarization: Polarization, request: SlabRequest) -> None:
        # The slab's error says more than the probe waves would.
        self.cell = cell.changed(polarizations=(polarization,), basis=replace(cell.basis, probes=()))
        self.cut, self.polarization, self.request = cut, polarization, request
        self.thickness = request.layers * cut.spacing
        self._pointwise_tolerance = max(cell.tolerance, POINTWISE_TOLERANCE)
        self._rows = RowLadder(self.cell, cut)

    @cached_property
    def _homogenizer(self) -> Homogenizer:
        return Homogenizer(self.cell)

    def at(self, frequency: float) -> Compared:
        request, tolerance, axes = self.request, self.cell.tolerance, self.cut.frame
        is_half_space = request.layers == np.inf
        lights = [Light.of(self.cell.incidence, frequency, a, is_half_space) for a in request.angles.tolist()]
        real, outcomes = self._solve(frequency, lights)
        real_statuses = [solved.status(tolerance) for solved in real]
        notes = [
            [
                *remarks.about_solution("the real slab", solved, tolerance),
                *remarks.about_surface(self.cell, self.cut, light),
            ]
            for light, solved in zip(lights, real, strict=True)
        ]
        models = {"lattice": [solved.scattering for solved in real]}
        if request.real_only:
            point, unasked = Point.failed(frequency, ""), [""] * len(lights)
            return Compared(
                point,
                None,
                point.zeta,
                lights,
                real,
                models,
                [],
                real_statuses,
                real_statuses,
                unasked,
                notes,
            )
        homogenization, point = self._homogenize(frequency)
        slab, zeta = UniformSlab(lights, self.thickness), decoupled(point.zeta, self.polarization)
        local = _uniform(slab.of_zeta(turned_zeta(zeta, axes), tolerance))
        models["effective"] = local
        if request.adapt:
            from whitneyhom.slab.fitting.adapt import adapt

            target = np.array([solved.scattering.amplitudes for solved in real])
            fitted = adapt(self.cell, self.cut, frequency, slab, turned_zeta(zeta, axes), target)
            zeta = turned_zeta(fitted, axes.T)
            models |= {"bulk": local, "effective": _uniform(slab.of_zeta(fitted, tolerance))}
        media = [None if isinstance(outcome, SolverError) else outcome.solution for outcome in outcomes]
        if request.is_nonlocal:
            each = zip(media, lights, strict=True)
            whole, bare = zip(
                *(predicted(*at, self.polarization, self.thickness) for at in each), strict=True
            )
            models |= {"effective": _uniform(whole), "bare": _uniform(bare), "local": local}
        unaveraged = self._unaveraged(homogenization, point, lights) if request.pointwise else []
        if unaveraged:
            models["pointwise"] = [solved.scattering for solved in unaveraged]

        incident, statuses = INCIDENT[self.polarization], []
        zeta_statuses: list[str] = [
            point.status if point.status != "ok" or model.is_known(light, incident) else "failed"
            for light, model in zip(lights, local, strict=True)
        ]
        for i, (light, solved, model) in enumerate(zip(lights, real, models["effective"], strict=True)):
            found, is_known, verdicts = notes[i], model.is_known(light, incident), [real_statuses[i]]
            if request.is_nonlocal:
                outcome = outcomes[i]
                found += remarks.about_medium(outcome, self.cut, tolerance)
                found += remarks.about_unused_local(point, local[i].is_known(light, incident))
                if isinstance(outcome, SolverError):
                    verdicts.append("failed")
                else:
                    verdicts.append(_status(outcome.relative_error, tolerance))
                    found += [remarks.SINGULAR_NONLOCAL] * (not is_known)
            else:
                verdicts.append(point.status)
                found += [*point.notes, *remarks.about_adapted(point.zeta, zeta)]
                if point.status != "failed":
                    found += remarks.about_local(self.cell, frequency, light, solved.scattering, model)
            status = max(verdicts, key=get_args(Status).index)
            if status == "ok" and not is_known:
                status = "failed"
            if unaveraged:
                found += remarks.about_solution(
                    "the slab with ζ(r)", unaveraged[i], self._pointwise_tolerance
                )
                if status == "ok":
                    status = _status(unaveraged[i].error, self._pointwise_tolerance)
            statuses.append(status)
        outcome_by_angle = statuses, real_statuses, zeta_statuses, notes
        return Compared(point, homogenization, zeta, lights, real, models, media, *outcome_by_angle)

    def _solve(
        self, frequency: float, lights: list[Light]
    ) -> tuple[list[Solved], list[Refined[ObliqueMedium] | SolverError]]:
        """The real slab and, if it is wanted, the medium at each angle. They share rows where they can."""
        request = self.request
        slabs = [Question(light, request.layers, request.with_fields) for light in lights]
        media = [Question(light) for light in lights if request.is_nonlocal]
        asked: dict[RowLadder, list[Question]] = {}
        for question in sorted(slabs + media, key=lambda question: question.light.angle):
            is_finite = question.layers not in (None, np.inf)
            ladder = self._rows if is_finite else self._rows.with_thin_rows(frequency)
            asked.setdefault(ladder, []).append(question)
        found: dict[Question, Any] = {}
        for ladder, questions in asked.items():
            found.update(zip(questions, ladder.solve(frequency, self.polarization, questions), strict=True))
        return [Solved.of(found[question]) for question in slabs], [found[question] for question in media]

    def _homogenize(self, frequency: float) -> tuple[Homogenization | None, Point]:
        try:
            homogenization = self._homogenizer.solve(frequency)
        except SolverError as error:
            return None, Point.failed(frequency, sentence(f"the cell could not be homogenized: {error}"))
        return homogenization, homogenization.point()

    def _unaveraged(
        self, homogenization: Homogenization | None, point: Point, lights: list[Light]
    ) -> list[Solved]:
        from whitneyhom.slab.pointwise import pointwise_levels

        if homogenization is None:
            return [Solved(obstacle="there is no ζ(r)")] * len(lights)
        if point.status == "zone_edge_gap" and not homogenization.solutions[0].plane_waves:
            return [Solved(obstacle="ζ(r) has a pole inside the cell")] * len(lights)

        def zeta_at(u: Array) -> Array:
            return turned_zeta(homogenization.zeta_at(u), self.cut.frame)

        levels = pointwise_levels(zeta_at, self.cut, point.frequency, self.polarization)
        questions = [Question(light, self.request.layers) for light in lights]
        return converge(levels, self.cut, questions, self._pointwise_tolerance)


def _uniform(amplitudes: Iterable[Array]) -> list[Scattering]:
    return [Scattering(each, np.zeros((2, 2))) for each in amplitudes]


def _status(error: float, tolerance: float) -> Status:
    return "ok" if error <= tolerance else "unconverged"
