"""Rows of the real cell, at ever finer resolutions until the slab or medium made of them converges."""

from collections.abc import Callable, Iterator, Sequence
from contextlib import suppress
from dataclasses import dataclass, field, replace
from functools import partial
from typing import Any

import numpy as np

from whitneyhom.arrays import Array
from whitneyhom.cell.cut import Cut, in_frame
from whitneyhom.cell.model import Basis, Cell, Polarization
from whitneyhom.cell.uniformity import uniform_axes
from whitneyhom.effective.fit.short_cell import ShortCell
from whitneyhom.errors import OutOfReach, SolverError
from whitneyhom.results.point import Status
from whitneyhom.slab.cascade.chain import INTERFACE_SHARE, Chain, Scattering, scattering_by_thickness
from whitneyhom.slab.cascade.interfaces import Interfaces
from whitneyhom.slab.cascade.outside import Outside
from whitneyhom.slab.oblique import ObliqueMedium, oblique_medium
from whitneyhom.waves.engines import Engines
from whitneyhom.waves.interface import Engine, RowSolver, SingleRows
from whitneyhom.waves.ladder import Refined, Trial, climb, refine
from whitneyhom.waves.light import Light
from whitneyhom.waves.rows import LitRow
from whitneyhom.waves.selection import LAUNCHED, RULES, Rule

_OPAQUE = "a Bloch wave dies out within the first row, so that rounding hides what the surface does to it"


@dataclass(frozen=True)
class Solved:
    """A slab's scattering at one angle, its estimated error, and what kept that from being smaller.

    If there is no answer, `scattering` is NaN. `fields` is `Chain.fields`, and `medium` has the main Bloch
    waves without the surfaces, if those were asked for and found.
    """

    scattering: Scattering = field(default_factory=Scattering.unknown)
    error: float = np.inf
    obstacle: str = ""
    fields: Callable[[Array], Array] | None = None
    medium: ObliqueMedium | None = None

    @classmethod
    def of(cls, outcome: "Refined[Solved] | SolverError") -> "Solved":
        if isinstance(outcome, SolverError):
            return cls(obstacle=str(outcome))
        return replace(outcome.solution, error=outcome.error, obstacle=outcome.obstacle)

    @property
    def failed(self) -> bool:
        return bool(np.isnan(self.scattering.amplitudes).any())

    def status(self, tolerance: float) -> Status:
        return "failed" if self.failed else "ok" if self.error <= tolerance else "unconverged"

    def distance(self, other: "Solved") -> float:
        return self.scattering.distance(other.scattering)


@dataclass(frozen=True)
class Question:
    """A request for the scattering of this many rows or, with `layers` None, for the `ObliqueMedium`.

    A tuple of rising `layers` asks for all those slabs at once, and `with_waves` for their Bloch waves too.
    """

    light: Light
    layers: float | tuple[int, ...] | None = None
    with_fields: bool = False
    with_waves: bool = False


class _Level:
    """One resolution of the row. Consecutive questions about the same light share its matrices."""

    def __init__(self, rows: RowSolver, cut: Cut, tolerance: float, rule: Rule) -> None:
        self._rows, self._cut, self._tolerance, self._rule = rows, cut, tolerance, rule
        self._last: dict[tuple[Light, bool], tuple[LitRow, list[Outside]]] = {}

    def trial(self, question: Question) -> Trial[Any]:
        rows, light, layers = self._rows, question.light, question.layers
        is_single = layers in (1, (1,)) and not question.with_fields
        alone = rows.alone if is_single and isinstance(rows, SingleRows) else None
        if (key := (light, alone is None)) not in self._last:
            self._last.clear()
            self._last[key] = (lit := (alone or rows.lit)(light)), Outside.both(lit)
        (lit, outsides), (unresolved, cause) = self._last[key], rows.error_floor
        if layers is None:
            interfaces = Interfaces(lit, outsides, INTERFACE_SHARE * self._tolerance)
            medium = oblique_medium(self._cut, interfaces, self._tolerance, rows.resolution, self._rule)
            if not (np.isfinite(medium.matrix).all() and np.isfinite(medium.surfaces).all()):
                raise np.linalg.LinAlgError
            unresolved, cause = max((unresolved, cause), (medium.rounding, _OPAQUE))
            return Trial(medium, rows.contraction, (unresolved * medium.size, cause), medium.size)
        if isinstance(layers, tuple):
            with_waves = question.with_waves and not alone  # A row that stands alone has no Bloch waves.
            solved, layers = self._slabs(lit, outsides, layers, with_waves), layers[-1]
        else:
            chain = Chain(self._cut, lit, outsides, layers, self._tolerance)
            solved = Solved(chain.scattering, fields=chain.fields if question.with_fields else None)
        if not solved.scattering.is_known(light, lit.modes.incident):
            raise np.linalg.LinAlgError
        if layers < np.inf:
            # An error in ζ shifts the phase across the slab by half its product with ω and the thickness.
            unresolved *= max(1.0, light.omega * layers * self._cut.spacing / 2)
        return Trial(solved, rows.contraction, (unresolved, cause))

    def _slabs(
        self, lit: LitRow, outsides: list[Outside], layers: tuple[int, ...], with_waves: bool
    ) -> Solved:
        """Slabs of several thicknesses."""
        cut, tolerance = self._cut, self._tolerance
        interfaces = Interfaces(lit, outsides, INTERFACE_SHARE * tolerance / layers[-1])
        solved = Solved(scattering_by_thickness(cut, interfaces, layers))
        if with_waves:
            with suppress(SolverError, np.linalg.LinAlgError):  # An opaque cell has slabs, and no waves.
                medium = oblique_medium(cut, interfaces, tolerance, self._rows.resolution, self._rule, False)
                return replace(solved, medium=medium if np.isfinite(medium.matrix).all() else None)
        return solved


def _as_levels(
    levels: Iterator[RowSolver], cut: Cut, tolerance: float, rule: Rule = LAUNCHED
) -> Iterator[_Level]:
    return map(partial(_Level, cut=cut, tolerance=tolerance, rule=rule), levels)


def converge(
    levels: Iterator[RowSolver], cut: Cut, questions: Sequence[Question], tolerance: float
) -> list[Solved]:
    """Refine slabs whose rows come from no engine, such as those filled with ζ(r)."""
    return list(map(Solved.of, climb(_as_levels(levels, cut, tolerance), _Level.trial, questions, tolerance)))


class _KeptLevels:
    """An engine's resolutions of a row, each made once and kept for further angles."""

    def __init__(self, source: Iterator[RowSolver]) -> None:
        self._source, self._made = source, list[RowSolver]()
        self._end: Exception = OutOfReach("there is no finer resolution")

    def __iter__(self) -> Iterator[RowSolver]:
        yield from self._made
        try:
            for rows in self._source:
                self._made.append(rows)
                yield rows
        except (SolverError, np.linalg.LinAlgError, MemoryError) as error:
            self._end = error
        raise self._end.with_traceback(None)


class RowLadder:
    """Solves rows of one cell at any frequencies, keeping whatever its engines can use again.

    With `more_angles`, the condensed rows of the last frequency are kept too.
    """

    def __init__(self, cell: Cell, cut: Cut, more_angles: bool = False) -> None:
        self.cell, self.cut, self._engines, self._more_angles = cell, cut, Engines(cell), more_angles
        self._kept: dict[tuple[float, Polarization, Engine], _KeptLevels] = {}
        self._is_uniform = cut.axis in uniform_axes(cell.geometry)
        self._thin: tuple[ShortCell, RowLadder] | None = None

    def with_thin_rows(self, frequency: float) -> "RowLadder":
        """The same crystal, in rows so thin that its waves are not folded, if it is uniform along x."""
        if not self._is_uniform:
            return self
        if self._thin is None or not self._thin[0].suits(frequency):
            cell, cut, frequencies = self.cell, self.cut, (*self.cell.frequencies, frequency)
            short = ShortCell.of(cell.changed(basis=Basis(((1, 0, 0),), (1.0,)), frequencies=frequencies))
            cell = cell.changed(geometry=short.cell.geometry)
            cut = replace(cut, lattice=in_frame(cell.lattice, cut.frame))
            self._thin = short, self if cut == self.cut else RowLadder(cell, cut, self._more_angles)
        return self._thin[1]

    def _levels(self, frequency: float, polarization: Polarization, engine: Engine) -> Iterator[RowSolver]:
        self._kept = {key: levels for key, levels in self._kept.items() if key[0] == frequency}
        if (key := (frequency, polarization, engine)) not in self._kept:
            self._kept[key] = _KeptLevels(engine.rows(self.cut, frequency, polarization, True))
        return iter(self._kept[key])

    def solve(
        self,
        frequency: float,
        polarization: Polarization,
        questions: Sequence[Question],
        tolerance: float | None = None,
    ) -> list[Refined[Any] | SolverError]:
        """A `Solved` or an `ObliqueMedium` for each question. The default tolerance is the cell's."""

        def levels_of(engine: Engine, pending: list[Question]) -> Iterator[_Level]:
            if self._more_angles:
                levels = self._levels(frequency, polarization, engine)
            else:
                levels = engine.rows(self.cut, frequency, polarization, any(q.light.ky for q in pending))
            return _as_levels(levels, self.cut, self.cell.tolerance, RULES[self.cell.basis.pick])

        return refine(self._engines, levels_of, _Level.trial, questions, tolerance or self.cell.tolerance)
