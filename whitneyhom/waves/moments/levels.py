"""The meshes of a board's sheets, from coarse to fine, each with its impedance and bands of frequencies."""

from functools import cache
from math import floor, log
from typing import Any

import numpy as np

from whitneyhom.cell.geometry import Geometry
from whitneyhom.cell.symmetry import symmetry_of
from whitneyhom.cell.uniformity import uniform_axes
from whitneyhom.errors import OutOfReach
from whitneyhom.waves import memory
from whitneyhom.waves.interface import Contraction
from whitneyhom.waves.moments.bloch import DEEPEST_IN_PLANE, Band
from whitneyhom.waves.moments.board import Board
from whitneyhom.waves.moments.currents import LONGEST, currents_on, unknowns_on
from whitneyhom.waves.moments.impedance import Impedance
from whitneyhom.waves.moments.kernel import Kernel
from whitneyhom.waves.moments.model import Model
from whitneyhom.waves.moments.reduction import Metric

# The steps across a trace at each level. With odd numbers the meshes would converge less regularly.
STEPS = (4, 6, 8, 12, 16, 22)
# The error falls as this power of the steps, or as the second where a sheet's own impedance counts. These are
# the middles of 2.6 to 2.9 and of 1.7 to 2, as seen on various patterns. An estimate takes the lower ends.
_ORDER, _RESISTIVE_ORDER, _ORDER_SPREAD = 2.75, 1.85, 0.15
# Below this relative change, the errors of the edges, the corners and the harmonics may cancel by chance.
ERRATIC = 2e-4
# All planes together may have this many unknowns, whose dense matrices take some 3 GB.
_MOST_UNKNOWNS = 10_000
# The bytes that a level takes at its peak, for each unknown and for each pair of them.
_BYTES = 1e5, 32
# The frequencies that share a reduced basis lie within this factor.
_BAND = 4.0


def _contraction(number: int, order: float) -> Contraction:
    errors = np.array(STEPS[max(number - 2, 0) : number + 1], float) ** -order
    share, changes = errors[-1] / errors[-min(len(errors), 2)], np.diff(errors)
    return Contraction(share, ERRATIC, share * changes[0] / changes[1] if number > 1 else 1.0)


def _weight(number: int, order: float) -> float:
    return 1 / ((STEPS[number] / STEPS[number - 1]) ** order - 1) if number else 0.0


def _longest_along(board: Board, node: int) -> float:
    """Endless strips have no corners to crowd their steps, yet must follow a pattern on a plane nearby."""
    if not uniform_axes(board.patterns[node]):
        return np.inf
    gaps = np.abs(board.levels[[other for other in board.patterns if other != node]] - board.levels[node])
    nearest = np.minimum(gaps, board.period - gaps).min(initial=np.inf)
    return max(2 * float(nearest), LONGEST / 4)


class Level:
    """One mesh of the sheets, for the bulk or, if it `is_open`, for the rows of a slab.

    contraction: that of its plain results.
    weight, static_weight: their error as a multiple of their change from the level below.
    """

    def __init__(self, model: Model, number: int, is_open: bool) -> None:
        self.model, self._steps, self._is_open = model, STEPS[number], is_open
        self.number, order = number, _RESISTIVE_ORDER if model.is_resistive else _ORDER
        self.contraction = _contraction(number, order - _ORDER_SPREAD)
        self.weight, self.static_weight = _weight(number, order), _weight(number, _ORDER)
        cell, board = model.cell, model.board
        self._wave_number = max(model.wave_number, model.outside_wave_number if is_open else 0)
        # A mesh of endless metal keeps the mirrors through this point.
        places = {mirror.axis: mirror.position for mirror in symmetry_of(cell).mirrors}
        centre = [places.get(axis, 0) % 0.5 for axis in board.lateral] @ board.lattice
        longest = min(LONGEST, np.pi / max(self._wave_number, 1))
        self._meshes: list[tuple[Geometry, dict[str, Any]]] = [
            (pattern, {"centre": centre, "longest": min(longest, _longest_along(board, node))})
            for node, pattern in board.patterns.items()
        ]
        self.count = count = sum(
            unknowns_on(p, self._steps, board.conducting, **mesh) for p, mesh in self._meshes
        )
        if count > _MOST_UNKNOWNS:
            raise OutOfReach(
                f"the next mesh of the sheets has {count:,} unknowns, and the limit is {_MOST_UNKNOWNS:,}"
            )
        self._kernel = Kernel.of(board, self._steps, self._wave_number, is_open, model.is_magnetic)
        memory.require(_BYTES[0] * count + _BYTES[1] * count**2, cell, count)
        self.resolution = f"{count:,} currents, {len(self._kernel.harmonics)} harmonics"
        self.impedance, self._bands = cache(self._impedance), dict[int, Band]()

    def _impedance(self, conducting: frozenset[int]) -> Impedance:
        board, basis = self.model.board, self.model.cell.basis
        currents = [
            currents_on(p, self._steps, conducting, **mesh, most=_MOST_UNKNOWNS) for p, mesh in self._meshes
        ]
        steepest = max(np.linalg.norm(board.gradient(each)[:2]) for each in basis.directions + basis.probes)
        reach = self._wave_number if self._is_open else steepest * (np.hypot(np.pi, DEEPEST_IN_PLANE) + 0.5)
        return Impedance(self._kernel, currents, self._steps, float(reach) + 0.1)

    def band(self, frequency: float) -> Band:
        """The band that holds this frequency."""
        model = self.model

        def number(f: float) -> int:
            return floor(log(max(model.frequencies) / f, _BAND) * (1 - 1e-9))

        if number(frequency) not in self._bands:
            own = np.array(
                [f for f in model.frequencies if f and number(f) == number(frequency)] or [frequency]
            )
            middle = own[np.abs(np.log(own**2 / (own[0] * own[-1]))).argmin()]
            lines = model.lines(list(dict.fromkeys([own[0], middle, own[-1]])))
            metric = Metric(self.impedance(model.board.conducting), model.lines([middle]))
            self._bands[number(frequency)] = Band(
                metric, lines, self._wave_number * own[-1] / max(model.frequencies)
            )
        return self._bands[number(frequency)]
