"""The real slabs of a use at one frequency, with the Bloch waves along the normal that start the search."""

from dataclasses import dataclass

import numpy as np

from whitneyhom.arrays import Array
from whitneyhom.cell.cut import Cut
from whitneyhom.cell.model import Cell, Polarization
from whitneyhom.errors import SolverError
from whitneyhom.results.fits.use import Use
from whitneyhom.results.fits.verdict import USABLE
from whitneyhom.slab.oblique import ObliqueMedium
from whitneyhom.slab.real import Question, RowLadder, Solved
from whitneyhom.waves.light import Light
from whitneyhom.waves.selection import folded, in_bragg_gap

# Waves that only start the search need be no more accurate than this.
_START_TOLERANCE = 0.03
# The tolerance grows with no more rows than this, since in an opaque slab the further ones add no error.
_MOST_ROWS = 10


@dataclass(frozen=True)
class Sample:
    """The slabs of every thickness at the use's angle number `place`, and the crystal's main waves there."""

    place: int
    light: Light
    solved: Solved
    medium: ObliqueMedium | None

    def in_gap(self) -> Array:
        """For each incident polarization, whether the main wave that is most like it lies in a Bragg gap."""
        assert self.medium
        phases, waves = np.split(self.medium.phases, 2)[0], np.split(self.medium.waves, 2, axis=1)[0]
        if len(phases) > 1:  # The wave with the larger share of Ez and Hy comes first, for s.
            phases = phases[np.argsort(-np.linalg.norm(waves[1:3], axis=0) / np.linalg.norm(waves, axis=0))]
        return in_bragg_gap(folded(phases))


def slab_tolerance(cell: Cell, use: Use) -> float:
    """The target error of the real slabs' amplitudes: the cell's tolerance for each row of the thickest.

    An error in ζ adds up over the rows, so this asks about as much of the cell as `whom run` does. It stays
    below the error at which a medium fails, unless the cell's own tolerance is above that.
    """
    return max(cell.tolerance, min(min(use.layers[-1], _MOST_ROWS) * cell.tolerance, USABLE))


def lights_of(cell: Cell, use: Use, frequency: float) -> list[Light]:
    return [Light.of(cell.incidence, frequency, angle) for angle in use.angles]


def next_higher(frequencies: Array) -> Array:
    """For each frequency, the index of the next higher one. The highest has its own."""
    order = np.argsort(frequencies)
    return np.append(order[1:], order[-1])[order.argsort()]


class Sampler:
    """Solves the real slabs of one cell and one polarization."""

    def __init__(self, cell: Cell, cut: Cut, polarization: Polarization, use: Use) -> None:
        self._cell, self._polarization, self._use = cell, polarization, use
        self._rows = RowLadder(cell.changed(polarizations=(polarization,)), cut)

    def at(self, frequency: float, is_between: bool) -> list[Sample]:
        """Between two listed frequencies there are fewer angles, and no waves, since nothing is fitted."""
        use, lights = self._use, lights_of(self._cell, self._use, frequency)
        places = np.flatnonzero(use.between_angles | (not is_between)).tolist()
        with_waves = use.seen_angles & (not is_between)
        rows, thin = self._rows, self._rows.with_thin_rows(frequency)
        questions = [Question(lights[i], use.layers, with_waves=bool(with_waves[i])) for i in places]
        solved = list(
            map(
                Solved.of,
                rows.solve(frequency, self._polarization, questions, slab_tolerance(self._cell, use)),
            )
        )
        media = {i: each.medium for i, each in zip(places, solved, strict=True)}
        if rows is not thin and (seen := np.flatnonzero(with_waves).tolist()):
            # The cell is uniform along the normal, and rows as thick as typed would fold its waves.
            tolerance = max(self._cell.tolerance, _START_TOLERANCE)
            found = thin.solve(frequency, self._polarization, [Question(lights[i]) for i in seen], tolerance)
            media |= {
                i: o.solution for i, o in zip(seen, found, strict=True) if not isinstance(o, SolverError)
            }
        return [Sample(i, lights[i], each, media[i]) for i, each in zip(places, solved, strict=True)]
