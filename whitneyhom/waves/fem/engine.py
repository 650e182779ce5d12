"""Bloch waves and static fields of any cell, on ever finer finite elements."""

from collections import OrderedDict
from collections.abc import Iterator, Sequence
from dataclasses import replace
from functools import cache

import numpy as np

from whitneyhom.cell.model import Cell, Direction, Polarization
from whitneyhom.errors import OutOfReach
from whitneyhom.waves.fem import memory
from whitneyhom.waves.fem.discretization import Discretization, Space
from whitneyhom.waves.fem.levels import Level, levels, wave_numbers
from whitneyhom.waves.fem.mesh_handle import MeshHandle
from whitneyhom.waves.fem.solver import BlochSolver, LastFactorization
from whitneyhom.waves.fem.statics import solve_statics
from whitneyhom.waves.interface import Contraction, Statics, WavePairs

# A solve on the second level takes up to this many times the bytes of the first level's matrices.
_SECOND_LEVEL = 60
# Meshes outlive their engine up to this size, so that a sweep over a material assembles once.
_KEPT_BYTES = 1e9
_kept: OrderedDict[Space, tuple[MeshHandle, Discretization]] = OrderedDict()


def discretize(cell: Cell, space: Space, last: LastFactorization) -> tuple[MeshHandle, Discretization]:
    """Raises OutOfReach if the cell cannot be meshed, or its matrices would not fit in memory."""
    for stale in [known for known in _kept if known.geometry != space.geometry]:
        del _kept[stale]
    if space not in _kept:
        handle = MeshHandle.of(space)
        last.make_way(handle.matrix_bytes, cell)
        # The matrices are held by both processes for a moment, and a solve takes several times as much.
        memory.require(3 * handle.matrix_bytes, cell)
        while _kept and handle.matrix_bytes + sum(h.matrix_bytes for h, _ in _kept.values()) > _KEPT_BYTES:
            _kept.popitem(last=True)
        _kept[space] = handle, handle.discretize()
    return _kept[space]


class FemSolver:
    """One level. In 2D both polarizations share its matrices."""

    takes_batches = False

    def __init__(self, cell: Cell, level: Level, static: bool, last: LastFactorization) -> None:
        self.cell, self.level, self.contraction, self._last = cell, level, level.contraction, last
        conductors = tuple(np.flatnonzero(np.isinf(cell.permittivities(cell.frequencies[0]))).tolist())
        nodal = static or cell.lattice.dimension == 2
        space = Space(cell.geometry, level.sizes, level.order, "nodal" if nodal else "edge", conductors)
        self.handle, self.mesh = discretize(cell, space, last)
        self.resolution = f"order {level.order}, {self.mesh.dofs.max() + 1:,} unknowns"
        self.bloch: dict[Polarization, BlochSolver] = {}

    def waves(
        self,
        frequencies: Sequence[float],
        polarization: Polarization,
        directions: Sequence[Direction],
        probe: bool = False,
    ) -> list[list[WavePairs]]:
        if polarization not in self.bloch:
            self.bloch[polarization] = BlochSolver(
                self.cell, self.handle, self.mesh, polarization, self._last
            )
        return [self.bloch[polarization].waves(frequency, directions, probe) for frequency in frequencies]

    def statics(self, polarization: Polarization) -> Statics:
        return solve_statics(self.cell, self.handle, self.mesh, polarization)

    def unresolved(self, frequency: float, size: float = 1.0) -> tuple[float, str]:
        share, cause = self._thin_skin(frequency)
        return max((share * size, cause), self._opened_contacts(frequency))

    def _opened_contacts(self, frequency: float) -> tuple[float, str]:
        """A dielectric changes ε by at most its ε times the volume moved. A metal contact has no bound."""
        if not self.mesh.opening:
            return 0.0, ""
        permittivities = self.cell.permittivities(frequency)
        sizes = np.abs(permittivities)
        error = 3 * self.mesh.opening * sizes.max() if permittivities.real.min() > 0 else np.inf
        return float(min(error, 1e3)), (
            f"round inclusions touch at points, so their radii were changed by {self.mesh.opening:.2%} for "
            "meshing; make them overlap or stay apart"
        )

    def _thin_skin(self, frequency: float) -> tuple[float, str]:
        """Elements of order p and size h cannot show a skin thinner than h/p².

        They make it thinner still on every level, and so leave out a layer of that depth. The relative error
        is that layer's share of the metal, or of the gaps in it if those are less.
        """
        sizes, volumes = self.level.sizes, self.mesh.volumes
        for region, k in enumerate(wave_numbers(self.cell, frequency)):
            size = min((sizes.size, *sizes.interface[region : region + 1]))
            if region in self.mesh.surfaces and k.imag * size > self.level.order**2 + 4:
                numbers = [i for i, solid in enumerate(self.cell.geometry.solids) if solid.region == region]
                name = f"inclusions.{numbers[0]}" if region else "the host"
                inside = self.mesh.regions == region
                volume = min(volumes[inside].sum(), volumes[~inside].sum() or np.inf)
                return self.mesh.surfaces[region] / (volume * k.imag), (
                    f"the skin depth in {name} is too thin to resolve, so its losses are unreliable; "
                    "consider material: pec"
                )
        return 0.0, ""


class FemEngine:
    name = "fem"

    def __init__(self, cell: Cell) -> None:
        self.cell = cell
        self._last = LastFactorization()
        self.levels = cache(self._levels)
        self._solvers: dict[tuple[Level, bool], FemSolver | str] = {}

    def _levels(self, static: bool) -> list[Level]:
        return list(levels(self.cell, static))

    def _solver(self, level: Level, static: bool) -> FemSolver:
        if (level, static) not in self._solvers:
            try:
                self._solvers[level, static] = FemSolver(self.cell, level, static, self._last)
            except OutOfReach as obstacle:  # remembered, so that a sweep does not try it at every point
                self._solvers[level, static] = str(obstacle)
        if isinstance(solver := self._solvers[level, static], str):
            raise OutOfReach(solver)
        return solver

    def solvers(self, frequency: float, polarization: Polarization) -> Iterator[FemSolver]:
        static = not frequency
        first, *later = self.levels(static)
        solver = self._solver(first, static)
        is_large = _SECOND_LEVEL * solver.handle.matrix_bytes > memory.limit(self.cell)
        if is_large and first.order > 1 and not self.cell.mesh.order:
            # The second level may not fit, and one level alone has no error estimate.
            yield self._solver(replace(first, order=first.order - 1), static)
            solver.contraction = Contraction(0.5)
        yield solver
        for level in later:
            yield self._solver(level, static)
        raise OutOfReach("the finest mesh has been reached")
