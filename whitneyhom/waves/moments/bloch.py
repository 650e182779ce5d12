"""The chosen Bloch waves along one direction, at one resolution, over one band of frequencies.

The reduced basis is first fitted to the currents that plane waves drive all over the band and the strip of θ.
Each chosen wave is then put back into the full equations. If too much is left over, the basis is grown at
that wave and the search repeated. Where waves are missing or in doubt, a more thorough search follows, and
then deeper ones.
"""

from collections.abc import Sequence
from dataclasses import dataclass, replace

import numpy as np

from whitneyhom.arrays import Array
from whitneyhom.cell.media import Media, Medium, are_lossless
from whitneyhom.cell.model import Cell, Direction
from whitneyhom.errors import SolverError
from whitneyhom.waves.interface import Opaque, WavePairs
from whitneyhom.waves.moments.lines import Lines
from whitneyhom.waves.moments.pencil import Course, Pencil, Tuning
from whitneyhom.waves.moments.reduction import Basis, Loads, Metric
from whitneyhom.waves.moments.search import newton_step, roots
from whitneyhom.waves.moments.waves import Reduced, Waves, candidates
from whitneyhom.waves.selection import RULES, choose, direction_name

# The depth |Im θ| of each search, and whether it is thorough. The last depth is for waves along the normal.
_SEARCHES = ((2.5, False), (2.5, True), (6.0, True), (12.0, True))
DEEPEST_IN_PLANE = _SEARCHES[-2][0]
# The θ at which the basis is fitted, in units of π and of the depth, besides that of a long wave.
_FITTED = np.array([0.45 + 0.2j, 0.95 - 0.6j, 0.1 + 0.85j])
# The currents are solved to this multiple of the root of the tolerance, since the errors of k and of the
# circulations are of second order in theirs. A wave's residual may be larger by the second factor.
_ACCURACY, _WAVE_SLACK = 0.02, 3.0
# The shares of the tolerance and of its root that the far harmonics and Newton's last step may have.
_FAR_SHARE, _NEWTON_SHARE = 1e-3, 1e-2
_MOST_GROWTHS = 3
# A wave's drift with loss is measured at this many times the trace of loss, to stand out from those errors.
_MORE_LOSS = 100.0


def current_accuracy(tolerance: float) -> float:
    return _ACCURACY * np.sqrt(min(tolerance, 1e-2))


@dataclass(frozen=True, eq=False)
class Band:
    """The metric of some frequencies, `lines` at a few of them, and the largest wave number in any layer."""

    metric: Metric
    lines: Lines
    wave_number: float


class Finder:
    """The waves along a direction. Those of a probe get neither circulations nor a check of the residual."""

    def __init__(self, cell: Cell, band: Band, direction: Direction, is_probe: bool) -> None:
        self._cell, self._band, self._direction, self._is_probe = cell, band, direction, is_probe
        self._impedance, self._board = band.metric.impedance, band.metric.impedance.board
        self._tolerance = max(cell.tolerance, 1e-2) if is_probe and self._impedance.count else cell.tolerance
        self._accuracy = current_accuracy(self._tolerance) * (_WAVE_SLACK if is_probe else 1)
        self._made: dict[float, tuple[Reduced, Pencil]] = {}

    def _loads(self, course: Course, lines: Lines, phases: Array) -> Loads:
        return Loads.of(
            self._impedance, lines, course.k(phases), course.factors(phases), course.apart, course.axes
        )

    def _fitted(self, course: Course) -> Basis:
        seed, lines = self._band.metric.seed, self._band.lines
        if not self._impedance.count:
            return seed
        long = min(1.0, self._band.metric.omega / np.linalg.norm(course.gradient))
        points = np.append(long, np.pi * _FITTED.real + 1j * course.depth * _FITTED.imag)
        # Each θ comes at two frequencies, once with each sign, and the long wave at all of them.
        count = np.arange(len(points))
        rows = np.concatenate(
            [count % len(lines), len(lines) - 1 - count // 2 % len(lines), np.arange(1, len(lines))]
        )
        phases = np.concatenate([points, -points, long * (-1.0) ** np.arange(2, len(lines) + 1)])
        basis, solutions, sizes = seed.covering(self._loads(course, lines[rows], phases), self._accuracy)
        return basis.trimmed(solutions / sizes, self._accuracy, seed.count)

    def _use(self, basis: Basis, course: Course) -> None:
        pencil = Pencil(basis, course, _FAR_SHARE * self._tolerance)
        self._made[course.depth] = Reduced(basis, course), pencil

    def along(self, frequencies: Sequence[float]) -> list[WavePairs | SolverError]:
        name, board = direction_name(self._direction), self._board
        media = [self._cell.media(frequency) for frequency in frequencies]
        if self._direction[board.axis] and board.perfect & set(board.whole.values()):
            return [Opaque(f"a perfect conductor closes the cell along {name}")] * len(frequencies)
        omega, found = 2 * np.pi * np.array(frequencies), dict[int, WavePairs]()
        is_normal = not np.delete(self._direction, board.axis).any()
        for depth, is_thorough in _SEARCHES if is_normal else _SEARCHES[:-1]:
            if not (rows := [row for row in range(len(omega)) if row not in found]):
                break
            if depth not in self._made:
                course = Course.of(
                    board, self._impedance.harmonics, self._direction, depth, self._band.wave_number
                )
                self._use(self._fitted(course), course)
            for _ in range(_MOST_GROWTHS + 1):
                chosen, rough = self._search(depth, is_thorough, omega[rows], [media[row] for row in rows])
                found |= {rows[i]: pairs for i, pairs in chosen.items()}
                if not (rows := [rows[i] for i in rough]):
                    break
        lost = SolverError(
            f"along {name}, the moments engine finds too few Bloch waves that it can vouch for"
        )
        return [found.get(row, lost) for row in range(len(omega))]

    def _search(
        self, depth: float, is_thorough: bool, omega: Array, media: list[Media]
    ) -> tuple[dict[int, WavePairs], list[int]]:
        """The waves of the rows that are settled; and the rows for which the basis has had to grow."""
        (reduced, pencil), cell = self._made[depth], self._cell
        tuning = pencil.tuned(Lines.of(self._board, omega, media))
        found = roots(pencil, tuning, is_thorough, _NEWTON_SHARE * np.sqrt(self._tolerance))
        if not len(found.rows):
            return {}, []
        waves = Waves(reduced, tuning.lines[found.rows], found.phases, found.vectors)

        def with_loss(own: Array) -> Array:
            lossy = pencil.tuned(Lines.of(self._board, omega, [tuple(map(_lossier, each)) for each in media]))
            return _drifted(pencil, tuning[found.rows[own]], lossy[found.rows[own]], waves[own])

        lossless = np.array([are_lossless(each) for each in media])
        offered = candidates(waves, found, lossless, self._is_probe, cell.method == "face", with_loss)
        pairs = choose(offered, cell.lattice, lossless, rule=RULES[cell.basis.pick])
        chosen = {
            row: each
            for row, each in enumerate(pairs)
            if each and np.abs(each.phases.imag).max() < found.doubts[row]
        }
        if self._is_probe or not (chosen and self._impedance.count):
            return chosen, []
        starts, errors = np.searchsorted(found.rows, list(chosen)), np.linalg.norm(waves.residuals(), axis=0)
        places = np.concatenate(
            [start + each.index for start, each in zip(starts, chosen.values(), strict=True)]
        )
        if not len(rough := places[~(errors[places] <= _WAVE_SLACK * self._accuracy)]):
            return chosen, []
        worst = rough[np.argsort(-errors[rough])[: 2 * len(_FITTED)]]
        loads = self._loads(reduced.course, waves.lines[worst], waves.phases[worst])
        basis, rows = (
            reduced.basis.covering(loads, self._accuracy / 2)[0],
            np.unique(found.rows[rough]).tolist(),
        )
        if basis is reduced.basis:  # The basis is not at fault, so the search is.
            return {row: each for row, each in chosen.items() if row not in rows}, []
        self._use(basis, reduced.course)
        return {row: each for row, each in chosen.items() if row not in rows}, rows


def _lossier(medium: Medium) -> Medium:
    """With `_MORE_LOSS` times its trace of loss. Vacuum takes a little too, lest nothing be lossy."""
    slight = medium.slightly_lossy()
    if medium.is_conductor:
        return medium
    if medium.conductance is not None:
        trace = (slight.conductance or 0) - medium.conductance
        return replace(medium, conductance=medium.conductance + _MORE_LOSS * trace)
    eps, mu = medium.tensors[:, 0, 0] + _MORE_LOSS * (slight.tensors - medium.tensors)[:, 0, 0]
    return replace(medium, eps=complex(eps + 1e-6j), mu=complex(mu))


def _drifted(pencil: Pencil, tuning: Tuning, lossy: Tuning, waves: Waves) -> Array:
    """θ with a trace of loss, to first order."""
    moved, unmoved = (newton_step(pencil, each, waves.phases, waves.vectors)[0] for each in (lossy, tuning))
    return waves.phases + (moved - unmoved) / _MORE_LOSS
