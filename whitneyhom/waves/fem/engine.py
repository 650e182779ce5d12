"""Bloch waves, static fields and rows of any cell, on ever finer finite elements."""

from collections.abc import Iterator
from contextlib import suppress
from dataclasses import replace
from functools import cache

from whitneyhom.cell.cut import Cut
from whitneyhom.cell.model import Cell, Polarization
from whitneyhom.errors import OutOfReach
from whitneyhom.waves.fem import memory
from whitneyhom.waves.fem.level_solver import FemSolver
from whitneyhom.waves.fem.levels import Level, levels
from whitneyhom.waves.fem.row import MeshRows
from whitneyhom.waves.fem.solver import LastFactorization
from whitneyhom.waves.fem.surface_corners import with_surface_corners, without_strip
from whitneyhom.waves.interface import Contraction

# A solve on the second level takes up to this many times the bytes of the first level's matrices.
_SECOND_LEVEL = 60


class FemEngine:
    def __init__(self, cell: Cell) -> None:
        self.cell = cell
        self._last = LastFactorization()
        self.levels = cache(self._levels)
        self._solvers: dict[tuple[Level, bool, bool], FemSolver | str] = {}
        self._graded: dict[Cut, FemEngine] = {}

    def _levels(self, static: bool) -> list[Level]:
        return list(levels(self.cell, static))

    def _solver(self, level: Level, static: bool, polarization: Polarization) -> FemSolver:
        key = level, static, polarization == "Hz" and not static and self.cell.geometry.has_sheets
        if key not in self._solvers:
            try:
                self._solvers[key] = FemSolver(self.cell, *key, self._last)
            except OutOfReach as obstacle:  # remembered, so that a sweep does not try it at every point
                self._solvers[key] = str(obstacle)
        if isinstance(solver := self._solvers[key], str):
            raise OutOfReach(solver)
        return solver

    def solvers(self, frequency: float, polarization: Polarization) -> Iterator[FemSolver]:
        static = not frequency
        first, *later = self.levels(static)
        solver = self._solver(first, static, polarization)
        is_large = _SECOND_LEVEL * solver.handle.matrix_bytes > memory.limit(self.cell)
        if is_large and first.order > 1 and not self.cell.mesh.order:
            # The second level may not fit, and one level alone has no error estimate.
            yield self._solver(replace(first, order=first.order - 1), static, polarization)
            solver.contraction = Contraction(0.5)
        yield solver
        for level in later:
            yield self._solver(level, static, polarization)
        raise OutOfReach("the finest mesh has been reached")

    def rows(
        self, cut: Cut, frequency: float, polarization: Polarization, oblique: bool
    ) -> Iterator[MeshRows]:
        """A cell that cannot be meshed with the corners of its surface is solved without grading there."""
        if cut not in self._graded:
            self._graded[cut] = self
            if cell := with_surface_corners(self.cell, cut):
                with suppress(OutOfReach):
                    next((graded := FemEngine(cell)).solvers(frequency, polarization))
                    self._graded[cut] = graded
        named = str if self._graded[cut] is self else without_strip
        try:
            for solver in self._graded[cut].solvers(frequency, polarization):
                error, cause = solver.unresolved(frequency)
                yield MeshRows(solver, cut, frequency, polarization, oblique, (error, named(cause)))
        except OutOfReach as obstacle:
            raise OutOfReach(named(str(obstacle))) from None
