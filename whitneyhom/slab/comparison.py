"""One polarization of one cell: the real slab and its homogenized models, a frequency at a time."""

from collections.abc import Iterator
from dataclasses import dataclass, replace

import numpy as np

from whitneyhom.arrays import Array
from whitneyhom.cell.cut import Cut
from whitneyhom.cell.model import Cell, Polarization
from whitneyhom.effective.homogenizer import Homogenization, Homogenizer
from whitneyhom.errors import SolverError, sentence
from whitneyhom.results.point import Point, Status
from whitneyhom.slab.chain import Scattering
from whitneyhom.slab.homogeneous import effective_amplitudes
from whitneyhom.slab.real import RealSlab, Solved, converge
from whitneyhom.slab.remarks import about_adapted, about_orders, about_solution
from whitneyhom.waves.interface import COMPONENTS

# The unaveraged slab is only a model, whose own error is far larger than this.
POINTWISE_TOLERANCE = 1e-3
# A model that gives out less than this share more power than it receives is not remarked on.
_NOTABLE_GAIN = 1e-3
# Which of (s, p) each polarization holds.
INCIDENT: dict[Polarization, list[int]] = {"Ez": [0], "Hz": [1], "3D": [0, 1]}


@dataclass(frozen=True)
class SlabRequest:
    """angles: (angles,) degrees. With `with_fields` the real slab's field can be evaluated afterwards."""

    layers: int
    angles: Array
    adapt: bool = False
    pointwise: bool = False
    with_fields: bool = False


@dataclass(frozen=True)
class Compared:
    """Lists have one entry an angle. `zeta` is the matrix in use, and `point.zeta` the bulk one."""

    point: Point
    homogenization: Homogenization | None
    zeta: Array
    real: list[Solved]
    models: dict[str, list[Scattering]]
    statuses: list[Status]
    notes: list[tuple[str, ...]]


def decoupled(zeta: Array, polarization: Polarization) -> Array:
    """ζ with zeros between this polarization and the other, whether or not that was solved."""
    solved = np.isin(range(6), COMPONENTS[polarization])
    return np.where(solved[:, None] == solved, zeta, 0)


class SlabComparison:
    def __init__(self, cell: Cell, cut: Cut, polarization: Polarization, request: SlabRequest) -> None:
        # The slab's error says more than the probe waves would.
        self.cell = replace(cell, polarizations=(polarization,), basis=replace(cell.basis, probes=()))
        self.cut, self.polarization, self.request = cut, polarization, request
        self._homogenizer, self._real = Homogenizer(self.cell), RealSlab(self.cell, cut, request.layers)

    def at(self, frequency: float) -> Compared:
        request, tolerance = self.request, self.cell.tolerance
        angles, phase = request.angles.tolist(), 2 * np.pi * frequency * request.layers * self.cut.spacing
        real = self._real.solve(frequency, self.polarization, angles, request.with_fields)
        homogenization, point = self._homogenize(frequency)
        zeta = decoupled(point.zeta, self.polarization)
        models = {"lattice": [solved.scattering for solved in real], "effective": self._uniform(zeta, phase)}
        if request.adapt:
            from whitneyhom.slab.adapt import adapt

            target = np.array([solved.scattering.amplitudes for solved in real])
            zeta = adapt(self.cell, frequency, self.polarization, zeta, request.angles, phase, target)
            models |= {"bulk": models["effective"], "effective": self._uniform(zeta, phase)}
        notes = [
            [*about_solution("the real slab", solved, tolerance), *about_orders(self.cut, frequency, angle)]
            + [*point.notes, *self._about_model(point, model), *about_adapted(point.zeta, zeta)]
            for angle, solved, model in zip(angles, real, models["effective"], strict=True)
        ]
        statuses = [_status(solved, point.status, tolerance) for solved in real]
        if request.pointwise:
            loose = max(tolerance, POINTWISE_TOLERANCE)
            unaveraged = self._unaveraged(homogenization, point, loose)
            models["pointwise"] = [solved.scattering for solved in unaveraged]
            for i, solved in enumerate(unaveraged):
                notes[i] += about_solution("the slab with ζ(r)", solved, loose)
                if statuses[i] == "ok" and solved.error > loose:
                    statuses[i] = "unconverged"
        return Compared(point, homogenization, zeta, real, models, statuses, list(map(tuple, notes)))

    def _homogenize(self, frequency: float) -> tuple[Homogenization | None, Point]:
        try:
            homogenization = self._homogenizer.solve(frequency)
        except SolverError as error:
            return None, Point.failed(frequency, sentence(f"the cell could not be homogenized: {error}"))
        return homogenization, homogenization.point()

    def _uniform(self, zeta: Array, phase: float) -> list[Scattering]:
        found = effective_amplitudes(zeta, self.request.angles, phase, self.cell.tolerance)
        return [Scattering(amplitudes, np.zeros((2, 2))) for amplitudes in found]

    def _about_model(self, point: Point, model: Scattering) -> Iterator[str]:
        power = (np.abs(model.amplitudes[:, INCIDENT[self.polarization]]) ** 2).sum(axis=0).max()
        if np.isnan(power) and point.status != "failed":
            yield "The effective slab is NaN where it needs entries of ζ that are undetermined or singular."
        passive = all(medium.is_passive for medium in self.cell.media(point.frequency))
        if passive and power > 1 + max(_NOTABLE_GAIN, 3 * self.cell.tolerance):
            yield "The effective slab gives out more power than it receives, since its ζ is not passive."

    def _unaveraged(
        self, homogenization: Homogenization | None, point: Point, tolerance: float
    ) -> list[Solved]:
        from whitneyhom.slab.pointwise import pointwise_levels

        angles = self.request.angles.tolist()
        if homogenization is None:
            return [Solved(obstacle="there is no ζ(r)")] * len(angles)
        if point.status == "zone_edge_gap" and self.cell.method == "whitney":
            return [Solved(obstacle="ζ(r) has a pole inside the cell")] * len(angles)
        levels = pointwise_levels(homogenization.zeta_at, self.cut, point.frequency, self.polarization)
        return converge(levels, self.cut, self.request.layers, angles, tolerance, False)


def _status(real: Solved, of_zeta: Status, tolerance: float) -> Status:
    if real.failed or of_zeta == "failed":
        return "failed"
    return "unconverged" if real.error > tolerance else of_zeta
