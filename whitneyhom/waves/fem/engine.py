"""Bloch waves, static fields and rows of any cell, on ever finer finite elements."""

from collections.abc import Iterator
from contextlib import suppress
from dataclasses import replace
from functools import cache, cached_property, partial
from weakref import WeakSet

from whitneyhom.cell.cut import Cut
from whitneyhom.cell.model import Cell, Polarization
from whitneyhom.errors import OutOfReach, SolverError
from whitneyhom.meshing.grid.sizes import needs_grid
from whitneyhom.meshing.process import isolation
from whitneyhom.waves import memory
from whitneyhom.waves.fem.bloch.factors import LastFactorization
from whitneyhom.waves.fem.grid_levels import grid_levels
from whitneyhom.waves.fem.level_solver import ErrorFloor, FemSolver
from whitneyhom.waves.fem.levels import Level, has_edge_plasmons, levels
from whitneyhom.waves.fem.mirrors.unfolding import usable_mirrors
from whitneyhom.waves.fem.rows.row import MeshRows
from whitneyhom.waves.fem.rows.surface_corners import with_surface_corners
from whitneyhom.waves.fem.space.mesh_handle import MESHING_SECONDS, Unmeshable
from whitneyhom.waves.interface import Contraction
from whitneyhom.waves.metals.extents import Measures
from whitneyhom.waves.metals.models import Metals, Treatment

# A solve on the second level takes up to this many times the bytes of the first level's matrices.
_SECOND_LEVEL = 60

_models: "WeakSet[ModelledCell]" = WeakSet()


def _drop_finer_levels() -> None:
    """Make room, so that the fine levels of one hard frequency do not starve the coarse ones of the next."""
    for model in _models:
        model.drop_finer_levels()


memory.cache_clearers.append(_drop_finer_levels)


def measures_of(cell: Cell) -> Measures | None:
    """The sizes of the regions, from the cell's coarsest mesh. None if it cannot be meshed."""
    ladder = grid_levels if needs_grid(cell.geometry) else levels
    sizes = replace(next(ladder(cell, not any(cell.frequencies))).sizes, corner=None)
    arguments = cell.geometry, sizes, len(cell.materials)
    try:
        return isolation.call(
            "whitneyhom.waves.fem.child.measuring:measure", *arguments, timeout=MESHING_SECONDS
        )
    except SolverError:
        return None


class FemEngine:
    """The finite-element ladders of a cell. Frequencies at which the metals are modelled alike share one.

    Any frequency may be asked for. Its ladder depends on the cell, and not on the frequencies asked before.
    """

    def __init__(self, cell: Cell) -> None:
        self.cell, self._metals, self._last = cell, Metals(cell, measures_of), LastFactorization()
        self._shared: dict[Treatment, ModelledCell] = {}
        self._single: dict[tuple[Treatment, float], ModelledCell] = {}

    def _model(self, frequency: float, polarization: Polarization) -> "ModelledCell":
        """The cell to solve. Plates that are too thin for the mesher become sheets at any tolerance.

        If Netgen fails on that cell too, the cut grid is tried.
        """
        model = self._modelled(frequency, is_meshable=True)
        if model.starts(frequency, polarization):
            return model
        flat = self._modelled(frequency, is_meshable=False)
        if not flat.starts(frequency, polarization) and model.is_unmeshable and polarization == "3D":
            return model.on_grid if model.on_grid.starts(frequency, polarization) else flat
        return flat

    def _modelled(self, frequency: float, is_meshable: bool) -> "ModelledCell":
        """The model of the listed frequencies with this one's treatment, or else one for it alone."""
        treatment = self._metals.treatment(frequency, is_meshable)
        if treatment not in self._shared:
            alike = [f for f in self.cell.frequencies if self._metals.treatment(f, is_meshable) == treatment]
            self._shared[treatment] = self._new_model(treatment, alike)
        shared = self._shared[treatment]
        if shared.suits(frequency):
            return shared
        if (treatment, frequency) not in self._single:
            self._single[treatment, frequency] = self._new_model(treatment, [frequency])
        return self._single[treatment, frequency]

    def _new_model(self, treatment: Treatment, frequencies: list[float]) -> "ModelledCell":
        error = partial(self._metals.error, treatment)
        return ModelledCell(self._metals.model(treatment, frequencies), error, self._last)

    def solvers(self, frequency: float, polarization: Polarization) -> Iterator[FemSolver]:
        yield from self._model(frequency, polarization).solvers(frequency, polarization)

    def rows(
        self, cut: Cut, frequency: float, polarization: Polarization, oblique: bool
    ) -> Iterator[MeshRows]:
        yield from self._model(frequency, polarization).rows(cut, frequency, polarization, oblique)


class ModelledCell:
    """A cell with its metals simplified, and a solver for each of its levels.

    `model_error` is the error of that simplification. `last` holds the engine's one factorization.
    """

    def __init__(
        self, cell: Cell, model_error: ErrorFloor, last: LastFactorization, on_grid: bool = False
    ) -> None:
        self.cell, self._model_error, self._last = cell, model_error, last
        self._ladder = grid_levels if on_grid or needs_grid(cell.geometry) else levels
        self.is_unmeshable = False
        self.levels = cache(self._levels)
        self._solvers: dict[tuple[Level, bool, bool], FemSolver | str] = {}
        self._graded: dict[Cut, ModelledCell] = {}
        self._finer: list[Level] = []
        _models.add(self)

    @cached_property
    def on_grid(self) -> "ModelledCell":
        """The same cell on a cut grid, whatever its shapes."""
        return ModelledCell(self.cell, self._model_error, self._last, on_grid=True)

    def starts(self, frequency: float, polarization: Polarization) -> bool:
        """Whether the first level can be meshed and assembled."""
        try:
            next(self.solvers(frequency, polarization))
        except OutOfReach:
            return False
        return True

    def drop_finer_levels(self) -> None:
        """Forget the solvers above the level in use. They are built again if a frequency needs them."""
        for key, solver in list(self._solvers.items()):
            if key[0] in self._finer and isinstance(solver, FemSolver):
                del self._solvers[key]

    def suits(self, frequency: float) -> bool:
        """Whether these levels, and the rates of convergence expected of them, hold at a frequency."""
        if frequency in self.cell.frequencies:
            return True
        if not any(self.cell.frequencies):
            return False
        return self._expects_plasmons or not has_edge_plasmons(self.cell, [frequency])

    @cached_property
    def _expects_plasmons(self) -> bool:
        return has_edge_plasmons(self.cell)

    def _levels(self, static: bool) -> list[Level]:
        """The levels of the part between the mirror planes, or of the whole cell if that fails to mesh."""
        if not static and (mirrors := usable_mirrors(self.cell)):
            with suppress(OutOfReach):
                of_part = list(self._ladder(self.cell, static, mirrors))
                self._solver(of_part[0], static, self.cell.polarizations[0])
                return of_part
        return list(self._ladder(self.cell, static))

    def _solver(self, level: Level, static: bool, polarization: Polarization) -> FemSolver:
        key = level, static, polarization == "Hz" and not static and self.cell.geometry.has_sheets
        if key not in self._solvers:
            try:
                self._solvers[key] = FemSolver(self.cell, *key, self._model_error, self._last)
            except OutOfReach as obstacle:  # remembered, so that a sweep does not try it at every point
                self._solvers[key] = str(obstacle)
                self.is_unmeshable |= isinstance(obstacle, Unmeshable)
        if isinstance(solver := self._solvers[key], str):
            raise OutOfReach(solver)
        return solver

    def solvers(self, frequency: float, polarization: Polarization) -> Iterator[FemSolver]:
        static = not frequency
        first, *later = self.levels(static)
        self._finer = later
        solver = self._solver(first, static, polarization)
        is_large = _SECOND_LEVEL * solver.handle.matrix_bytes > memory.largest_step(self.cell)
        if is_large and first.order > 1 and not self.cell.mesh.order:
            # The second level may not fit, and one level alone has no error estimate.
            yield self._solver(replace(first, order=first.order - 1), static, polarization)
            solver.contraction = Contraction(0.5)
        yield solver
        for number, level in enumerate(later):
            self._finer = later[number + 1 :]
            yield self._solver(level, static, polarization)
        raise OutOfReach("the finest mesh has been reached")

    def rows(
        self, cut: Cut, frequency: float, polarization: Polarization, oblique: bool
    ) -> Iterator[MeshRows]:
        """The ladder of a slab's row. If it can be, the mesh is graded where the surface cuts a solid."""
        if cut not in self._graded:
            self._graded[cut] = self
            if cell := with_surface_corners(self.cell, cut):
                with suppress(OutOfReach):
                    graded = ModelledCell(cell, self._model_error, self._last)
                    next(graded.solvers(frequency, polarization))
                    self._graded[cut] = graded
        for solver in self._graded[cut].solvers(frequency, polarization):
            yield MeshRows(solver, cut, frequency, polarization, oblique, solver.error_floor(frequency))
