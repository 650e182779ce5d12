"""Bloch waves, static fields and rows of any cell, on ever finer finite elements."""

from collections.abc import Iterator
from contextlib import suppress
from dataclasses import replace
from functools import cache, partial

from whitneyhom.cell.cut import Cut
from whitneyhom.cell.model import Cell, Polarization
from whitneyhom.errors import OutOfReach
from whitneyhom.waves import memory
from whitneyhom.waves.fem.level_solver import FemSolver, HiddenError
from whitneyhom.waves.fem.levels import Level, levels
from whitneyhom.waves.fem.mirrors.blocks import LastFactorization
from whitneyhom.waves.fem.mirrors.unfolding import usable_mirrors
from whitneyhom.waves.fem.rows.row import MeshRows
from whitneyhom.waves.fem.rows.surface_corners import with_surface_corners
from whitneyhom.waves.interface import Contraction
from whitneyhom.waves.metals.models import Metals, Treatment

# A solve on the second level takes up to this many times the bytes of the first level's matrices.
_SECOND_LEVEL = 60


class FemEngine:
    """The frequencies at which the metals are treated alike share their meshes."""

    def __init__(self, cell: Cell) -> None:
        self.cell, self._metals, self._last = cell, Metals(cell), LastFactorization()
        self._models: dict[Treatment, ModelledCell] = {}

    def _model(self, frequency: float, polarization: Polarization) -> "ModelledCell":
        """Plates that are too thin for the mesher are flattened, whatever the tolerance."""
        model = self._modelled(frequency, is_meshable=True)
        try:
            next(model.solvers(frequency, polarization))
        except OutOfReach:
            return self._modelled(frequency, is_meshable=False)
        return model

    def _modelled(self, frequency: float, is_meshable: bool) -> "ModelledCell":
        treatment = self._metals.treatment(frequency, is_meshable)
        if treatment not in self._models:
            alike = [f for f in self.cell.frequencies if self._metals.treatment(f, is_meshable) == treatment]
            cell, error = (
                self._metals.model(treatment, alike or [frequency]),
                partial(self._metals.error, treatment),
            )
            self._models[treatment] = ModelledCell(cell, error, self._last)
        return self._models[treatment]

    def solvers(self, frequency: float, polarization: Polarization) -> Iterator[FemSolver]:
        yield from self._model(frequency, polarization).solvers(frequency, polarization)

    def rows(
        self, cut: Cut, frequency: float, polarization: Polarization, oblique: bool
    ) -> Iterator[MeshRows]:
        yield from self._model(frequency, polarization).rows(cut, frequency, polarization, oblique)


class ModelledCell:
    """The levels of the cell that is meshed, which differs from the true one by `model_error`."""

    def __init__(self, cell: Cell, model_error: HiddenError, last: LastFactorization) -> None:
        self.cell, self._model_error, self._last = cell, model_error, last
        self.levels = cache(self._levels)
        self._solvers: dict[tuple[Level, bool, bool], FemSolver | str] = {}
        self._graded: dict[Cut, ModelledCell] = {}

    def _levels(self, static: bool) -> list[Level]:
        """On the part between the mirrors, or on the whole cell if that part cannot be meshed."""
        if not static and (mirrors := usable_mirrors(self.cell)):
            with suppress(OutOfReach):
                of_part = list(levels(self.cell, static, mirrors))
                self._solver(of_part[0], static, self.cell.polarizations[0])
                return of_part
        return list(levels(self.cell, static))

    def _solver(self, level: Level, static: bool, polarization: Polarization) -> FemSolver:
        key = level, static, polarization == "Hz" and not static and self.cell.geometry.has_sheets
        if key not in self._solvers:
            try:
                self._solvers[key] = FemSolver(self.cell, *key, self._model_error, self._last)
            except OutOfReach as obstacle:  # remembered, so that a sweep does not try it at every point
                self._solvers[key] = str(obstacle)
        if isinstance(solver := self._solvers[key], str):
            raise OutOfReach(solver)
        return solver

    def solvers(self, frequency: float, polarization: Polarization) -> Iterator[FemSolver]:
        static = not frequency
        first, *later = self.levels(static)
        solver = self._solver(first, static, polarization)
        is_large = _SECOND_LEVEL * solver.handle.matrix_bytes > memory.largest_step(self.cell)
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
                    graded = ModelledCell(cell, self._model_error, self._last)
                    next(graded.solvers(frequency, polarization))
                    self._graded[cut] = graded
        for solver in self._graded[cut].solvers(frequency, polarization):
            yield MeshRows(solver, cut, frequency, polarization, oblique, solver.unresolved(frequency))
