"""The real slab, solved at ever finer resolutions until its amplitudes stop changing."""

from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass, field, replace
from typing import Protocol

import numpy as np

from whitneyhom.arrays import Array
from whitneyhom.cell.cut import Cut
from whitneyhom.cell.model import Cell, Polarization
from whitneyhom.effective.refinement import remaining_error
from whitneyhom.errors import SolverError
from whitneyhom.slab.chain import Chain, Layer, Scattering
from whitneyhom.waves.engines import engine_names
from whitneyhom.waves.interface import Contraction


class Level(Protocol):
    """One resolution. `hidden_error` is an error in ζ that refinement cannot see, with its cause."""

    contraction: Contraction
    hidden_error: tuple[float, str]

    def layer(self, angle: float) -> Layer: ...


class Levels(Protocol):
    def levels(self, frequency: float, polarization: Polarization, oblique: bool) -> Iterator[Level]:
        """From coarse to fine, ending in OutOfReach. Unless `oblique`, the only angle will be 0."""


@dataclass(frozen=True)
class Solved:
    """The best answer at one angle, its estimated error, and what kept that from being smaller.

    If there is no answer, `scattering` is NaN. `fields` is that of its `Chain`, if it was asked for.
    """

    scattering: Scattering = field(default_factory=Scattering.unknown)
    error: float = np.inf
    obstacle: str = ""
    fields: Callable[[Array], Array] | None = None

    @property
    def failed(self) -> bool:
        return bool(np.isnan(self.scattering.amplitudes).any())


@dataclass
class _History:
    best: Solved = field(default_factory=Solved)
    last: Scattering | None = None
    changes: list[float] = field(default_factory=list)
    finished: bool = False

    def add(self, chain: Chain, level: Level, tolerance: float, with_fields: bool) -> None:
        scattering, error, (hidden, cause) = chain.scattering, np.inf, level.hidden_error
        if not np.isfinite(scattering.amplitudes).all():
            raise np.linalg.LinAlgError
        # An error in ζ shifts the phase across the slab by half its product with ω and the thickness.
        hidden *= max(1.0, chain.modes.omega * chain.layers * chain.cut.spacing / 2)
        if self.last:
            self.changes.append(scattering.distance(self.last))
            error = remaining_error(self.changes, level.contraction)
        self.last = scattering
        # A finer solution is preferred unless rounding has made it clearly worse.
        if error <= 3 * self.best.error:
            self.best = Solved(scattering, max(error, hidden), cause, chain.fields if with_fields else None)
        else:
            self.best = replace(self.best, error=max(self.best.error, min(self.changes[-2:])))
        self.finished = self.best.error <= tolerance or error < hidden


def converge(
    levels: Iterator[Level],
    cut: Cut,
    layers: int,
    angles: Sequence[float],
    tolerance: float,
    with_fields: bool,
) -> list[Solved]:
    """One answer for each angle. The angles share each level, and drop out as they meet the tolerance."""
    histories, obstacle = [_History() for _ in angles], ""
    try:
        with np.errstate(all="ignore"):
            for level in levels:
                for angle, history in zip(angles, histories, strict=True):
                    if not history.finished:
                        history.add(
                            Chain(cut, level.layer(angle), layers, tolerance), level, tolerance, with_fields
                        )
                if all(history.finished for history in histories):
                    break
                del level  # Its factors are freed before the next ones are made.
    except SolverError as error:
        obstacle = str(error)
    except np.linalg.LinAlgError:
        obstacle = "its equations are singular; move the frequency slightly, or add a little loss"
    except MemoryError:
        obstacle = "the machine ran out of memory; raise the tolerance or lower mesh.memory"
    return [h.best if h.finished else replace(h.best, obstacle=obstacle) for h in histories]


class RealSlab:
    """Solves rows of one cell at any frequencies, keeping whatever its engines can use again."""

    def __init__(self, cell: Cell, cut: Cut, layers: int) -> None:
        self.cell, self.cut, self.layers = cell, cut, layers
        self._names = engine_names(cell)
        self._engines: dict[str, Levels] = {}

    def _engine(self, name: str) -> Levels:
        if name not in self._engines:
            if name == "harmonics":
                from whitneyhom.waves.harmonics.row import RodLevels

                self._engines[name] = RodLevels(self.cell, self.cut)
            else:
                from whitneyhom.waves.fem.row import MeshLevels

                self._engines[name] = MeshLevels(self.cell, self.cut)
        return self._engines[name]

    def solve(
        self, frequency: float, polarization: Polarization, angles: Sequence[float], with_fields: bool = False
    ) -> list[Solved]:
        """The next engine is tried only at the angles where one misses the tolerance."""
        found, tolerance = dict.fromkeys(angles, Solved()), self.cell.tolerance
        for name in self._names:
            if pending := [angle for angle, solved in found.items() if solved.error > tolerance]:
                levels = self._engine(name).levels(frequency, polarization, any(pending))
                answers = converge(levels, self.cut, self.layers, pending, tolerance, with_fields)
                for angle, answer in zip(pending, answers, strict=True):
                    found[angle] = min(answer, found[angle], key=lambda solved: (solved.failed, solved.error))
        return [found[angle] for angle in angles]
